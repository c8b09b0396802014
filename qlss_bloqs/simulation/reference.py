"""The system of a procedure as arrays, for the operator backend and for the true answer."""

from typing import Any

import numpy as np
from attrs import frozen
from qualtran import Bloq

from qlss_bloqs.errors import InputError
from qlss_bloqs.simulation.backend import State
from qlss_bloqs.simulation.blocks import block_of, check_runnable
from qlss_bloqs.solvers.procedure import Procedure
from qlss_bloqs.systems.arrays import checked_rhs, norm
from qlss_bloqs.systems.matrix_system import MatrixSystem
from qlss_bloqs.systems.oracle_systems import OpaqueSystem
from qlss_bloqs.theory.numbers import is_symbolic

_NEGLIGIBLE = 1e-8


@frozen(eq=False)
class Reference:
    """A / alpha, the unit vectors b, x and w, and the norm of w in the user's units."""

    matrix: Any
    b: State
    x: State
    w: State | None
    w_norm: float


def require_concrete(procedure: Procedure) -> None:
    brief = procedure.brief
    if isinstance(brief.system, OpaqueSystem):
        raise InputError("Opaque oracles can be counted but not run: give a matrix.")
    bitsize = procedure.formulation.encoding.system_bitsize
    if is_symbolic(brief.epsilon, brief.kappa, brief.copies, bitsize):
        raise InputError("A symbolic solver can be counted but not run: give numbers.")


def reference_of(procedure: Procedure) -> Reference:
    system, formulation = procedure.brief.system, procedure.formulation
    if isinstance(system, MatrixSystem):
        matrix = system.matrix() / formulation.encoding.alpha
        b, x = _unit(system.rhs()), _unit(system.solution())
    else:
        check_runnable(formulation.encoding)
        matrix = block_of(formulation.encoding, 2**formulation.encoding.system_bitsize)
        b = block_of(formulation.prepare_b, 1)[:, 0]
        x = _unit(_checked_solution(matrix, b, procedure.plan.task.kappa))
    w = procedure.brief.w
    if w is None:
        return Reference(matrix, b, x, None, 1)
    if isinstance(w, Bloq):
        layout = procedure.brief.layout
        assert layout is not None
        assert procedure.prepare_w is not None
        return Reference(matrix, b, x, block_of(procedure.prepare_w, 1)[layout.positions(), 0], 1)
    vector = checked_rhs(w, len(x)).astype(complex)
    return Reference(matrix, b, x, _unit(vector), norm(vector))


def _checked_solution(matrix: State, b: State, kappa: float) -> State:
    """The x of least norm for a block read from gates, if the solver's promises about it hold."""
    left, values, right = np.linalg.svd(matrix)
    parts = left.conj().T @ b
    # Only the singular values that b touches matter, so padding may hold anything.
    touched, non_zero = np.abs(parts) > _NEGLIGIBLE, values > _NEGLIGIBLE**1.5
    if np.any(touched & ~non_zero):
        raise InputError(
            f"b lies outside the column space of the block (residual "
            f"{np.linalg.norm(parts[~non_zero]):.3g}): check the bloqs with check_encoding."
        )
    if values[touched].min() * kappa < 1 - _NEGLIGIBLE:
        raise InputError(
            f"kappa is {kappa:.6g}, but the bloqs need at least {1 / values[touched].min():.6g}: "
            "give alpha over the smallest non-zero singular value."
        )
    return right[non_zero].conj().T @ (parts[non_zero] / values[non_zero])


def _unit(vector: State) -> State:
    return vector / norm(vector)
