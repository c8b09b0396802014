"""The T gates of the main example, and what the lean circuits save over the paper's."""

from benchmarks.report import Figure, Result, number
from qlss_bloqs import LinearSystem, build_solver, estimate

SYSTEM, EPSILON = "poisson:1024x1024", 1e-6


def run() -> Result:
    system = LinearSystem.load(SYSTEM)
    default = estimate(build_solver(system, EPSILON))
    lean, paper = (
        estimate(build_solver(system, EPSILON, norm="exact", circuits=circuits))
        for circuits in ("lean", "paper")
    )
    return Result(
        [
            Figure(
                f"T gates, `{SYSTEM}`, norm unknown",
                f"`{default.method}`, {number(default.queries)} queries",
                default.t_count,
                at_most=5e9,
            ),
            Figure(
                "T gates a query, norm known",
                f"{number(lean.t_count)} / {number(lean.queries)}",
                lean.t_count / lean.queries,
                at_most=470,
            ),
            Figure(
                "Calls to U_b, lean / paper circuits",
                f"{number(lean.b_queries)} / {number(paper.b_queries)}",
                lean.b_queries / paper.b_queries,
                at_most=0.51,
            ),
            Figure(
                "T gates, lean / paper circuits",
                f"{number(lean.t_count)} / {number(paper.t_count)}",
                lean.t_count / paper.t_count,
                at_most=0.55,
            ),
        ]
    )
