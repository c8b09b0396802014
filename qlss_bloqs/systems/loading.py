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
    rhs: _Source | None = None,
    *,
    sigma_min: float | None = None,
    scale_rows: bool = False,
) -> MatrixSystem:
    """See `LinearSystem.load`."""
    built_in = _built_in(os.fspath(source))
    b, b_source = (None, None) if rhs is None else (load_vector(rhs), Path(rhs).name)
    if isinstance(built_in, GridSystem):
        # Its rows are alike, so there is nothing for scale_rows to even out.
        if b_source is not None:
            built_in = built_in.with_rhs(b, b_source)
        return built_in if sigma_min is None else built_in.with_sigma_min(sigma_min)
    if built_in is None:
        contents = read_file(source)
        name, matrix = Path(source).name, contents.matrix
        if matrix is None:
            raise InputError(
                f"{source} holds a vector and no matrix: give the matrix file, and this one with "
                "--rhs."
            )
        if b is None and contents.rhs is not None:
            if not is_vector(contents.rhs):
                raise InputError(
                    f"{source} holds several right-hand sides: give the one you want with --rhs."
                )
            b, b_source = contents.rhs, f"inside {name}"
    elif b is None and sigma_min is None and not scale_rows:
        return built_in
    else:
        name, matrix = built_in.name, built_in.matrix()
        if b is None:
            b, b_source = built_in.rhs(), built_in.b_source
    return stored_system(
        matrix, b, sigma_min=sigma_min, scale_rows=scale_rows, name=name, b_source=b_source
    )


def load_vector(path: _Source) -> NDArray[Any]:
    """The one row or column that a file holds, or else the right-hand side beside its matrix."""
    contents = read_file(path)
    vector = contents.matrix if contents.rhs is None else contents.rhs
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
