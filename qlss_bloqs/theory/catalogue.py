"""The methods by name. A new method needs one line here."""

from collections.abc import Callable
from functools import partial

from qlss_bloqs.theory.methods.adiabatic import Adiabatic
from qlss_bloqs.theory.methods.amplified import Amplified
from qlss_bloqs.theory.methods.grover import Grover
from qlss_bloqs.theory.methods.known_norm import KnownNorm
from qlss_bloqs.theory.methods.ladder import Ladder
from qlss_bloqs.theory.methods.probed import Probed
from qlss_bloqs.theory.methods.random_guess import RandomGuess
from qlss_bloqs.theory.methods.searched import Searched
from qlss_bloqs.theory.methods.zeno import Zeno
from qlss_bloqs.theory.plan import Plan
from qlss_bloqs.theory.searches import AdiabaticSearch, BinarySearch, ExhaustiveSearch, Search

SEARCHES: dict[str, type[Search]] = {
    "exhaustive-search": ExhaustiveSearch,
    "binary-search": BinarySearch,
    "adiabatic-search": AdiabaticSearch,
}

METHODS: dict[str, Callable[..., Plan]] = {
    "known-norm": KnownNorm,
    "random-guess": RandomGuess,
    "amplified": Amplified,
    "adiabatic": Adiabatic,
    **{name: partial(Searched, kind=kind) for name, kind in SEARCHES.items()},
    "zeno": Zeno,
    "ladder": Ladder,
    "grover": Grover,
    "probed": Probed,
}
