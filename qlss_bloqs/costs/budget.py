"""The split of the allowed error among its sources. docs/cost-model.md derives the bound."""

from collections.abc import Mapping
from typing import Self

import attrs
from attrs import frozen

from qlss_bloqs.costs.rotations import MIXED_FALLBACK, RotationModel
from qlss_bloqs.theory.numbers import Count, Real, is_symbolic

# Keeps the rounded shares from adding up to more than the whole.
_MARGIN = 1 - 1e-12


@frozen
class ErrorBudget:
    """Bounds, which add up, on what each source contributes.

    Attributes:
        polynomial: The plan's own error, with ideal oracles and gates.
        encoding: The rounding in all calls to U_A.
        preparation: The rounding in all calls to U_b and U_w.
        rotations: The synthesis of all rotations.
        model: How rotations are synthesised.
    """

    polynomial: Real
    encoding: Real = 0
    preparation: Real = 0
    rotations: Real = 0
    model: RotationModel = MIXED_FALLBACK

    @classmethod
    def in_proportion(cls, whole: Real, weights: Mapping[str, float], model: RotationModel) -> Self:
        """Shares in proportion to `weights`.

        If a source costs its weight times ln(1 / share) in T gates, this split costs least.
        """
        unit = whole * (1 if is_symbolic(whole) else _MARGIN) / sum(weights.values())
        return cls(**{source: unit * weight for source, weight in weights.items()}, model=model)

    def shares(self) -> dict[str, Real]:
        return attrs.asdict(self, filter=attrs.filters.exclude("model"), recurse=False)

    def rotation_error(self, rotations: Real) -> Real:
        """What each of so many expected rotations may add. One more stands for any set-up."""
        return self.rotations / (rotations + 1)

    def t_per_rotation(self, rotations: Real) -> Count:
        return self.model.t_count(self.rotation_error(rotations))
