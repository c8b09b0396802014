"""The non-zero entries of a matrix, as a field of a bloq."""

from typing import Any, Self

import numpy as np
import scipy.sparse
from attrs import frozen
from numpy.typing import NDArray

from qlss_bloqs.errors import InputError
from qlss_bloqs.gates.data import FrozenArray
from qlss_bloqs.theory.numbers import qubits_for


@frozen(cache_hash=True)
class Entries:
    """A matrix in row-major coordinate form. Its doubles are taken as exact."""

    shape: tuple[int, int]
    rows: FrozenArray
    columns: FrozenArray
    values: FrozenArray

    @classmethod
    def of(cls, matrix: Any) -> Self:
        """From a SciPy sparse matrix or anything that NumPy reads as one."""
        if isinstance(matrix, cls):
            return matrix
        try:
            array = matrix if scipy.sparse.issparse(matrix) else np.asarray(matrix)
            is_matrix = array.ndim == 2 and array.dtype.kind in "biufc"
        except ValueError:
            is_matrix = False
        if not is_matrix:
            raise InputError("This is not a matrix: give a two-dimensional array of numbers.")
        array = array.astype(complex if array.dtype.kind == "c" else float)
        compressed = scipy.sparse.csr_array(array)
        compressed.sum_duplicates()
        compressed.eliminate_zeros()
        listed = compressed.tocoo()
        values = listed.data if listed.data.imag.any() else listed.data.real
        if not len(values) or not np.isfinite(np.abs(values)).all():
            raise InputError("The array is zero or not finite: give finite entries, not all zero.")
        rows, columns = (FrozenArray(index.astype(np.int64)) for index in listed.coords)
        return cls((int(array.shape[0]), int(array.shape[1])), rows, columns, FrozenArray(values))

    @property
    def bitsize(self) -> int:
        """The qubits that index a row or a column."""
        return qubits_for(max(self.shape))

    @property
    def is_complex(self) -> bool:
        return np.iscomplexobj(self.values.values)

    def dense(self) -> NDArray[Any]:
        array = np.zeros(self.shape, dtype=self.values.values.dtype)
        array[self.rows.values, self.columns.values] = self.values.values
        return array
