"""What is found about a system or one block of it, and how a dense SVD finds it."""

from typing import Any

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

EPSILON = float(np.finfo(float).eps)
# A rank is believed only if the singular values that count stand this far above rounding.
RANK_GAP = 1e3


@frozen(eq=False)
class Analysis:
    """The smallest non-zero singular value and the least-norm solution of a system.

    For a stack of blocks, every attribute has one more axis, the first.

    Attributes:
        lower: The singular value less its numerical uncertainty.
        upper: The singular value plus its numerical uncertainty.
        doubt: Zero if the rank is clear. Otherwise, non-zero singular values of up to this size
            may have been taken for zero, and the rest holds only if there are none.
        x: The least-squares solution of least norm.
        residual: The norm of the part of b outside the column space.
        rounding: How much of `residual` may be due to rounding.
    """

    lower: Any
    upper: Any
    doubt: Any
    x: NDArray[Any]
    residual: Any
    rounding: Any


def rank_tolerance(shape: tuple[int, ...], sigma_max: Any) -> Any:
    """The size below which a singular value counts as zero.

    It is NumPy's rule, but capped: on a large matrix that would discard true singular values.
    """
    return min(max(*shape, 8), 1000) * EPSILON * sigma_max


def analyse_dense(blocks: NDArray[Any], b: NDArray[Any]) -> Analysis:
    """Analyse a stack of blocks of one shape, with a right-hand side for each."""
    shape = blocks.shape[1:]
    left, values, right = np.linalg.svd(blocks, full_matrices=False)
    tolerance = rank_tolerance(shape, values[:, 0])
    counted = values > tolerance[:, None]
    rank = counted.sum(axis=1)
    sigma = values[np.arange(len(values)), rank - 1]

    weights = np.einsum("kij,ki->kj", left.conj(), b) * counted
    x = np.einsum("kji,kj->ki", right.conj(), weights / np.where(counted, values, 1))
    outside = np.linalg.norm(b - np.einsum("kij,kj->ki", left, weights), axis=1)
    can_miss_b = rank < shape[0]

    unclear = rank < min(shape)
    unclear[unclear] = (sigma[unclear] < RANK_GAP * tolerance[unclear]) | (
        _rank_when_equilibrated(blocks[unclear]) > rank[unclear]
    )
    uncertainty = 0 if shape == (1, 1) and np.isrealobj(blocks) else tolerance / 2
    return Analysis(
        lower=sigma - uncertainty,
        upper=sigma + uncertainty,
        doubt=tolerance * unclear,
        x=x,
        residual=outside * can_miss_b,
        rounding=tolerance * np.linalg.norm(x, axis=1) * can_miss_b,
    )


def _rank_when_equilibrated(blocks: NDArray[Any]) -> NDArray[Any]:
    """Rows or columns in very different units can make a regular matrix look singular."""
    for axis in (2, 1):
        blocks = blocks / np.maximum(np.abs(blocks).max(axis, keepdims=True), np.finfo(float).tiny)
    values = np.linalg.svd(blocks, compute_uv=False)
    return np.sum(values > RANK_GAP * rank_tolerance(blocks.shape[1:], values[:, :1]), axis=1)
