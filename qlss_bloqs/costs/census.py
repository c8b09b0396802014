"""The gates of any bloq, and which part of the circuit they belong to."""

import functools
from collections.abc import Callable, Iterable, Mapping

import attrs
from attrs import frozen
from qualtran import Bloq, DecomposeNotImplementedError, DecomposeTypeError
from qualtran.resource_counting import QECGatesCost, SympySymbolAllocator, get_cost_value

from qlss_bloqs.theory.numbers import Real, plain

T_PER_TOFFOLI = 4
PROJECTORS, ROTATIONS = "projectors", "rotations"


@frozen
class Gates:
    """Gate counts, and `calls` to oracles. `toffoli` takes in Ands and controlled swaps."""

    t: Real = 0
    toffoli: Real = 0
    rotations: Real = 0
    measurements: Real = 0
    calls: Real = 0

    def __add__(self, other: "Gates") -> "Gates":
        return Gates(
            *(a + b for a, b in zip(attrs.astuple(self), attrs.astuple(other), strict=True))
        )

    def __rmul__(self, times: Real) -> "Gates":
        return Gates(*(times * count for count in attrs.astuple(self)))

    def t_count(self, t_per_rotation: Real) -> Real:
        return self.t + T_PER_TOFFOLI * self.toffoli + t_per_rotation * self.rotations


Census = Mapping[str, Gates]


@functools.lru_cache(maxsize=4096)
def gates_of(bloq: Bloq) -> Gates:
    counts = get_cost_value(bloq, QECGatesCost())
    toffoli = counts.toffoli + counts.and_bloq + counts.cswap
    return Gates(*map(plain, (counts.t, toffoli, counts.rotation, counts.measurement)))


def callees(bloq: Bloq) -> Mapping[Bloq, Real]:
    """What a bloq calls, and how often; nothing for a leaf."""
    try:
        found = bloq.build_call_graph(SympySymbolAllocator())
    except (DecomposeNotImplementedError, DecomposeTypeError):
        return {}
    return found if isinstance(found, Mapping) else dict(found)


def census_taker(oracle_name: Callable[[Bloq], str | None]) -> Callable[[Bloq], Census]:
    """Counts gates by part: each oracle that `oracle_name` knows, projectors and rotations."""

    @functools.cache
    def census(bloq: Bloq) -> Census:
        if name := oracle_name(bloq):
            return {name: attrs.evolve(gates_of(bloq), calls=1)}
        if type(bloq).__module__.startswith("qlss_bloqs") and (called := callees(bloq)):
            return combined((census(callee), times) for callee, times in called.items())
        gates = gates_of(bloq)
        return {PROJECTORS if gates.rotations == 0 else ROTATIONS: gates}

    return census


def combined(parts: Iterable[tuple[Census, Real]]) -> Census:
    whole: dict[str, Gates] = {}
    for census, times in parts:
        for name, gates in census.items():
            whole[name] = whole.get(name, Gates()) + gates.__rmul__(times)
    return whole


def total(census: Census) -> Gates:
    return sum(census.values(), Gates())
