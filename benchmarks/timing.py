"""What the benchmarks share."""

import math
import time
from dataclasses import dataclass
from statistics import median


@dataclass(frozen=True)
class Line:
    what: str
    value: float
    detail: str
    least: float = -math.inf
    most: float = math.inf
    unit: str = "×"

    def __str__(self):
        target = f"≥ {self.least:,g}" if self.least > 0 else f"≤ {self.most:,g}"
        target = target + self.unit if self.least > 0 or self.most < math.inf else ""
        missed = "" if self.least <= self.value <= self.most else " (missed)"
        value = f"{self.value:,.0f}" if self.value >= 100 else f"{self.value:.3g}"
        return f"| {self.what} | {target} | {value}{self.unit}{missed} | {self.detail} |"


def seconds_each(work, count):
    """A function that times `work(count)`, and gives the time for one."""

    def timed():
        started = time.perf_counter()
        work(count)
        return (time.perf_counter() - started) / count

    return timed


def ratio(what, first, second, *, repeats=7, **target):
    """`first` over `second`, timed in turn so that both meet the same machine, after a warm-up."""
    pairs = [(first(), second()) for _ in range(repeats + 1)][1:]
    a, b = (median(times) * 1e6 for times in zip(*pairs, strict=True))
    return Line(what, median(x / y for x, y in pairs), f"{a:,.0f} µs / {b:,.0f} µs", **target)
