"""Systems and vectors by name: a file, or a built-in."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qlss_bloqs.errors import InputError
from qlss_bloqs.systems.arrays import is_vector
from qlss_bloqs.systems.families import FAMILIES, GridSystem
from qlss_bloqs.systems.matrix_system import MatrixSystem
from qlss_bloqs.systems.readers import read_file
from qlss_bloqs.systems.stored import stored_system

_Source = str | os.PathLike[str]


def load_system(
    source: _Source,
    rhs: Any = None,
    *,
    sigma_min: float | None = None,
    scale_rows: bool = False,
) -> MatrixSystem:
    """See `LinearSystem.load`."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"A {type(source).__name__} names no file: for arrays use LinearSystem.from_matrix."
        )
    built_in = _built_in(os.fspath(source))
    b, b_source = rhs, None if rhs is None else "given"
    if isinstance(rhs, str | os.PathLike):
        b, b_source = load_vector(rhs), Path(rhs).name
    if isinstance(built_in, GridSystem):
        # Its rows are alike, so there is nothing for scale_rows to even out.
        if b_source is not None:
            built_in = built_in.with_rhs(b, b_source)
        return built_in if sigma_min is None else built_in.with_sigma_min(sigma_min)
    if built_in is not None:
        if b is not None or sigma_min is not None or scale_rows:
            raise InputError(
                f"{built_in.name} has its own b, spectrum and encoding: leave out --rhs, "
                "--sigma-min and --scale-rows."
            )
        return built_in
    contents, name = read_file(source), Path(source).name
    if contents.matrix is None:
        raise InputError(
            f"{source} holds a vector and no matrix: give the matrix file, and this one with --rhs."
        )
    if b is None and contents.unnamed_rhs:
        raise InputError(
            f"{source} also holds {', '.join(map(repr, contents.unnamed_rhs))}, which may be b: "
            "name it b, or give b with --rhs, where this same file will do for a single vector."
        )
    if b is None and contents.rhs is not None:
        if not is_vector(contents.rhs):
            raise InputError(
                f"{source} holds several right-hand sides: give the one you want with --rhs."
            )
        b, b_source = contents.rhs, f"inside {name}"
    return stored_system(
        contents.matrix, b, sigma_min=sigma_min, scale_rows=scale_rows, name=name, b_source=b_source
    )


def load_vector(path: _Source) -> NDArray[Any]:
    """The one row or column that a file holds, or else the right-hand side beside its matrix."""
    contents = read_file(path)
    vector = contents.matrix if contents.rhs is None else contents.rhs
    if len(contents.unnamed_rhs) == 1:
        (vector,) = contents.unnamed_rhs.values()
    if not is_vector(vector):
        shape = " x ".join(map(str, vector.shape))
        hint = ", and with decimal points, not commas" if vector.shape[1:] == (2,) else ""
        raise InputError(
            f"{path} holds a {shape} matrix: give a file with one row or one column{hint}."
        )
    vector = (vector.toarray() if sparse.issparse(vector) else vector).ravel()
    if not np.all(np.isfinite(vector)):
        raise InputError(f"{path} holds NaN or infinity: make every entry finite.")
    return vector.astype(complex if np.iscomplexobj(vector) else float)


def _built_in(source: str) -> MatrixSystem | None:
    family, colon, text = source.partition(":")
    if colon and family.lower() in FAMILIES:
        return FAMILIES[family.lower()](text)
    # Two letters at least, so that a Windows drive is not taken for a family.
    looks_built_in = family.lower() in FAMILIES or re.match(r"[A-Za-z-]{2,}:", source)
    if looks_built_in and not os.path.exists(source):
        raise InputError(
            f"{source!r} is neither a file nor a built-in: give a path, or one of "
            f"{', '.join(FAMILIES)} with a size, as in poisson:8."
        )
    return None
