"""Gate-level simulation of a small solve, against Qrisp's simulator."""

import math

from benchmarks.environments import QRISP
from benchmarks.report import Figure, Result, duration, number, table
from benchmarks.small_systems import NON_SYMMETRIC
from benchmarks.timing import in_new_process, timed
from qlss_bloqs import build_solver, simulate

EPSILON = 1e-3
ROUNDS = 2


def _solve() -> float:
    solver = build_solver(NON_SYMMETRIC.system(), EPSILON, norm="exact", simulable=True)
    return simulate(solver, seed=0).trace_distance


def _ours() -> dict[str, float]:
    seconds, error = timed(_solve)
    return {"seconds": seconds, "error": error}


def _qrisp() -> dict[str, float]:
    solves = [NON_SYMMETRIC.for_qrisp(EPSILON)]
    (simulated,) = QRISP.run("qrisp_solver.py", task="simulate", solves=solves)
    # This is what lets the `queries` benchmark do without Qrisp's simulator.
    if not math.isclose(simulated["success"], simulated["success_from_angles"], rel_tol=1e-3):
        raise RuntimeError(f"Qrisp's simulator and its angles disagree: {simulated}")
    return simulated


def run() -> Result:
    rounds = [(in_new_process(_ours), _qrisp()) for _ in range(ROUNDS)]
    ours, qrisp = (min(runs, key=lambda run: run["seconds"]) for runs in zip(*rounds, strict=True))
    figure = Figure(
        f"Gate-level simulation, Qrisp / ours, {NON_SYMMETRIC.name}",
        f"{duration(qrisp['seconds'])} / {duration(ours['seconds'])}",
        qrisp["seconds"] / ours["seconds"] if ours["error"] <= EPSILON else None,
        at_least=10,
    )
    successes = f"{qrisp['success']:.5f}; from its angles, {qrisp['success_from_angles']:.5f}"
    rows = [
        ["qlss_bloqs", duration(ours["seconds"]), number(ours["error"]), ""],
        [str(QRISP), duration(qrisp["seconds"]), number(qrisp["error"]), successes],
    ]
    return Result([figure], table(["Simulator", "Time", "Error", "Success"], rows))
