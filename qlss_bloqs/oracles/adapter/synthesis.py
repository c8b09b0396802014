"""Gates for a small unitary matrix, phase included (Shende et al., quant-ph/0406176)."""

import cmath
import math
from collections.abc import Iterator

import numpy as np
import scipy.linalg
from numpy.typing import NDArray
from qualtran.bloqs.basic_gates import GlobalPhase, Ry, Rz

from qlss_bloqs.gates.multiplexer import MultiplexedRotation
from qlss_bloqs.gates.steps import Step, step
from qlss_bloqs.gates.wires import Wires

MOST_SYNTHESISED_QUBITS = 6
_ROUNDING = 1e-15


def phase_steps(angle: float) -> list[Step]:
    return [step(GlobalPhase(exponent=angle / math.pi))] if abs(angle) > _ROUNDING else []


def synthesised(unitary: NDArray, qubits: Wires) -> list[Step]:
    unitary = unitary.astype(complex)
    angle = cmath.phase(np.linalg.det(unitary)) / len(unitary)
    return [*_special(unitary * cmath.exp(-1j * angle), qubits), *phase_steps(angle)]


def _special(unitary: NDArray, qubits: Wires) -> Iterator[Step]:
    """Gates for a unitary of determinant 1."""
    half = len(unitary) // 2
    if half == 1:
        top, bottom = (z if abs(z) > _ROUNDING else 0 for z in unitary[:, 0])
        up, down = cmath.phase(top), cmath.phase(bottom)
        if bottom:
            turns = [Rz(-up - down), Ry(2 * math.atan2(abs(bottom), abs(top))), Rz(down - up)]
        else:
            turns = [Rz(-2 * up)]
        yield from (step(turn, q=qubits[0]) for turn in turns if abs(turn.angle) > _ROUNDING)
        return
    left, angles, right = scipy.linalg.cossin(unitary, p=half, q=half, separate=True)
    steps = [
        *_either(right[0], right[1], qubits),
        step(MultiplexedRotation("y", 2 * angles), selection=qubits[1:], q=qubits[0]),
        *_either(left[0], left[1], qubits),
    ]
    # One phase in place of many: under a control, each would cost a rotation.
    phases = [each.bloq.exponent for each in steps if isinstance(each.bloq, GlobalPhase)]
    yield from (each for each in steps if not isinstance(each.bloq, GlobalPhase))
    yield from phase_steps(math.pi * float(sum(phases)))


def _either(first: NDArray, second: NDArray, qubits: Wires) -> list[Step]:
    """`first` where the top qubit is 0 and `second` where it is 1."""
    diagonal, basis = scipy.linalg.schur(first @ second.conj().T, output="complex")
    angles = np.angle(np.diagonal(diagonal))
    before = np.exp(0.5j * angles)[:, None] * (basis.conj().T @ second)
    return [
        *synthesised(before, qubits[1:]),
        step(MultiplexedRotation("z", -angles), selection=qubits[1:], q=qubits[0]),
        *synthesised(basis, qubits[1:]),
    ]
