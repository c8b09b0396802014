"""Oracles of which only the sizes and costs are known."""

from functools import cached_property
from typing import Any, Self

import attrs
import sympy
from attrs import field, frozen
from qualtran import AddControlledT, Bloq, CtrlSpec, DecomposeTypeError, Signature, bloq_example
from qualtran.resource_counting import CostKey, GateCounts, QECGatesCost, QubitCount

from qlss_bloqs.gates.circuit import (
    TwiceControlled,
    control_system,
    registers,
    variant_name,
)
from qlss_bloqs.oracles.base import Encoding, Oracle, Preparation
from qlss_bloqs.theory.numbers import Count, Real


@frozen(kw_only=True)
class _Opaque(Oracle):
    bitsize: Count
    t_count: Count
    controlled_t_count: Count = field(
        default=attrs.Factory(lambda self: self.t_count, takes_self=True)
    )
    work_qubits: Count = 0
    is_inverse: bool = False
    is_controlled: bool = False

    @property
    def system_bitsize(self) -> Count:
        return self.bitsize

    @cached_property
    def signature(self) -> Signature:
        return Signature(
            registers(
                ctrl=int(self.is_controlled), system=self.bitsize, ancilla=self.ancilla_bitsize
            )
        )

    @property
    def plain(self) -> Self:
        return attrs.evolve(self, is_inverse=False, is_controlled=False)

    def decompose_bloq(self) -> Any:
        raise DecomposeTypeError(f"{self} is opaque.")

    def build_call_graph(self, ssa: Any) -> Any:
        raise DecomposeTypeError(f"{self} is opaque.")

    def my_static_costs(self, cost_key: CostKey) -> Any:
        if isinstance(cost_key, QECGatesCost):
            return GateCounts(t=self.controlled_t_count if self.is_controlled else self.t_count)
        if isinstance(cost_key, QubitCount):
            return self.signature.n_qubits() + self.work_qubits
        return NotImplemented

    def adjoint(self) -> Self:
        return attrs.evolve(self, is_inverse=not self.is_inverse)

    def get_ctrl_system(self, ctrl_spec: CtrlSpec) -> tuple[Bloq, AddControlledT]:
        if self.is_controlled:
            return control_system(self, TwiceControlled(self), "ctrl2", ctrl_spec)
        return control_system(self, attrs.evolve(self, is_controlled=True), "ctrl", ctrl_spec)


@frozen(kw_only=True)
class OpaqueEncoding(_Opaque, Encoding):
    """U_A as a black box with given costs, which may be symbols. Its alpha is 1.

    Args:
        bitsize: The system qubits.
        ancillas: The qubits that must be zero for the block to be A; at least 1.
        t_count: The T gates of one call, rotations included.
        controlled_t_count: The same under a control; `t_count` if left out.
        work_qubits: Further qubits that a call borrows and returns clean.

    Registers:
        system: The vector that A acts on.
        ancilla: Selects the block.
    """

    ancillas: Count = 1

    @property
    def ancilla_bitsize(self) -> Count:
        return self.ancillas

    @property
    def alpha(self) -> Real:
        return 1

    def __str__(self) -> str:
        return variant_name("U_A", self.is_inverse, self.is_controlled)


@frozen(kw_only=True)
class OpaquePreparation(_Opaque, Preparation):
    """U_b as a black box. The arguments are those of `OpaqueEncoding`, without ancillas."""

    def __str__(self) -> str:
        return variant_name("U_b", self.is_inverse, self.is_controlled)


@bloq_example
def _opaque_encoding() -> OpaqueEncoding:
    return OpaqueEncoding(bitsize=2, ancillas=1, t_count=100, controlled_t_count=120)


@bloq_example
def _opaque_encoding_symb() -> OpaqueEncoding:
    n, a, plain, controlled = sympy.symbols("n a T_A T_cA", integer=True, positive=True)
    return OpaqueEncoding(bitsize=n, ancillas=a, t_count=plain, controlled_t_count=controlled)


@bloq_example
def _opaque_preparation() -> OpaquePreparation:
    return OpaquePreparation(bitsize=2, t_count=30, controlled_t_count=40)


@bloq_example
def _opaque_preparation_symb() -> OpaquePreparation:
    n, plain, controlled = sympy.symbols("n T_b T_cb", integer=True, positive=True)
    return OpaquePreparation(bitsize=n, t_count=plain, controlled_t_count=controlled)
