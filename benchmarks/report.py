"""Figures beside their targets, as Markdown."""

from collections.abc import Iterable, Sequence

from attrs import frozen


@frozen
class Figure:
    """One line of the summary. `value` is None where there was nothing valid to compare."""

    work: str
    measured: str
    value: float | None
    at_most: float | None = None
    at_least: float | None = None

    def cells(self) -> list[str]:
        return [self.work, self.measured, number(self.value), *self._verdict()]

    def _verdict(self) -> tuple[str, str]:
        if self.at_most is not None:
            target = f"at most {number(self.at_most)}"
            met = self.value is not None and self.value <= self.at_most
        elif self.at_least is not None:
            target = f"at least {number(self.at_least)}"
            met = self.value is not None and self.value >= self.at_least
        else:
            return "", ""
        return target, "met" if met else "**missed**"


@frozen
class Result:
    """A benchmark's lines of the summary, and a table of details if it has one."""

    figures: list[Figure]
    details: str = ""


def number(value: float | None) -> str:
    if value is None:
        return "none"
    if 100 <= value < 1e8:
        return f"{value:,.0f}"
    return f"{value:.3g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")


def duration(seconds: float) -> str:
    return f"{number(seconds)} s" if seconds >= 0.1 else f"{number(1000 * seconds)} ms"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def summary(figures: Iterable[Figure]) -> str:
    return table(["Work", "Measured", "Figure", "Target", "Verdict"], map(Figure.cells, figures))
