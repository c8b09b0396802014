"""G = (1 - b b^H) A, whose kernel holds the solution."""

from collections.abc import Iterable
from typing import Any

from attrs import field, frozen
from qualtran import bloq_example

from qlss_bloqs.encodings import examples
from qlss_bloqs.encodings.derived import DerivedEncoding, as_encoding
from qlss_bloqs.errors import InputError
from qlss_bloqs.gates.c_pi_not import CPiNot
from qlss_bloqs.gates.projectors import Projector
from qlss_bloqs.gates.steps import Step, conjugated, step
from qlss_bloqs.gates.wires import ANCILLA, SYSTEM
from qlss_bloqs.oracles.base import Encoding, Preparation
from qlss_bloqs.theory.numbers import Count, larger


def as_preparation(bloq: Any, encoding: Encoding) -> Preparation:
    """`bloq` as a preparation on the system register of `encoding`."""
    if not isinstance(bloq, Preparation):
        from qlss_bloqs.oracles.adapter import adapted_preparation

        return adapted_preparation(bloq, encoding.system_bitsize)
    if bloq.system_bitsize != encoding.system_bitsize:
        raise InputError(
            f"{bloq} acts on {bloq.system_bitsize} qubits and {encoding} on "
            f"{encoding.system_bitsize}: give them the same system size."
        )
    return bloq


def shared_catalyst(*sizes: Count) -> Count:
    """The qubits of one catalyst that serves oracles which ask for these sizes."""
    wanted = [size for size in dict.fromkeys(sizes) if size != 0]
    return larger(*wanted) if len(wanted) > 1 else sum(wanted)


@frozen(cache_hash=True)
class ProjectedMatrix(DerivedEncoding):
    """U_G, a block-encoding of G = (1 - b b^H) A, with one call each to U_A, U_b and U_b^H.

    On an `AugmentedMatrix` and its b', this is U_{G_t}.

    Args:
        encoding: Any block-encoding; A is its block.
        prepare_b: Takes zeros to b, and leaves no garbage.

    Registers:
        system: The vector that G acts on.
        ancilla: One new qubit, then those of `encoding`.

    References:
        Dalzell, arXiv:2406.12086, Section 3 and Appendix A.
    """

    prepare_b: Preparation

    def __attrs_post_init__(self) -> None:
        object.__setattr__(self, "prepare_b", as_preparation(self.prepare_b, self.encoding))

    @property
    def ancilla_bitsize(self) -> Count:
        return self.encoding.ancilla_bitsize + 1

    @property
    def catalyst_bitsize(self) -> Count:
        return shared_catalyst(self.encoding.catalyst_bitsize, self.prepare_b.catalyst_bitsize)

    def steps(self) -> Iterable[Step]:
        # U_b' borrows an ancilla that need not be zero by now, so the test for b must include it.
        borrowed = ANCILLA[1 : 1 + self.prepare_b.ancilla_bitsize]
        is_b = CPiNot(self.system_bitsize + self.prepare_b.ancilla_bitsize)
        return [
            step(self.encoding, ancilla=ANCILLA[1:]),
            *conjugated(
                [step(self.prepare_b, ancilla=borrowed).inverse()],
                step(is_b, x=SYSTEM + borrowed, target=ANCILLA[0]),
            ),
        ]


@frozen
class ProjectedUnitary:
    """A block-encoding between two projectors, which is all that QSVT needs.

    Both are "the ancillas are zero". With `without`, the left one also leaves out the state that
    it prepares. That gives G with no circuit of its own, and half the calls to U_b.
    """

    encoding: Encoding = field(converter=as_encoding)
    without: Preparation | None = None

    @property
    def catalyst_bitsize(self) -> Count:
        for_state = self.without.catalyst_bitsize if self.without else 0
        return shared_catalyst(self.encoding.catalyst_bitsize, for_state)

    @property
    def left(self) -> Projector:
        return Projector(self.right.sizes, excluded=self.without)

    @property
    def right(self) -> Projector:
        return Projector((("ancilla", self.encoding.ancilla_bitsize),))


def as_projected(matrix: Any) -> ProjectedUnitary:
    return matrix if isinstance(matrix, ProjectedUnitary) else ProjectedUnitary(matrix)


@bloq_example
def _projected_matrix() -> ProjectedMatrix:
    return ProjectedMatrix(examples.small_encoding(), examples.small_state())


@bloq_example
def _projected_matrix_symb() -> ProjectedMatrix:
    return ProjectedMatrix(examples.symbolic_encoding(), examples.symbolic_state())
