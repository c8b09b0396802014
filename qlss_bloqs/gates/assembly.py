"""Adds a circuit's steps to a `BloqBuilder`, splitting and joining registers only where needed."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from qualtran import Bloq, BloqBuilder, QBit, Register, Side, SoquetT

from qlss_bloqs.gates.steps import Step, laid_out
from qlss_bloqs.gates.wires import Slot


class _Soquets:
    """The live soquets: each register either whole or as single qubits."""

    def __init__(self, bb: BloqBuilder):
        self._bb = bb
        self._whole: dict[str, tuple[Register, SoquetT]] = {}
        self._single: dict[Slot, Any] = {}

    def put(self, register: Register, slots: list[Slot], soquet: SoquetT) -> None:
        name = slots[0][0]
        if len(slots) > 1 and slots == [(name, index) for index in range(len(slots))]:
            self._whole[name] = register, soquet
        else:
            self._single.update(zip(slots, self._split(register, soquet), strict=True))

    def take(self, register: Register, slots: list[Slot]) -> SoquetT:
        for name in dict.fromkeys(name for name, _ in slots):
            if name not in self._whole:
                continue
            held, soquet = self._whole.pop(name)
            held_slots = [(name, index) for index in range(held.total_bits())]
            if slots == held_slots and (held.dtype, held.shape) == (register.dtype, register.shape):
                return soquet
            self._single.update(zip(held_slots, self._split(held, soquet), strict=True))
        return self._join(register, [self._single.pop(slot) for slot in slots])

    def _split(self, register: Register, soquet: Any) -> list[Any]:
        elements = list(np.ravel(soquet)) if register.shape else [soquet]
        if register.dtype == QBit():
            return elements
        return [qubit for element in elements for qubit in self._bb.split(element)]

    def _join(self, register: Register, qubits: list[Any]) -> SoquetT:
        elements = qubits
        if register.dtype != QBit():
            rows = np.array(qubits).reshape(-1, register.bitsize)
            elements = [self._bb.join(row, dtype=register.dtype) for row in rows]
        return np.array(elements).reshape(register.shape) if register.shape else elements[0]


def _whole(register: Register) -> list[Slot]:
    return [(register.name, index) for index in range(register.total_bits())]


def assemble(
    owner: Bloq, steps: Iterable[Step], bb: BloqBuilder, inputs: dict[str, SoquetT]
) -> dict[str, SoquetT]:
    live = _Soquets(bb)
    for register in owner.signature.lefts():
        live.put(register, _whole(register), inputs[register.name])
    for bloq, slots in laid_out(owner, steps):
        taken = {each.name: live.take(each, slots[each.name]) for each in bloq.signature.lefts()}
        given = bb.add_d(bloq, **taken)
        for register in bloq.signature:
            if register.side & Side.RIGHT:
                live.put(register, slots[register.name], given[register.name])
    return {each.name: live.take(each, _whole(each)) for each in owner.signature.rights()}
