"""CPU time, which other work on the machine disturbs less than it does the clock."""

import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any


def timed(work: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    start = time.process_time()
    result = work(*arguments)
    return time.process_time() - start, result


def cpu_seconds(work: Callable[..., Any], *arguments: Any) -> float:
    return timed(work, *arguments)[0]


def in_new_process(work: Callable[..., Any], *arguments: Any) -> Any:
    """The result of `work` with every cache cold. Its module is imported before it starts."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def cold_seconds(work: Callable[..., Any], *arguments: Any) -> float:
    return in_new_process(cpu_seconds, work, *arguments)


def best_of(rounds: int, *measurements: Callable[[], float]) -> list[float]:
    """The least value of each. They take turns, so that a busy spell falls on all alike."""
    samples = [[measure() for measure in measurements] for _ in range(rounds)]
    return [min(column) for column in zip(*samples, strict=True)]
