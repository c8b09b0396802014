"""Oracles that are inexact and cannot be refined. docs/cost-model.md derives the bound."""

import math

from attrs import frozen

from qlss_bloqs.errors import InputError
from qlss_bloqs.theory.numbers import Real, is_symbolic

CAVEAT = (
    "Your oracles are inexact. The error budget then holds only if A has full row rank, and the "
    "block is exactly zero beside and below it."
)
# The most of epsilon that they may take.
_MOST = 0.9


@frozen
class Perturbation:
    """Such oracles give a nearby system exactly, so their error is charged once, not for each call.

    Attributes:
        true_kappa: That of the system that is meant.
        of_matrix: The error of U_A's block, relative to alpha.
        of_b: The error of U_b's state.
        of_w: The error of U_w's state.
    """

    true_kappa: Real
    of_matrix: Real = 0
    of_b: Real = 0
    of_w: Real = 0

    @property
    def kappa(self) -> Real:
        """That of the nearby system."""
        if self.of_matrix == 0:
            return self.true_kappa
        return self.true_kappa / (1 - self.true_kappa * self.of_matrix)

    @property
    def _of_x_by_matrix(self) -> Real:
        # The kernel of a wide A turns too, by as much again and at right angles.
        return 0 if self.of_matrix == 0 else math.sqrt(2) * self.kappa * self.of_matrix

    @property
    def of_x(self) -> Real:
        """How far x moves, relative to its norm."""
        return self._of_x_by_matrix + (0 if self.of_b == 0 else self.kappa * self.of_b)

    @property
    def total(self) -> Real:
        return self.of_x + (0 if self.of_w == 0 else self.of_w * (1 + self.of_x))

    def shares(self) -> dict[str, Real]:
        if self.total == 0:
            return {}
        return {"encoding": self._of_x_by_matrix, "preparation": self.total - self._of_x_by_matrix}

    def check(self, epsilon: Real) -> None:
        kappa, errors = self.true_kappa, (self.of_matrix, self.of_b, self.of_w)
        if is_symbolic(kappa, epsilon, *errors):
            return
        room = _MOST * epsilon
        if kappa * self.of_matrix < 1 and self.total <= room:
            return
        of_w = f", U_w by {self.of_w:.3g}" if self.of_w else ""
        raise InputError(
            f"The oracles are too coarse for epsilon = {epsilon:g}: U_A errs by "
            f"{self.of_matrix:.3g} alpha{of_w} and U_b by {self.of_b:.3g}. Make them err by at "
            f"most {room / (kappa * (math.sqrt(2) + room)):.3g} together, or raise epsilon."
        )
