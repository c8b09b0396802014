"""Matrix files, told apart by their content."""

import os
from typing import Any

import numpy as np
from attrs import frozen
from scipy import io

from qlss_bloqs.errors import InputError


@frozen(eq=False)
class Contents:
    matrix: Any
    rhs: Any = None


def read_file(path: str | os.PathLike[str]) -> Contents:
    try:
        with open(path, "rb") as file:
            is_npy = file.read(6) == b"\x93NUMPY"
        return Contents(np.load(path) if is_npy else io.mmread(path))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {error}: give a Matrix Market or .npy file.") from None
