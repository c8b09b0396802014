"""The time of a whole estimate must not grow with kappa."""

from functools import partial

from benchmarks.report import Figure, Result, duration
from benchmarks.timing import best_of, cold_seconds
from qlss_bloqs import LinearSystem, build_solver, estimate

ORACLES = {
    "symbolic": {},
    "numeric": {"n": 20, "a": 4, "T_A": 84, "T_cA": 88, "T_b": 0, "T_cb": 40, "w_A": 13, "w_b": 0},
}


def _estimate(kappa: float, oracles: dict[str, int]) -> None:
    estimate(build_solver(LinearSystem.symbolic(kappa=kappa, **oracles), 1e-6))


def _figure(kind: str) -> Figure:
    large, small = best_of(
        3, *(partial(cold_seconds, _estimate, kappa, ORACLES[kind]) for kappa in (1e12, 100))
    )
    return Figure(
        f"Estimate at kappa 1e12 / at 100, {kind} oracle costs",
        f"{duration(large)} / {duration(small)}",
        large / small,
        at_most=1.5,
    )


def run() -> Result:
    return Result([_figure(kind) for kind in ORACLES])
