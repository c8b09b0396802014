"""Qrisp's Dalzell solver on tridiagonal systems, given the exact norm and the exact kappa."""

import importlib
import json
import sys
import time
from unittest import mock

import numpy as np
from qrisp import QuantumFloat, prepare
from qrisp.block_encodings import BlockEncoding
from qrisp.gqsp import dalzell_inversion
from qrisp.jasp import terminal_sampling

DALZELL = importlib.import_module(dalzell_inversion.__module__)
QSVT = importlib.import_module(DALZELL.QSVT.__module__)


def distance(vector, other):
    vector, other = vector / np.linalg.norm(vector), other / np.linalg.norm(other)
    return float(np.linalg.norm(vector - other * np.vdot(other, vector)))


class Solve:
    def __init__(self, diagonals, b, epsilon):
        below, main, above = diagonals
        # `from_array` would keep only the Hermitian part, and has a larger alpha.
        eye = BlockEncoding.from_eye
        self.encoding = main * eye(0) + below * eye(-1) + above * eye(1)
        self.alpha, self.epsilon = float(self.encoding.alpha), epsilon
        self.matrix = sum(v * np.eye(len(b), k=k) for k, v in enumerate(diagonals, start=-1))
        self.b = np.array(b) / np.linalg.norm(b)
        self.x = np.linalg.solve(self.matrix / self.alpha, self.b)

    def solver(self):
        kappa = self.alpha / np.linalg.norm(self.matrix, -2)
        return dalzell_inversion(
            self.encoding, lambda q: prepare(q, self.b), np.linalg.norm(self.x), self.epsilon, kappa
        )

    def count(self):
        """Applies the very angles of Qrisp's circuit to the singular values of its G_t."""
        with (
            mock.patch.object(DALZELL, "QSVT", wraps=DALZELL.QSVT) as transform,
            mock.patch.object(QSVT, "qsvt_angles", wraps=QSVT.qsvt_angles) as finder,
        ):
            self.solver()
        angles = np.array(QSVT.qsvt_angles(*finder.call_args.args, **finder.call_args.kwargs)[0])
        augmented = np.pad(self.matrix, (0, 1))
        augmented[-1, -1] = self.alpha / np.linalg.norm(self.x)
        b_prime = np.append(self.b, 1) / np.sqrt(2)
        projected = augmented - np.outer(b_prime, b_prime @ augmented)
        _, values, right = np.linalg.svd(projected / float(transform.call_args.args[0].alpha))
        sines = np.sqrt(1 - values**2)
        top, bottom = np.full(len(values), np.exp(1j * angles[-1])), 0
        for turn in np.exp(1j * angles[-2::-1]):
            top, bottom = (
                (values * top + sines * bottom) * turn,
                (sines * top - values * bottom) / turn,
            )
        state = (right.T @ (top.real * right[:, -1]))[:-1]
        return {
            "alpha": self.alpha,
            "calls": len(angles) - 1,
            "success": float(state @ state),
            "error": distance(state, self.x),
        }

    def simulate(self):
        start = time.process_time()
        solver = self.solver()

        @terminal_sampling
        def attempt():
            system = QuantumFloat(len(self.b).bit_length() - 1)
            return system, *solver.apply(system)

        weights = np.zeros(len(self.b))
        for (index, *flags), probability in attempt().items():
            if not any(flags):
                weights[int(index)] = probability
        return {
            "seconds": time.process_time() - start,
            "success": weights.sum(),
            "success_from_angles": self.count()["success"],
            # The simulator gives probabilities, so signs go unchecked.
            "error": distance(np.sqrt(weights), np.abs(self.x)),
        }


if __name__ == "__main__":
    request = json.load(sys.stdin)
    answers = [getattr(Solve(**each), request["task"])() for each in request["solves"]]
    print(f"\n{json.dumps(answers)}")
