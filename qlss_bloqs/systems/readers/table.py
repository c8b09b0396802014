"""CSV and plain text: one row of the matrix on each line.

Titles, headers and row labels are dropped only where they cannot be data. A file that can be read
in two ways is refused.
"""

import csv
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qlss_bloqs.errors import TooLargeError
from qlss_bloqs.systems.readers.contents import Contents, FormatError
from qlss_bloqs.systems.readers.text import (
    check_not_cut,
    content_lines,
    number_in,
    numbers_in,
    shown,
)

MOST_CELLS = 2**25
_SAMPLE_LINES = 1000
_SAMPLE_WIDTH = 2000
_STANDS_FOR_A_NUMBER = re.compile(r"[+-]?(nan|inf|infinity|n/?a|null|none|true|false|#.*)", re.I)
_INDEX_NAMES = ("", "index", "idx", "id", "row", "unnamed: 0")
_ENTRY_HEADER = re.compile(
    r"([^,]*,)?(i|r|rows?)([ _]?(index|idx|id))?,(j|c|cols?|columns?)([ _]?(index|idx|id))?"
    r",(?!k(,|$))[^,]+(,[^,]+)?"
)
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_ENTRY_LIST_REMEDY = (
    "start it with '%%MatrixMarket matrix coordinate real general' and a line with the rows, "
    "columns and entries"
)

_Row = tuple[int, list[str]]


def read(text: str) -> Contents:
    _check_not_octave_workspace(text)
    check_not_cut(text)
    delimiter = _delimiter(text)
    if text.count(delimiter) > MOST_CELLS * (16 if delimiter == " " else 1):
        raise _too_many_cells()
    rows = _rows(content_lines(text), delimiter)
    header, first_rows = _header_and_first_rows(rows)
    lines, cells = _cells(itertools.chain(first_rows, rows))
    header = _fitted(
        header, len(first_rows[0][1]), next(content_lines(text, lines[0] - 1)), delimiter
    )
    _check_header_names_no_entries(header, lines[0])
    grid, header = _without_labels(cells.reshape(len(lines), -1), header)

    def line_of(index: int) -> int:
        return lines[index // grid.shape[1]]

    words = _with_decimal_points(grid.ravel().tolist(), delimiter, line_of)
    matrix = numbers_in(words, line_of).reshape(grid.shape)
    _check_not_entry_list(matrix, lines[0])
    if not header:
        _check_first_row_is_data(grid, lines[0])
    if _ends_with_rhs(header, matrix.shape):
        return Contents(matrix[:, :-1], matrix[:, -1])
    _check_first_column_is_data(grid, header, lines[0])
    return Contents(matrix)


def _too_many_cells() -> TooLargeError:
    return TooLargeError(
        f"the table has more than {MOST_CELLS:,} cells: save it as Matrix Market or .npy."
    )


def _check_not_octave_workspace(text: str) -> None:
    for count, found in enumerate(re.finditer(r"^# name: .*\n# type: (.*)", text, re.M)):
        if count or "sparse" in found[1] or "diagonal" in found[1] or "range" in found[1]:
            raise FormatError(
                "it is an Octave workspace, not one full matrix: save it with save('-v7', ...).",
                text.count("\n", 0, found.start()) + 1,
            )


def _delimiter(text: str) -> str:
    """What parts the cells, judged from the first lines that are mostly numbers."""
    sample = []
    for _, line in itertools.islice(content_lines(text), _SAMPLE_LINES):
        line = re.sub(r'"[^"]*"', "0", _without_comment(line[:_SAMPLE_WIDTH]))
        pieces = [piece for piece in re.split(r"[\s,;|]+", line) if piece]
        if 2 * sum(number_in(piece) is not None for piece in pieces[:20]) >= len(pieces[:20]) > 0:
            sample.append(line.strip())
    # The later lines are the likeliest to be data.
    data = "\n".join(sample[len(sample) // 2 :])
    inner = re.sub(r"[,;]$", "", data, flags=re.M)
    for delimiter in ";|":
        if delimiter in inner:
            return delimiter
    if "," in inner:
        parted_by_blanks = re.search(r"[0-9ij)][ \t]+[-+(]?[0-9]", inner)
        if not parted_by_blanks or re.search(r",[^0-9]", inner):
            return ","
    elif not re.search(r"[ \t]", inner):  # One column: a comma in it is in doubt, not decimal.
        return ";" if ";" in data else ","
    # Between tabs an empty cell shows, and a cell may hold spaces.
    return "\t" if "\t" in inner and not re.search(r"[0-9] +[-+]?[0-9]", inner) else " "


def _without_comment(line: str) -> str:
    return re.split(r"\s[#%] ", line, maxsplit=1)[0] if "#" in line or "%" in line else line


def _rows(lines: Iterable[tuple[int, str]], delimiter: str) -> Iterator[_Row]:
    """The cells of each line that has any, less the empty ones at its end."""
    for number, line in lines:
        line = _without_comment(line)
        if delimiter == " ":
            line = line.strip().rstrip(",;").replace("\t", " ")
            line = line.replace(" + ", "+").replace(" - ", "-") if line[-1:] in "ij)" else line
        if '"' in line:
            try:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            except csv.Error:
                raise FormatError("its quotes do not pair up: correct them.", number) from None
        else:
            cells = line.split(None if delimiter == " " else delimiter)
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield number, cells


def _is_number(cell: str) -> bool:
    return number_in(cell.replace(",", ".")) is not None


def _is_word(cell: str) -> bool:
    """Whether a cell is text, and not a missing or mistyped number."""
    if _is_number(cell) or _STANDS_FOR_A_NUMBER.fullmatch(cell):
        return False
    return bool(re.match(r"[^\W\d_]|[-=*_]{3}|[\W\d]*[^\W\d_].*[^\W\d_]{3}", cell[:_SAMPLE_WIDTH]))


def _header_and_first_rows(rows: Iterator[_Row]) -> tuple[list[str], list[_Row]]:
    """Pass over titles, the last of which may be a header."""
    first_rows = list(itertools.islice(rows, _SAMPLE_LINES))
    width = len(first_rows[-1][1]) if first_rows else 0
    if len(first_rows) > 1 and not any(map(_is_number, first_rows[-1][1])):
        width = len(first_rows[-2][1])
    header: list[str] = []
    for position, (_, cells) in enumerate(first_rows):
        numbers = sum(map(_is_number, cells))
        words = sum(map(_is_word, cells))
        is_title = words and (not numbers or (len(cells) != width and words >= numbers - 1))
        # pandas numbers the columns, and leaves the corner above its index empty.
        is_numbering = len(cells) > 1 and not cells[0] and _counts_up(cells[1:])
        if not (
            is_title or (is_numbering and all(row[0] for _, row in first_rows[position + 1 :]))
        ):
            return header, first_rows[position:]
        header = cells
    raise FormatError(
        "it holds no table of numbers: give a matrix with one row on each line, or a file of "
        "another known format."
    )


def _fitted(header: list[str], width: int, first: tuple[int, str], delimiter: str) -> list[str]:
    """One name for each column; or none, if the line above the `first` row is a title."""
    line, content = first
    if delimiter != " " and width < len(header) <= content.count(delimiter) + 1:
        raise FormatError(
            f"the column {shown(header[width])} has no value: write 0, or remove the column.", line
        )
    # R quotes the names of rows, and puts no name above them.
    if len(header) == width - 1 > 0 and content.startswith('"') and content.count('"') == 2:
        return ["", *header]
    return header if len(header) == width else []


def _counts_up(cells: Iterable[str], starts: tuple[int, ...] = (0, 1)) -> bool:
    cells = list(cells)
    return any(all(cell == str(k) for k, cell in enumerate(cells, start)) for start in starts)


def _cells(rows: Iterator[_Row]) -> tuple[list[int], NDArray[Any]]:
    lines: list[int] = []
    flat: list[str] = []
    width = 0
    for line, cells in rows:
        width = width or len(cells)
        if len(cells) != width:
            raise FormatError(
                f"it has {len(cells)} cells, but line {lines[0]} has {width}: give rows of one "
                "length, with 0 for a zero, # before a remark, and semicolons between cells if "
                "commas are decimal.",
                line,
            )
        lines.append(line)
        flat += cells
        if len(flat) > MOST_CELLS:
            raise _too_many_cells()
    return lines, np.array(flat, dtype=object)


def _without_labels(grid: NDArray[Any], header: list[str]) -> tuple[NDArray[Any], list[str]]:
    """Drop empty leading columns, and one of row names or row numbers."""
    while not any(grid[:, 0]):
        grid, header = grid[:, 1:], header[1:]
    is_index = bool(header) and header[0].lower() in _INDEX_NAMES
    is_index = is_index and (not header[0] or _counts_up(grid[:, 0]))
    is_named = len(grid) > 1 and all(map(_is_word, grid[:, 0]))
    if grid.shape[1] > 1 and (is_index or is_named):
        return grid[:, 1:], header[1:]
    return grid, header


def _with_decimal_points(
    words: list[str], delimiter: str, line_of: Callable[[int], int]
) -> list[str]:
    """Turn decimal commas into points, where they can be nothing else."""

    def refuse(index: int, complaint: str) -> None:
        raise FormatError(f"{shown(words[index])} {complaint}", line_of(index))

    joined = "\n".join(words)
    if delimiter == "," and (padded := re.search(r"^0[0-9]+$", joined, re.M)):
        refuse(
            joined.count("\n", 0, padded.start()),
            "looks like the digits after a decimal or thousands comma: use decimal points, or "
            "semicolons between cells.",
        )
    # Beside semicolons a comma is decimal; anywhere else a point is.
    unusual = "." if delimiter == ";" else ","
    if "," not in joined and unusual not in joined:
        return words
    commas, points = ([k for k, word in enumerate(words) if mark in word] for mark in ",.")
    if commas and points:
        refuse(
            max(commas[0], points[0]),
            "mixes commas and points in the file's numbers: use one decimal mark and no thousands "
            "separator.",
        )
    marked = commas or points
    in_doubt = unusual in joined and (unusual == "," or len(marked) < len(words))
    if in_doubt and all(_GROUPED.fullmatch(words[k]) for k in marked):
        refuse(
            marked[0],
            "may be a decimal or have a thousands separator: drop the separator, or add a fourth "
            "decimal.",
        )
    return [word.replace(",", ".") if word.count(",") == 1 else word for word in words]


def _check_not_entry_list(table: NDArray[Any], line: int) -> None:
    """Lines of (row, column, value) would pass for a tall dense matrix."""
    height, width = table.shape
    if not 3 <= width <= 4 or height <= width:
        return
    indices = table[:, :2].real
    if np.any(indices % 1) or indices.min() < 0:
        return
    has_size_line = table[0, 2] == height - 1 and np.all(indices[1:] <= indices[0])
    base = indices.min()
    fills_a_matrix = (
        base <= 1
        and all(len(np.unique(column)) == column.max() - base + 1 for column in indices.T)
        and len(np.unique(indices, axis=0)) == height
        and (height > 12 or table[:, 2:].any(axis=1).all())
    )
    if has_size_line or fills_a_matrix:
        raise FormatError(
            f"it looks like a list of row, column and value: if so, {_ENTRY_LIST_REMEDY}; if it is "
            f"a {height} x {width} matrix, save it as .npy.",
            line,
        )


def _check_header_names_no_entries(header: list[str], line: int) -> None:
    if _ENTRY_HEADER.fullmatch(",".join(header).lower()):
        raise FormatError(
            f"its header names row, column and value: remove it, and {_ENTRY_LIST_REMEDY}.",
            line,
        )


def _check_first_column_is_data(grid: NDArray[Any], header: list[str], line: int) -> None:
    """A column that counts the rows, beside a square, and is named unlike the others."""
    height, width = grid.shape
    if not header or not 2 < width == height + 1 or not _counts_up(grid[:, 0]):
        return
    stems = [name.rstrip("0123456789") for name in header]
    if stems[0] != stems[1] and (len(set(stems[1:])) == 1 or max(map(len, stems)) > 1):
        raise FormatError(
            f"the column {shown(header[0])} may number the rows or be data: name it index if it "
            "numbers them, or else remove the header.",
            line,
        )


def _check_first_row_is_data(grid: NDArray[Any], line: int) -> None:
    height, width = grid.shape
    numbers_the_columns = 1 < width != height and height > 1 and _counts_up(grid[0], (0,))
    gives_the_shape = height == 3 and list(grid[0]) == ["2", "2"]
    if numbers_the_columns or gives_the_shape:
        raise FormatError(
            "this row may be a header or data: remove it if it is a header, or else put a row of "
            "column names above it.",
            line,
        )


def _ends_with_rhs(header: list[str], shape: tuple[int, ...]) -> bool:
    names = [name.lower() for name in header]
    if len(names) < 2:
        return False
    return names[-1] == "rhs" or (
        names[-1] == "b" and "a" not in names and shape[1] == shape[0] + 1
    )
