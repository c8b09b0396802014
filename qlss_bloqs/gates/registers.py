"""Questions about a bloq's registers."""

from collections.abc import Iterable

from qualtran import Bloq, Register, Side

from qlss_bloqs.theory.numbers import Count


def total_bits(registers: Iterable[Register]) -> Count:
    return sum(register.total_bits() for register in registers)


def is_thru(bloq: Bloq) -> bool:
    return all(register.side == Side.THRU for register in bloq.signature)
