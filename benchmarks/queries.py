"""Expected queries with the norm known, against Qrisp's Dalzell solver."""

from benchmarks.environments import QRISP
from benchmarks.report import Figure, Result, number, table
from benchmarks.small_systems import NON_SYMMETRIC, POISSON
from qlss_bloqs import build_solver, estimate

SOLVES = [(case, epsilon) for case in (POISSON, NON_SYMMETRIC) for epsilon in (1e-3, 1e-6)]


def run() -> Result:
    requests = [case.for_qrisp(epsilon) for case, epsilon in SOLVES]
    answers = QRISP.run("qrisp_solver.py", task="count", solves=requests)
    figures, rows = [], []
    for (case, epsilon), qrisp in zip(SOLVES, answers, strict=True):
        ours = estimate(build_solver(case.system(), epsilon, norm="exact"))
        theirs, solve = qrisp["calls"] / qrisp["success"], f"{case.name} at {number(epsilon)}"
        figures.append(
            Figure(
                f"Queries, Qrisp / ours, {solve}",
                f"{theirs:.1f} / {ours.queries:.1f}",
                theirs / ours.queries,
                at_least=1.6,
            )
        )
        columns = [qrisp[key] for key in ("alpha", "calls", "success", "error")]
        rows.append(
            [solve, *map(number, [*columns, ours.encoding.alpha, ours.longest_circuit.queries])]
        )
    header = ["Solve", f"{QRISP}: alpha", "Calls", "Success", "Error", "Ours: alpha", "Calls"]
    return Result(figures, table(header, rows))
