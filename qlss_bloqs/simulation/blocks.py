"""The block of an oracle, read from its gates."""

from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from qlss_bloqs.errors import TooLargeError
from qlss_bloqs.gates.circuit import size_of
from qlss_bloqs.gates.constants import PrepareCatalyst
from qlss_bloqs.gates.netlist import register_qubits
from qlss_bloqs.simulation.fusion import act

_MOST_SYSTEM_QUBITS, _MOST_QUBITS = 11, 26


def block_of(oracle: Any, columns: int | None = None) -> NDArray[np.complex128]:
    """What an oracle does to `system` with zeros in `ancilla`; only so many columns, if given."""
    system, catalyst = size_of(oracle, "system"), size_of(oracle, "catalyst")
    qubits = register_qubits(oracle)
    if system > _MOST_SYSTEM_QUBITS or qubits > _MOST_QUBITS:
        raise TooLargeError(f"{oracle} has {qubits} qubits, too many to read its block: use fewer.")
    rest = np.ones((1, 1))
    if catalyst:
        rest = act(PrepareCatalyst(catalyst), np.eye(2**catalyst, 1)).toarray()
    others = scipy.sparse.coo_array(rest)
    others.resize(2 ** (qubits - system), 1)
    embedding = scipy.sparse.kron(scipy.sparse.eye_array(2**system), others, format="csc")
    return (embedding.conj().T @ act(oracle, embedding[:, :columns])).toarray()
