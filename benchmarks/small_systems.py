"""The two small systems on which we meet Qrisp. Both libraries encode them with alpha = 4."""

from typing import Any

import numpy as np
from attrs import frozen

from qlss_bloqs import LinearSystem


@frozen
class Tridiagonal:
    name: str
    diagonals: tuple[float, float, float]
    """Below, on and above the main diagonal."""
    b: tuple[float, ...]

    def system(self) -> LinearSystem:
        bands = enumerate(self.diagonals, start=-1)
        matrix = sum(value * np.eye(len(self.b), k=offset) for offset, value in bands)
        return LinearSystem.from_matrix(matrix, self.b)

    def for_qrisp(self, epsilon: float) -> dict[str, Any]:
        return {"diagonals": self.diagonals, "b": self.b, "epsilon": epsilon}


POISSON = Tridiagonal("Poisson 8 x 8", (-1, 2, -1), (1,) * 8)
NON_SYMMETRIC = Tridiagonal("non-symmetric 4 x 4", (-1.5, 2, -0.5), (1, 2, 3, 4))
