"""Matrix files, told apart by their content. Nothing in a file is executed or unpickled."""

import os

from qlss_bloqs.errors import InputError, TooLargeError
from qlss_bloqs.systems.readers import (
    cfd,
    harwell_boeing,
    matlab,
    matrix_market,
    numpy_files,
    table,
)
from qlss_bloqs.systems.readers.contents import Contents, FormatError
from qlss_bloqs.systems.readers.text import decoded
from qlss_bloqs.systems.readers.unpacking import unpacked_bytes

__all__ = ["Contents", "read_file"]


def read_file(path: str | os.PathLike[str]) -> Contents:
    """The matrix and the right-hand side that a file holds. Every error names the file."""
    try:
        return _read(unpacked_bytes(path))
    except FormatError as error:
        where = "" if error.line is None else f", line {error.line}"
        raise InputError(f"{path}{where}: {error}") from None
    except TooLargeError as error:
        raise TooLargeError(f"{path}: {error}") from None
    except MemoryError:
        raise TooLargeError(f"{path} does not fit in memory: use a smaller system.") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be read ({error.strerror}): give the path of a matrix file."
        ) from None


def _read(data: bytes) -> Contents:
    for binary_format in (numpy_files, matlab, cfd):
        if binary_format.matches(data):
            return binary_format.read(data)
    text = decoded(data)
    del data
    for text_format in (matrix_market, harwell_boeing):
        if text_format.matches(text):
            return text_format.read(text)
    return table.read(text)
