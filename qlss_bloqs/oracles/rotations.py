"""Oracles made of multiplexed rotations: any matrix or vector, exactly, on the fewest qubits."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np
from attrs import field, frozen
from numpy.typing import NDArray
from qualtran import bloq_example
from qualtran.bloqs.basic_gates import GlobalPhase, TwoBitSwap

from qlss_bloqs.errors import InputError
from qlss_bloqs.gates.circuit import Circuit
from qlss_bloqs.gates.data import FrozenArray, frozen_array
from qlss_bloqs.gates.multiplexer import MultiplexedRotation
from qlss_bloqs.gates.steps import Step, inverted, step
from qlss_bloqs.gates.wires import ANCILLA, SYSTEM, Wires, wires
from qlss_bloqs.oracles.base import Encoding, Preparation
from qlss_bloqs.theory.numbers import bits_for


def prepare_rows(rows: NDArray, selection: Wires, target: Wires) -> Iterator[Step]:
    """Takes `target` from zeros to row `selection` of `rows`, normalised, phase included.

    A real array needs half the rotations: its signs go into the last layer of angles.
    """
    is_real = not np.iscomplexobj(rows) or not rows.imag.any()
    amplitudes = (rows.real if is_real else np.abs(rows)).ravel()
    layers = []
    for qubit in reversed(range(bits_for(rows.shape[1]))):
        low, high = amplitudes[::2] + 0.0, amplitudes[1::2] + 0.0
        turn = MultiplexedRotation("y", 2 * np.arctan2(high, low))
        layers.append(step(turn, selection=selection + target[:qubit], q=target[qubit]))
        amplitudes = np.hypot(low, high)
    yield from reversed(layers)
    if not is_real:
        yield from _diagonal(np.angle(rows).ravel(), selection + target)


def _diagonal(phases: NDArray[np.float64], qubits: Wires) -> Iterator[Step]:
    for qubit in reversed(range(bits_for(len(phases)))):
        turn = MultiplexedRotation("z", phases[1::2] - phases[::2])
        yield step(turn, selection=qubits[:qubit], q=qubits[qubit])
        phases = (phases[1::2] + phases[::2]) / 2
    yield step(GlobalPhase(exponent=float(phases[0]) / math.pi))


def _checked(values: FrozenArray, dimensions: int) -> None:
    array = values.values
    if array.ndim != dimensions or not np.isfinite(array).all() or not array.any():
        raise InputError(f"Give a finite, non-zero array of {dimensions} dimensions.")


@frozen(cache_hash=True)
class RotationPreparation(Circuit, Preparation):
    """Prepares any vector on `bitsize` qubits, with a rotation for each real number in it."""

    vector: FrozenArray = field(converter=frozen_array)
    bitsize: int

    def __attrs_post_init__(self) -> None:
        _checked(self.vector, 1)

    @property
    def system_bitsize(self) -> int:
        return self.bitsize

    def steps(self) -> Iterable[Step]:
        vector = self.vector.values
        used = max(1, bits_for(np.flatnonzero(vector)[-1] + 1))
        row = np.pad(vector[: 2**used], (0, max(0, 2**used - len(vector))))
        return prepare_rows(row[None, :], wires(), SYSTEM[-used:])

    def __str__(self) -> str:
        return "RotationPreparation"


@frozen(cache_hash=True)
class RotationEncoding(Circuit, Encoding):
    """Any matrix, with alpha equal to its Frobenius norm.

    For column j it prepares that column in `ancilla`, swaps the registers, and unprepares the
    vector of column norms (Kerenidis and Prakash, arXiv:1603.08675).

    Args:
        matrix: A dense array of any shape and field.

    Registers:
        system: The vector that A acts on.
        ancilla: As many qubits again.
    """

    matrix: FrozenArray = field(converter=frozen_array)

    def __attrs_post_init__(self) -> None:
        _checked(self.matrix, 2)

    @property
    def system_bitsize(self) -> int:
        return max(1, bits_for(max(self.matrix.values.shape)))

    @property
    def ancilla_bitsize(self) -> int:
        return self.system_bitsize

    @cached_property
    def alpha(self) -> float:
        return float(np.hypot.reduce(np.abs(self.matrix.values).astype(float).ravel()))

    @cached_property
    def _steps(self) -> tuple[Step, ...]:
        size = 2**self.system_bitsize
        rows, columns = self.matrix.values.shape
        padded = np.pad(self.matrix.values / self.alpha, ((0, size - rows), (0, size - columns)))
        norms = np.linalg.norm(padded, axis=0)
        return (
            *prepare_rows(padded.T, SYSTEM, ANCILLA),
            *(step(TwoBitSwap(), x=SYSTEM[k], y=ANCILLA[k]) for k in range(self.system_bitsize)),
            *inverted(prepare_rows(norms[None, :], wires(), ANCILLA)),
        )

    def steps(self) -> Iterable[Step]:
        return self._steps


@bloq_example
def _rotation_encoding() -> RotationEncoding:
    return RotationEncoding([[1, 2j, 0], [0, -1, 0.5]])
