"""Where the entries of a vector lie among the basis states of the system register."""

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from qlss_bloqs.theory.numbers import Count, bits_for, is_symbolic


@frozen
class Layout:
    """A grid in row-major order, each axis on qubits of its own. One axis is the plain layout."""

    sides: tuple[Count, ...]

    @property
    def bitsizes(self) -> tuple[Count, ...]:
        """The qubits of each axis. A single point still gets one."""
        sizes = tuple(bits_for(side) for side in self.sides)
        return sizes if is_symbolic(*sizes) or any(sizes) else (*sizes[:-1], 1)

    def positions(self) -> NDArray[np.int64]:
        """The basis state that holds each entry."""
        points = np.indices(self.sides).reshape(len(self.sides), -1)
        return np.ravel_multi_index(tuple(points), [2**size for size in self.bitsizes])  # type: ignore[return-value]
