"""The smallest non-zero singular value and the least-norm solution of a stored system.

The matrix is split into its connected blocks, and each is scaled to entries of about 1. Small
blocks get a dense SVD, many at a time; large ones go to `sparse_analysis`.
"""

import logging
from collections.abc import Iterator
from typing import Any

import numpy as np
from attrs import fields
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from qlss_bloqs.systems.arrays import exponent_of, norm, times_power_of_two
from qlss_bloqs.systems.block_analysis import Analysis, analyse_dense
from qlss_bloqs.systems.sparse_analysis import (
    NotFoundError,
    analyse_sparse,
    front_widths,
    sigma_max_bound,
)

_QUICK_SVD_WORK = 300**3
_MOST_SVD_WORK = 4096**3
_MOST_DENSE_ENTRIES = 2**25
_ENTRIES_PER_STACK = 2**20

_log = logging.getLogger("qlss_bloqs")


def analyse(matrix: Any, b: NDArray[Any]) -> Analysis:
    """Analyse a checked CSR matrix and b. Raises `NotFoundError` if that cannot be done."""
    if not is_cheap_to_analyse(matrix):
        _log.info("Analysing a %d x %d matrix with %d non-zeros.", *matrix.shape, matrix.nnz)
    x = np.zeros(matrix.shape[1], dtype=np.result_type(matrix.dtype, b.dtype))
    lower, upper, doubt = np.inf, np.inf, 0.0
    residuals, roundings = [b[np.diff(matrix.indptr) == 0]], []
    for rows, columns, blocks, exponent in _stacks_of_blocks(matrix):
        b_exponent = exponent_of(np.abs(b[rows]).max(axis=1))
        found = _analyse_stack(blocks, times_power_of_two(b[rows], -b_exponent[:, None]))
        lower = min(lower, times_power_of_two(found.lower, exponent).min())
        upper = min(upper, times_power_of_two(found.upper, exponent).min())
        doubt = max(doubt, times_power_of_two(found.doubt, exponent).max())
        x[columns] = times_power_of_two(found.x, (b_exponent - exponent)[:, None])
        residuals.append(times_power_of_two(found.residual, b_exponent))
        roundings.append(times_power_of_two(found.rounding, b_exponent))
    residual, rounding = norm(np.concatenate(residuals)), norm(np.concatenate(roundings))
    return Analysis(float(lower), float(upper), float(doubt), x, residual, rounding)


def is_cheap_to_analyse(matrix: Any) -> bool:
    """Whether `analyse` takes no more than about a second."""
    if _svd_work(matrix.shape) <= 8 * _QUICK_SVD_WORK and matrix.nnz <= 600**2:
        return True
    is_small = max(matrix.nnz, *matrix.shape) <= 50_000
    return is_small and float(np.sum(front_widths(matrix) ** 2)) <= 1e9


def sigma_min_ceiling(matrix: Any) -> float:
    """A number that the smallest non-zero singular value cannot exceed, in linear time.

    Every v in the row space gives one, |A v| / |v|. A few damping steps make v a better witness.
    """
    exponent = exponent_of(np.abs(matrix.data).max())
    unit = matrix.copy()
    unit.data = times_power_of_two(matrix.data, -exponent)
    adjoint = unit.conj().T
    top = ceiling = sigma_max_bound(unit)
    left = 1 + np.random.default_rng(0).standard_normal(unit.shape[0])
    for _ in range(30):
        right = adjoint @ left
        if np.linalg.norm(right) < 1e-6 * top * np.linalg.norm(left):
            break  # Rounding could now carry v out of the row space.
        image = unit @ right
        ceiling = min(ceiling, float(np.linalg.norm(image) / np.linalg.norm(right)))
        left = left - image / top**2
    return float(times_power_of_two(np.array([ceiling]), exponent)[0])


def _svd_work(shape: tuple[int, int]) -> int:
    return int(shape[0]) * int(shape[1]) * int(min(shape))


def _stacks_of_blocks(matrix: Any) -> Iterator[tuple[Any, Any, Any, Any]]:
    """The connected blocks, in stacks of one shape, as (rows, columns, blocks, exponent).

    Block k is A[rows[k]][:, columns[k]] / 2**exponent[k]. `blocks` has them one below another.
    """
    height = matrix.shape[0]
    pattern = matrix != 0
    count, labels = csgraph.connected_components(
        sparse.block_array([[None, pattern], [pattern.T, None]]), directed=False
    )
    heights, row_starts, row_order = _grouped(labels[:height], count)
    widths, column_starts, column_order = _grouped(labels[height:], count)
    place_in_block = np.empty_like(column_order)
    place_in_block[column_order] = np.arange(len(column_order)) - np.repeat(column_starts, widths)

    shapes = heights * (widths.max() + 1) + widths
    for shape in np.unique(shapes[(heights > 0) & (widths > 0)]):
        alike = np.flatnonzero(shapes == shape)
        block_height, block_width = int(heights[alike[0]]), int(widths[alike[0]])
        step = max(1, _ENTRIES_PER_STACK // (block_height * block_width))
        for start in range(0, len(alike), step):
            chosen = alike[start : start + step]
            rows = row_order[row_starts[chosen, None] + np.arange(block_height)]
            columns = column_order[column_starts[chosen, None] + np.arange(block_width)]
            part = matrix[rows.ravel()]
            bounds = part.indptr[::block_height]
            exponent = exponent_of(np.maximum.reduceat(np.abs(part.data), bounds[:-1]))
            values = times_power_of_two(part.data, -np.repeat(exponent, np.diff(bounds)))
            blocks = sparse.csr_array(
                (values, place_in_block[part.indices].astype(part.indptr.dtype), part.indptr),
                shape=(rows.size, block_width),
            )
            yield rows, columns, blocks, exponent


def _grouped(labels: NDArray[Any], count: int) -> tuple[Any, Any, Any]:
    """The size of each label's group, where it starts, and the order that sorts into groups."""
    sizes = np.bincount(labels, minlength=count)
    return sizes, np.cumsum(sizes) - sizes, np.argsort(labels, kind="stable")


def _analyse_stack(blocks: Any, b: NDArray[Any]) -> Analysis:
    count, height = b.shape
    shape = (height, blocks.shape[1])
    entries = shape[0] * shape[1]
    svd_is_possible = _svd_work(shape) <= _MOST_SVD_WORK and entries <= _MOST_DENSE_ENTRIES
    is_filled = blocks.nnz > 0.1 * count * entries or min(shape) <= 32
    if _svd_work(shape) > _QUICK_SVD_WORK and not (is_filled and svd_is_possible):
        try:
            blocks = blocks.astype(np.result_type(blocks.dtype, b.dtype))
            found = [analyse_sparse(blocks[k * height :][:height], b[k]) for k in range(count)]
            return Analysis(
                *(np.array([getattr(one, f.name) for one in found]) for f in fields(Analysis))
            )
        except NotFoundError:
            if not svd_is_possible:
                raise
    if _svd_work(shape) > 8 * _QUICK_SVD_WORK:
        _log.info("Taking the SVD of a %d x %d matrix.", *shape)
    try:
        return analyse_dense(blocks.toarray().reshape(count, *shape), b)
    except np.linalg.LinAlgError:
        raise NotFoundError("the SVD did not converge") from None
