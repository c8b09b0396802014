"""The T gates and the qubits of PennyLane's block-encodings, by its own estimator."""

import json
import sys

import numpy as np
import pennylane as qml
import pennylane.estimator as qre


def estimated(workflow):
    resources = qre.estimate(workflow)()
    counts = resources.gate_counts
    return int(counts["T"] + 4 * counts["Toffoli"]), int(resources.total_wires)


def pauli_sum(words, bitsize, precision):
    def circuit():
        terms = sum(words.values())
        qre.AliasSampling(terms, precision=precision)
        qre.SelectPauli(qre.PauliHamiltonian(bitsize, words))
        qre.Adjoint(qre.AliasSampling(terms, precision=precision))

    return estimated(circuit)


def fable(matrix):
    wires = range(2 * len(matrix).bit_length() - 1)
    return estimated(qml.FABLE(np.array(matrix), wires=wires, tol=0).decomposition)


if __name__ == "__main__":
    request = json.load(sys.stdin)
    task = {"pauli_sum": pauli_sum, "fable": fable}[request.pop("task")]
    print(json.dumps(task(**request)))
