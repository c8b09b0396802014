"""What a reader returns or raises, and the assembly of matrices that the formats share."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from attrs import field, frozen
from numpy.typing import NDArray
from scipy import sparse

from qlss_bloqs.systems.arrays import check_size, is_vector

MIRRORS: dict[str, Callable[[NDArray[Any]], NDArray[Any]]] = {
    "symmetric": np.positive,
    "skew-symmetric": np.negative,
    "hermitian": np.conjugate,
}


@frozen(eq=False)
class Contents:
    """A file's matrix and its right-hand sides, dense or sparse. One of them may be None.

    `unnamed_rhs` holds the vectors that would fit as b, where none is named as b.
    """

    matrix: Any
    rhs: Any = None
    unnamed_rhs: Mapping[str, Any] = field(factory=dict)


class FormatError(Exception):
    """A fault in a file: the cause and the remedy. `read_file` adds the file's name."""

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.line = line


def damaged(what: str, line: int | None = None) -> FormatError:
    return FormatError(f"{what}, so the file is damaged or cut short: save or copy it again.", line)


def checked_shape(rows: int, columns: int, entries: int, line: int | None = None) -> None:
    if min(rows, columns) < 1 or entries < 0:
        raise FormatError(
            f"the matrix is {rows} x {columns} with {entries} entries: give one with at least one "
            "row and one column.",
            line,
        )
    check_size(rows, columns, entries)


def complex_from(real: NDArray[Any], imaginary: NDArray[Any]) -> NDArray[Any]:
    """Unlike real + 1j * imaginary, this does no arithmetic on an infinity."""
    values = real.astype(complex)
    values.imag = imaginary
    return values


def expanded_pointers(
    pointers: NDArray[Any], count: int, entries: int, line: int | None = None
) -> NDArray[np.int64]:
    """The row (or column) of each entry, from the zero-based starts of `count` rows."""
    if (
        pointers.shape != (count + 1,)
        or pointers[0] != 0
        or pointers[-1] != entries
        or np.any(pointers[1:] < pointers[:-1])
    ):
        raise damaged(f"the index pointers do not rise from the first entry to {entries}", line)
    return np.repeat(np.arange(count), np.diff(pointers).astype(np.int64))


def from_entries(shape: tuple[int, int], rows: Any, columns: Any, values: Any) -> Any:
    """A sparse matrix from the zero-based entries of a binary file. Repeated ones add up."""
    if not rows.shape == columns.shape == values.shape == (values.size,):
        raise damaged("the numbers of indices and of values differ")
    if _outside(shape, rows, columns).any():
        raise damaged(f"an index lies outside the {shape[0]} x {shape[1]} matrix")
    with np.errstate(over="ignore", invalid="ignore"):
        values = values.astype(complex if values.dtype.kind == "c" else float)
    return sparse.coo_array((values, (rows.astype(int), columns.astype(int))), shape=shape)


def from_listed_entries(
    shape: tuple[int, int],
    rows: NDArray[Any],
    columns: NDArray[Any],
    values: NDArray[Any],
    symmetry: str,
    line_of: Callable[[int], int],
) -> Any:
    """A sparse matrix from the one-based entries of a text file; entry k is on `line_of(k)`."""

    def refuse(faulty: NDArray[np.bool_], complaint: str) -> None:
        if faulty.any():
            k = int(np.argmax(faulty))
            raise FormatError(f"entry ({rows[k]:.15g}, {columns[k]:.15g}) {complaint}", line_of(k))

    refuse((rows % 1 != 0) | (columns % 1 != 0), "has a fractional index: give whole numbers.")
    refuse(
        _outside(shape, rows - 1, columns - 1),
        f"is outside the {shape[0]} x {shape[1]} matrix: count rows and columns from 1, or correct "
        "the size.",
    )
    i, j = rows.astype(np.int64) - 1, columns.astype(np.int64) - 1
    refuse(_repeats(i * shape[1] + j), "is listed twice: sum the two, or remove one.")
    if symmetry == "general":
        return sparse.coo_array((values, (i, j)), shape=shape)
    mirrored = MIRRORS[symmetry](values)
    remedy = "or declare the matrix general (unsymmetric)."
    refuse(
        _repeats(np.maximum(i, j) * shape[1] + np.minimum(i, j)),
        f"and its mirror image are both listed in a {symmetry} matrix: keep one triangle, {remedy}",
    )
    refuse(
        (i == j) & (mirrored != values),
        f"cannot have this value on the diagonal of a {symmetry} matrix: correct it, {remedy}",
    )
    off = i != j
    indices = np.concatenate([i, j[off]]), np.concatenate([j, i[off]])
    return sparse.coo_array((np.concatenate([values, mirrored[off]]), indices), shape=shape)


def check_square(shape: tuple[int, int], symmetry: str, line: int) -> None:
    if symmetry != "general" and shape[0] != shape[1]:
        raise FormatError(
            f"a {shape[0]} x {shape[1]} matrix cannot be {symmetry}: correct the size, or declare "
            "the matrix general (unsymmetric).",
            line,
        )


def from_variables(variables: Mapping[str, Any]) -> Contents:
    """Pick A and b among named arrays. A struct's field is named as in "Problem.A"."""

    def named(*names: str) -> list[str]:
        return [key for key in variables if key.rpartition(".")[2] in names]

    vectors = named("b", "rhs", "RHS")
    others = [key for key in variables if key not in vectors]
    wide = [key for key in others if not is_vector(variables[key])]
    matrices = named("A") or wide or ([] if vectors else others)
    if len(matrices) > 1 or len(vectors) > 1 or not (matrices or vectors):
        held = f"the arrays {', '.join(map(repr, list(variables)[:8]))}"
        raise FormatError(
            f"it holds {held if variables else 'no numeric array'}: save one matrix named A and, "
            "if you like, one vector named b."
        )
    matrix, rhs = (variables[keys[0]] if keys else None for keys in (matrices, vectors))
    # A struct such as SuiteSparse's Problem has a fixed name for b, and other vectors besides.
    if vectors or "." in matrices[0] or is_vector(matrix):
        return Contents(matrix, rhs)
    fitting = {
        key: value
        for key, value in variables.items()
        if is_vector(value) and math.prod(value.shape) == variables[matrices[0]].shape[0]
    }
    return Contents(matrix, unnamed_rhs=fitting)


def _outside(shape: tuple[int, int], rows: Any, columns: Any) -> NDArray[np.bool_]:
    return ~((rows >= 0) & (rows < shape[0]) & (columns >= 0) & (columns < shape[1]))


def _repeats(keys: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Which keys have occurred before."""
    order = np.argsort(keys, kind="stable")
    repeated = np.zeros(len(keys), dtype=bool)
    repeated[order[1:]] = np.diff(keys[order]) == 0
    return repeated
