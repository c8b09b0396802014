"""The system of a procedure as arrays, for the operator backend and for the true answer."""

from typing import Any

import numpy as np
from attrs import frozen
from qualtran import Bloq

from qlss_bloqs.errors import InputError
from qlss_bloqs.simulation.backend import State
from qlss_bloqs.simulation.blocks import block_of, check_runnable
from qlss_bloqs.solvers.procedure import Procedure
from qlss_bloqs.systems.arrays import norm
from qlss_bloqs.systems.matrix_system import MatrixSystem
from qlss_bloqs.systems.oracle_systems import OpaqueSystem
from qlss_bloqs.theory.numbers import is_symbolic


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
    if is_symbolic(brief.epsilon, brief.kappa, procedure.formulation.encoding.system_bitsize):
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
        cutoff = 0.5 / (procedure.brief.kappa * np.linalg.norm(matrix, 2))
        x = _unit(np.linalg.lstsq(matrix, b, rcond=min(cutoff, 1e-10))[0])
    w = procedure.brief.w
    if w is None:
        return Reference(matrix, b, x, None, 1)
    if isinstance(w, Bloq):
        layout = procedure.brief.layout
        assert layout is not None
        assert procedure.prepare_w is not None
        return Reference(matrix, b, x, block_of(procedure.prepare_w, 1)[layout.positions(), 0], 1)
    vector = np.ravel(np.asarray(w, dtype=complex))
    return Reference(matrix, b, x, _unit(vector), norm(vector))


def _unit(vector: State) -> State:
    return vector / norm(vector)
