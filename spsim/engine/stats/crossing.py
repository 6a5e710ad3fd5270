"""Finds where a sampled curve crosses a level, with a 95% interval.

Between two samples the curve is a straight line, on the scales on which it is straightest there.
The interval holds every x at which the level lies within the curve's own interval (Fieller's), and
is widened by how far a parabola through a third sample would move the crossing.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from spsim.engine.stats.intervals import half_width, student
from spsim.engine.stats.metrics import is_error_rate
from spsim.kernels.arrays import Array

COARSE_NOTE = "the grid is too coarse here: add points nearby"
UNSEEN_NOTE = "the next point has no errors, so only the two points bound it: raise blocks"
OPEN_NOTE = "the interval runs off the grid: extend it, or take more samples"
TWICE_NOTE = "it crosses more than once"


class AxisTransform(NamedTuple):
    """This maps values to a scale, such as the logarithmic one, and back."""

    forward: Callable[[Array], Array]
    inverse: Callable[[Array], Array]


LINEAR, LOG = AxisTransform(np.asarray, np.asarray), AxisTransform(np.log, np.exp)
# An error rate Q(√SINR) is straight against the SINR in dB.
Q_SCALE = AxisTransform(lambda p: -np.log(-special.ndtri(p)), lambda y: special.ndtr(-np.exp(-y)))


def scales_for(metric: str) -> list[AxisTransform]:
    """Return the scales on which a curve of this metric may be nearly straight."""
    if is_error_rate(metric):
        return [LOG, Q_SCALE]
    return [LINEAR] if metric.endswith("_db") else [LINEAR, LOG]


@dataclass(frozen=True)
class Offsets:
    """These say how far a curve lies above the level at each sample, on one scale."""

    value: Array
    half: Array  # of its interval
    terms: Sequence[Array | None]  # the jackknife's, at any scale

    def scaled_terms(self) -> list[Array | None]:
        """Return the jackknife's terms of each sample, rescaled to match its interval here."""
        return [
            None if each is None else each * (half / width if (width := half_width(each)) else 0.0)
            for each, half in zip(self.terms, self.half, strict=True)
        ]

    def __sub__(self, other: "Offsets") -> "Offsets":
        """Return one curve minus another, paired where both have the jackknife's terms."""
        with np.errstate(all="ignore"):
            half = np.hypot(self.half, other.half)
            terms: list[Array | None] = [None] * len(half)
            for i, (a, b) in enumerate(zip(self.scaled_terms(), other.scaled_terms(), strict=True)):
                if a is not None and b is not None and len(a) == len(b):
                    terms[i], half[i] = a - b, half_width(a - b)
            return Offsets(self.value - other.value, half, terms)


@dataclass(frozen=True)
class Crossing:
    """A crossing is an x at which a curve passes the level, with its 95% interval."""

    value: float
    low: float
    high: float
    rising: bool
    notes: tuple[str, ...] = ()
    terms: Array | None = None  # the jackknife's, in units of x
    curvature_error: float = 0.0  # how far a parabola would move it


def crossings(x: Array, gaps: Sequence[Offsets], *, in_db: bool = False) -> list[Crossing]:
    """Return every crossing of one curve, whose samples lie at the rising values `x`.

    `gaps` holds that curve on each scale to try. The first decides between which samples it
    crosses.
    """
    signs = np.sign(gaps[0].value)
    off = np.flatnonzero(abs(signs) == 1)
    changes = [i for i, j in itertools.pairwise(off) if signs[i] != signs[j]]
    again = (TWICE_NOTE,) if len(changes) > 1 else ()
    with np.errstate(all="ignore"):
        found = [_crossing(x, gaps, int(i), in_db) for i in changes]
    return [replace(each, notes=again + each.notes) for each in found]


def _crossing(x: Array, gaps: Sequence[Offsets], i: int, in_db: bool) -> Crossing:
    scales = [LOG, LINEAR] if x[0] > 0 and not in_db else [LINEAR]
    usable = [gap for gap in gaps if np.isfinite(gap.value[i : i + 2]).all()]
    rising = bool(gaps[0].value[i] < 0)
    if not usable:
        middle = float(scales[0].inverse(scales[0].forward(x[i : i + 2]).mean()))
        return Crossing(middle, x[i], x[i + 1], rising, (UNSEEN_NOTE,))
    fits = [(_shifts(s.forward(x), gap.value, i), s, gap) for gap in usable for s in scales]
    shifts, scale, gap = min(fits, key=lambda fit: max(map(abs, fit[0]), default=math.inf))
    u, y = scale.forward(x), gap.value
    t, step = y[i] / (y[i] - y[i + 1]), u[i + 1] - u[i]
    at, curvature_error = u[i] + t * step, step * float(np.mean(shifts or [0.0]))
    widening = step * max(map(abs, shifts), default=0.0)
    below, above = _interval_extent(u, gap, at)
    ends = at - math.hypot(below, widening), at + math.hypot(above, widening)
    value, low, high, moved = scale.inverse(np.array([at, *ends, at + curvature_error])).tolist()
    slope = (float(scale.inverse(np.array(at + 1e-6 * step))) - value) / (1e-6 * (y[i + 1] - y[i]))
    (a, b), terms = gap.scaled_terms()[i : i + 2], None
    if a is not None and b is not None and len(a) == len(b):
        terms = -slope * ((1 - t) * a + t * b)
    matters = abs(moved - value) > (0.1 if in_db else 0.02 * abs(value))
    coarse = not shifts or (matters and widening > min(below, above))
    notes: tuple[str, ...] = (COARSE_NOTE,) if coarse else ()
    if math.isinf(below + above):
        notes += (OPEN_NOTE,)
    return Crossing(value, low, high, rising, notes, terms, moved - value)


def _shifts(u: Array, y: Array, i: int) -> list[float]:
    """Return how far a parabola through each neighbouring sample moves the crossing, in steps."""
    step, slope = u[i + 1] - u[i], (y[i + 1] - y[i]) / (u[i + 1] - u[i])
    found = []
    for k in (k for k in (i - 1, i + 2) if 0 <= k < len(y) and np.isfinite(y[k])):
        curvature = ((y[k] - y[i]) / (u[k] - u[i]) - slope) / (u[k] - u[i + 1])
        t = y[i] / (y[i] - y[i + 1])
        found.append(float(np.clip(curvature * step * t * (1 - t) / slope, -t, 1 - t)))
    return found


def _band(u: Array, gap: Offsets) -> Iterator[tuple[Array, Array]]:
    """Yield places along each step, and the margin by which the interval there holds the level."""
    steps = np.flatnonzero(np.isfinite(gap.value[:-1]) & np.isfinite(gap.value[1:]))
    terms = gap.scaled_terms()
    for i in steps:
        # The line goes on for one step where there are no more samples.
        t = np.linspace(0 if i - 1 in steps else -1, 1 if i + 1 in steps else 2, 2001)
        a, b = terms[i : i + 2]
        if a is None or b is None or len(a) != len(b):  # as if their errors were the same
            half = abs(1 - t) * gap.half[i] + abs(t) * gap.half[i + 1]
        else:
            square = (1 - t) ** 2 * (a @ a) + t**2 * (b @ b) + 2 * t * (1 - t) * (a @ b)
            half = student(len(a)) * np.sqrt(np.maximum(square, 0))
        slack = half - abs((1 - t) * gap.value[i] + t * gap.value[i + 1])
        yield u[i] + t * (u[i + 1] - u[i]), slack


def _interval_extent(u: Array, gap: Offsets, at: float) -> tuple[float, float]:
    """Return how far below and above `at` the curve's interval still holds the level."""
    places, slack = map(np.concatenate, zip(*_band(u, gap), strict=True))
    found = []
    for side in (-1, 1):
        distance = side * (places - at)
        outside = distance[(distance > 0) & ~(slack >= 0)]
        found.append(float(outside.min()) if outside.size else math.inf)
    return found[0], found[1]
