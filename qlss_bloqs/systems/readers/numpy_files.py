"""NumPy's .npy and .npz, and SciPy's sparse .npz.

`numpy.load` is not used, as it allocates whatever the header asks for.
"""

import io
import math
import re
import zipfile
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qlss_bloqs.systems.arrays import check_size
from qlss_bloqs.systems.readers.contents import (
    Contents,
    FormatError,
    checked_shape,
    damaged,
    expanded_pointers,
    from_entries,
    from_variables,
)
from qlss_bloqs.systems.readers.unpacking import check_bytes

_NPY, _ZIP = b"\x93NUMPY", (b"PK\x03\x04", b"PK\x05\x06")
_HEADER = re.compile(
    rb"\{'descr': *(?P<type>'[^']*'|\[.*\]), *'fortran_order': *(?P<order>True|False), *"
    rb"'shape': *\((?P<shape>(?:[0-9]{1,20}L?(?:, *|(?=\)))){0,32})\),? *\}\s*"
)
_PLAIN_TYPE = re.compile(rb"'([<>|=](?:b1|[iu][1248]|f[248]|f16|c8|c16|c32|[SU][1-9]))'")
_LONGEST_HEADER = 2**16

_Arrays = dict[str, NDArray[Any]]


def matches(data: bytes) -> bool:
    return data.startswith((_NPY, *_ZIP))


def read(data: bytes) -> Contents:
    arrays = {"A": _array(data)} if data.startswith(_NPY) else _archive(data)
    usable = {name: array for name, array in arrays.items() if array is not None}
    if {"format", "shape", "data"} <= usable.keys():
        return Contents(_sparse_matrix(usable), usable.get("b"))
    numeric = {name: array for name, array in usable.items() if array.dtype.kind not in "SU"}
    if (arrays.keys() - numeric.keys()) & {"A", "b", "rhs"} or (arrays and not numeric):
        raise FormatError(
            "it holds pickled objects, text or records, which are never loaded: save a numeric "
            "array with numpy.save, or a sparse matrix with scipy.sparse.save_npz."
        )
    return from_variables(numeric)


def _array(data: bytes) -> NDArray[Any] | None:
    """None if it holds neither numbers nor short strings."""
    start = 10 if data[6:7] == b"\x01" else 12
    end = start + int.from_bytes(data[8:start], "little")
    header = _HEADER.fullmatch(data[start : min(end, _LONGEST_HEADER)])
    if header is None:
        raise damaged("the .npy header is not valid")
    plain = _PLAIN_TYPE.fullmatch(header["type"])
    if plain is None:
        return None
    try:
        dtype = np.dtype(plain[1].decode())
    except TypeError:  # This platform has no extended precision.
        return None
    shape = [int(side) for side in re.findall(rb"[0-9]+", header["shape"])]
    count = math.prod(shape)
    if len(shape) > 1:
        check_size(shape[0], shape[1], count)
    check_bytes(math.prod(max(side, 1) for side in shape) * dtype.itemsize)
    if len(data) != (expected := end + count * dtype.itemsize):
        raise damaged(f"the .npy header calls for {expected} bytes, but there are {len(data)}")
    values = np.frombuffer(data, dtype, count, end)
    return values.reshape(shape, order="F" if header["order"] == b"True" else "C")


def _archive(data: bytes) -> dict[str, NDArray[Any] | None]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
            # Only these two methods stop inflating at the declared size.
            methods = {member.compress_type for member in members}
            if not members or methods - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
                raise FormatError(
                    "it is a zip archive or a spreadsheet, not a NumPy .npz: unpack it, or save "
                    "the sheet as CSV."
                )
            check_bytes(sum(member.file_size for member in members))
            arrays = {}
            for member in members:
                with archive.open(member) as stream:
                    arrays[member.filename[:-4]] = _array(stream.read(member.file_size))
            return arrays
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        OSError,
        OverflowError,
        RuntimeError,
        ValueError,
    ):
        raise damaged("the .npz archive does not unpack") from None


def _sparse_matrix(parts: _Arrays) -> Any:
    def integers(name: str, dimensions: int = 1) -> NDArray[np.int64]:
        part = parts.get(name)
        if part is None or part.dtype.kind not in "iu" or part.ndim != dimensions:
            raise damaged(f"the sparse matrix has no valid {name!r}")
        return part.astype(np.int64)

    layout, values = parts["format"].tobytes().replace(b"\0", b""), parts["data"]
    if len(integers("shape")) != 2 or values.dtype.kind in "SU":
        raise FormatError("it is not a sparse matrix of numbers: save one with two axes.")
    height, width = integers("shape").tolist()
    checked_shape(height, width, values.size)
    if layout == b"coo" and "coords" in parts and len(integers("coords", 2)) == 2:
        rows, columns = integers("coords", 2)
    elif layout == b"coo":
        rows, columns = integers("row"), integers("col")
    elif layout == b"csr":
        rows = expanded_pointers(integers("indptr"), height, values.size)
        columns = integers("indices")
    elif layout == b"csc":
        columns = expanded_pointers(integers("indptr"), width, values.size)
        rows = integers("indices")
    elif layout == b"dia" and values.ndim == 2 and len(values) == len(integers("offsets")):
        columns = np.broadcast_to(np.arange(values.shape[1]), values.shape)
        rows = columns - integers("offsets")[:, None]
        inside = (rows >= 0) & (rows < height) & (columns < width)
        rows, columns, values = rows[inside], columns[inside], values[inside]
    elif layout == b"bsr" and values.ndim == 3 and 0 < len(values) == len(integers("indices")):
        block, down, across = np.indices(values.shape).reshape(3, -1)
        count, tall, wide = values.shape
        rows = expanded_pointers(integers("indptr"), height // max(tall, 1), count)[block]
        rows, columns = rows * tall + down, integers("indices")[block] * wide + across
        values = values.ravel()
    else:
        raise damaged("the layout of the sparse matrix is not valid")
    return from_entries((height, width), rows, columns, values)
