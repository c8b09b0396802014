"""The smallest non-zero singular value of one large sparse block, by Lanczos iteration.

Each route yields a pair of singular vectors. The residual of that pair in A itself is the
uncertainty of the value, so an inaccurate factorisation or an early stop only widens it.
"""

import logging
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh, lsqr, splu

from qlss_bloqs.systems.arrays import row_maxima, with_rows_divided
from qlss_bloqs.systems.block_analysis import EPSILON, RANK_GAP, Analysis, rank_tolerance

MOST_FACTOR_WORK = 1e12
# Wider fronts than a large two-dimensional grid has make an LU slow, so products are tried first.
_WIDE_FRONT = 1500
_MOST_SHIFTS = 8

_Vector = NDArray[Any]
_Map = Callable[[_Vector], _Vector]
_log = logging.getLogger("qlss_bloqs")


class NotFoundError(Exception):
    """The singular value could not be found. The message is a clause that says why."""


def analyse_sparse(block: Any, b: _Vector) -> Analysis:
    """Analyse a connected CSR block whose largest entry is about 1."""
    fronts = front_widths(block)
    too_much_fill = fronts @ fronts > MOST_FACTOR_WORK
    if too_much_fill or fronts.max() > _WIDE_FRONT:
        try:
            return _by_products(block, b)
        except NotFoundError:
            if too_much_fill:
                raise NotFoundError(
                    "the matrix is too large to factorise and too ill-conditioned to do without"
                ) from None
    try:
        return _by_lu(block, b) or _by_shifted_lu(block, b)
    except MemoryError:
        raise NotFoundError("its LU factors do not fit in memory") from None


def front_widths(matrix: Any) -> NDArray[np.float64]:
    """The active rows at each step of a banded elimination. Their squares add up to its work."""
    pattern = sparse.csr_array(matrix != 0)
    if pattern.shape[0] != pattern.shape[1]:
        pattern = sparse.block_array([[None, pattern], [pattern.T, None]])
    size = pattern.shape[0]
    graph = sparse.csr_array(pattern + pattern.T + sparse.eye_array(size, dtype=bool))
    position = np.empty(size, dtype=np.int64)
    position[csgraph.reverse_cuthill_mckee(graph, symmetric_mode=True)] = np.arange(size)
    first_needed = np.minimum.reduceat(position[graph.indices], graph.indptr[:-1])
    return np.cumsum(np.bincount(first_needed, minlength=size) - 1, dtype=float)


def sigma_max_bound(matrix: Any) -> float:
    sizes = abs(matrix)
    by_sums = math.sqrt(sizes.sum(axis=0).max() * sizes.sum(axis=1).max())
    return min(by_sums, float(np.linalg.norm(sizes.data)))


def _by_lu(block: Any, b: _Vector) -> Analysis | None:
    """For a square matrix of full rank; None for any other."""
    if block.shape[0] != block.shape[1]:
        return None
    _log.info("Factorising a %d x %d matrix.", *block.shape)
    try:
        factors = splu(block.tocsc())
    except RuntimeError:  # A pivot is exactly zero.
        return None
    try:
        sigma, uncertainty = _smallest_by_inverse(
            block, factors.solve, lambda vector: factors.solve(vector, "H")
        )
    except FloatingPointError:
        return None
    if sigma <= max(_tolerance(block), 2 * uncertainty):
        return None
    x = _refined_solution(block, b, factors.solve)
    return Analysis(sigma - uncertainty, sigma + uncertainty, 0.0, x, 0.0, 0.0)


def _by_shifted_lu(block: Any, b: _Vector) -> Analysis:
    """For any shape and rank, through A* (A A* + shift^2)^-1.

    That maps a singular value s to s / (s^2 + shift^2), and so ignores the kernel. With
    shift^2 = tolerance * s, every value between the tolerance and s outweighs s. So s is the
    smallest when a search with that shift finds nothing below it.
    """
    tolerance = _tolerance(block)
    sigma = sigma_max_bound(block)
    for _ in range(_MOST_SHIFTS):
        _log.info("Factorising a shifted %d x %d matrix to find its rank.", *block.shape)
        inverse, inverse_adjoint = _shifted_inverse(block, math.sqrt(tolerance * sigma))
        previous = sigma
        sigma, uncertainty = _smallest_by_inverse(block, inverse, inverse_adjoint)
        if sigma < max(RANK_GAP * tolerance, 2 * uncertainty):
            break
        if sigma > 0.9 * previous:
            x = _refined_solution(block, b, inverse)
            doubt = tolerance if _scaling_hides_rank(block) else 0.0
            return _with_residual(block, b, x, sigma, uncertainty, doubt)
    raise NotFoundError("no clear gap parts its small singular values from rounding error")


def _by_products(block: Any, b: _Vector) -> Analysis:
    """For a well-conditioned matrix of full rank, with no factorisation."""
    _log.info("Running Lanczos iteration on a %d x %d matrix.", *block.shape)
    tall = block if block.shape[0] >= block.shape[1] else block.conj().T.tocsr()
    adjoint = tall.conj().T.tocsr()
    top = sigma_max_bound(block) ** 2
    right = _top_eigenvector(
        lambda vector: top * vector - adjoint @ (tall @ vector),
        _random_vector(tall.shape[1], block.dtype),
        attempts=((1e-8, 100), (1e-6, 100)),
    )
    sigma, uncertainty = _singular_value(tall, tall @ right, right)
    if not uncertainty < 0.005 * sigma:
        raise NotFoundError("Lanczos iteration did not converge")
    x, outcome = lsqr(block, b, atol=EPSILON, btol=EPSILON, conlim=0, iter_lim=50_000)[:2]
    if outcome == 7:  # The iteration limit.
        raise NotFoundError("the iterative solution did not converge")
    return _with_residual(block, b, x, sigma, uncertainty, 0.0)


def _tolerance(block: Any) -> float:
    return float(rank_tolerance(block.shape, sigma_max_bound(block)))


def _with_residual(
    block: Any, b: _Vector, x: _Vector, sigma: float, uncertainty: float, doubt: float
) -> Analysis:
    residual, rounding = np.linalg.norm(b - block @ x), _tolerance(block) * np.linalg.norm(x)
    return Analysis(sigma - uncertainty, sigma + uncertainty, doubt, x, residual, rounding)


def _shifted_inverse(block: Any, shift: float) -> tuple[_Map, _Map]:
    """A* (A A* + shift^2)^-1 and its adjoint, from an augmented matrix that squares nothing."""
    rows, columns = block.shape
    augmented = [
        [shift * sparse.eye_array(rows), block],
        [block.conj().T, -shift * sparse.eye_array(columns)],
    ]
    solve = splu(sparse.block_array(augmented, format="csc")).solve
    return (
        lambda vector: solve(np.pad(vector, (0, columns)))[rows:],
        lambda vector: solve(np.pad(vector, (rows, 0)))[:rows],
    )


def _smallest_by_inverse(block: Any, inverse: _Map, inverse_adjoint: _Map) -> tuple[float, float]:
    def gram(vector: _Vector) -> _Vector:
        return inverse_adjoint(inverse(vector))

    _log.info("Running Lanczos iteration on the inverse.")
    with np.errstate(over="raise", invalid="raise"):
        start = _unit(gram(_random_vector(block.shape[0], block.dtype)))
    # Where singular values crowd together, full accuracy would take as many steps as there are.
    left = _top_eigenvector(gram, start, attempts=((1e-11, 4), (2e-4, 300)))
    right = _unit(inverse(left))
    return _singular_value(block, inverse_adjoint(right), right)


def _top_eigenvector(
    apply: _Map, start: _Vector, attempts: tuple[tuple[float, int], ...]
) -> _Vector:
    """Lanczos iteration, for each (tolerance, restarts) in turn until one converges."""
    operator = LinearOperator((len(start), len(start)), matvec=apply, dtype=start.dtype)
    for tolerance, restarts in attempts:
        try:
            return eigsh(operator, 1, which="LA", v0=start, tol=tolerance, maxiter=restarts)[1][
                :, 0
            ]
        except ArpackError:
            continue
    raise NotFoundError("Lanczos iteration did not converge")


def _singular_value(block: Any, left: _Vector, right: _Vector) -> tuple[float, float]:
    """The value that two approximate singular vectors give, and its uncertainty."""
    left, right = _unit(left), _unit(right)
    image = block @ right
    sigma = float(np.vdot(left, image).real)
    misfit = np.linalg.norm(image - sigma * left)
    misfit += np.linalg.norm(block.conj().T @ left - sigma * right)
    # The inner product gathers rounding error in proportion to its own size.
    return sigma, float(2 * misfit + EPSILON * (4 * sigma_max_bound(block) + len(left) * sigma))


def _refined_solution(block: Any, b: _Vector, inverse: _Map) -> _Vector:
    x = inverse(b)
    for _ in range(5):
        x = x + inverse(b - block @ x)
    return x


def _scaling_hides_rank(block: Any) -> bool:
    """Whether rows or columns in very different units may be all that makes it look singular."""
    row_sizes = row_maxima(block)
    if min(row_sizes.min(), row_maxima(block.T).min()) < RANK_GAP * _tolerance(block):
        return True
    even = with_rows_divided(block, row_sizes).T
    even = with_rows_divided(even, row_maxima(even))
    return _by_lu(even, np.ones(even.shape[0], even.dtype)) is not None


def _random_vector(length: int, dtype: Any) -> _Vector:
    return np.random.default_rng(0).standard_normal(length).astype(dtype)


def _unit(vector: _Vector) -> _Vector:
    length = np.linalg.norm(vector)
    if not np.isfinite(length):
        raise FloatingPointError
    return vector / length if length else vector
