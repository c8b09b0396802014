"""Find the norm with cheap probes, then guess it. Not in the paper: see docs/certificate.md."""

import json
import math
from collections.abc import Iterator
from functools import cache
from importlib import resources

import attrs
import numpy as np
from attrs import frozen

from qlss_bloqs.theory.certificate.certified_plan import CertifiedPlan, require_numbers
from qlss_bloqs.theory.certificate.probe_bounds import trust
from qlss_bloqs.theory.certificate.schedule import Certificate
from qlss_bloqs.theory.certificate.walk import ProbeWalk, Stage
from qlss_bloqs.theory.plan import (
    TYPICAL_GUESS,
    Cycle,
    Finding,
    Run,
    Tally,
    merged,
    scaled,
)

TABLE = "probed_schedules.json"
"""Walks for ranges of several widths, written by scripts/tune_schedules.py."""

_CELLS = 3072


@frozen
class Probed(CertifiedPlan[ProbeWalk]):
    """A probe's outcome shows whether the guess is high or low, at a fraction of a solve's cost."""

    def __attrs_post_init__(self) -> None:
        require_numbers(self.task, "probed")

    def _candidates(self) -> Iterator[ProbeWalk]:
        task = self.task
        width = math.log(task.high / task.low)
        row = next((row for row in _table() if row.width >= width), _table()[-1])
        stages = row.stages if row.width >= width else (_bisection(width), *row.stages)
        yield ProbeWalk(task.low, task.high, task.kappa, stages, row.ladders, cells=_CELLS)

    def _tally(self, schedule: ProbeWalk, half_degree: int, certificate: Certificate) -> Tally:
        probes = scaled(_probes(schedule), 1 / certificate.cycle_success)
        return {**probes, self._solve(TYPICAL_GUESS, half_degree): certificate.tries}

    def cycle(self) -> Cycle:
        solves: Tally = {self._solve(TYPICAL_GUESS): max(map(len, self.schedule.ladders))}
        return Cycle({**_probes(self.schedule), **solves}, self.certificate.cycle_success)

    def run(self, rng: np.random.Generator) -> Run[Finding]:
        ladders = self.schedule.ladders
        while True:
            position = yield from self._walk(rng)
            for rung in ladders[rng.integers(len(ladders))]:
                guess = _guess(position + rung, self.task.low, self.task.high)
                if (yield from self.filtered(self._solve(guess))).success:
                    return Finding(guess)

    def _walk(self, rng: np.random.Generator) -> Run[float]:
        """Probes, and returns an estimate of ln ||x||."""
        walk = self.schedule
        position = math.log(walk.low) + walk.width / 2
        for stage in walk.stages:
            probe = walk.probe(stage)
            for fall, rise in walk.whole_moves(stage):
                guess = _guess(position - stage.lag, 1.0, probe.kappa)
                falls = (yield attrs.evolve(probe, t=guess)).success
                overshoot = position - stage.lag - math.log(guess)
                if falls == (overshoot < 0) and rng.random() >= trust(overshoot):
                    falls = not falls
                position += walk.unit * (-fall if falls else rise)
        return position


def _guess(logarithm: float, low: float, high: float) -> float:
    return high if logarithm >= math.log(high) else min(max(math.exp(logarithm), low), high)


def _probes(walk: ProbeWalk) -> Tally:
    stages: list[Tally] = [{walk.probe(stage): len(stage.moves)} for stage in walk.stages]
    return merged(*stages)


def _bisection(width: float) -> Stage:
    """Narrows a range wider than the table's, with probes so shallow that they are nearly free."""
    saving = 1000
    halvings = math.ceil(math.log2(width))
    moves = [width / 2**level for level in range(2, halvings + 1)]
    return Stage(saving, 0.01, math.log(saving) / 2, tuple(zip(moves, moves, strict=True)))


@frozen
class _Row:
    width: float
    stages: tuple[Stage, ...]
    ladders: tuple[tuple[float, ...], ...]


@cache
def _table() -> list[_Row]:
    rows = json.loads(resources.files(__package__).joinpath(TABLE).read_text())
    return [
        _Row(
            row["width"],
            tuple(
                Stage(**{**stage, "moves": tuple(map(tuple, stage["moves"]))})
                for stage in row["stages"]
            ),
            tuple(map(tuple, row["ladders"])),
        )
        for row in rows
    ]
