"""This module estimates how long a sweep will take, by timing a little of it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from statistics import fmean

import numpy as np

from spsim.engine.cost import setup_seconds
from spsim.engine.stats.measured import UATF_BLOCKS
from spsim.schedule import layout
from spsim.schedule.trial import Trial, paces
from spsim.schedule.work import bundles
from spsim.sweep.model import Point, Sweep

UNTIMED_NOTE = (
    "No trial ended in time, so the estimate is a rough guess from the settings alone. Either the "
    "code was still compiling, as it does at first on each machine, or one drop takes seconds."
)
# Where the trials lie in the sweep's cost. Any first few of these are spread over all of it.
_PLACES = np.array([9, 1, 13, 5, 11, 3, 15, 7]) / 16
_SECONDS = 5.0  # for all trials, with the start of their process
_DROP_COST, _MOST_DROPS, _MOST_BLOCKS = 0.3, 1024, 16384


def core_seconds(
    sweep: Sweep, saved: list[list[float]], notify: Callable[[str], None] = lambda note: None
) -> float:
    """Return the seconds that one core would need for all unsaved work, if nothing stops early.

    `saved[point][method]` is the share that the store has. A few bundles of methods are timed, each
    picked with a chance in proportion to its rough cost, and the rest is scaled by their mean pace.
    The trials end after a few seconds. If none has a result by then, `notify` is told so.
    """
    left = [
        [cost * (1 - share) for cost, share in zip(layout.method_costs(sweep, p), own, strict=True)]
        for p, own in zip(sweep.points, saved, strict=True)
    ]
    totals = list(map(sum, left))
    if not any(totals):
        return 0.0
    picks = []
    for place in _PLACES:
        index, within = _locate(totals, place)
        picks.append((index, _bundle_at(sweep, sweep.points[index], left[index], within)))
    distinct = list(dict.fromkeys(picks))
    trials = [_trial(sweep, sweep.points[index], methods) for index, methods in distinct]
    found = {distinct[number]: pace for number, pace in paces(trials, _SECONDS).items()}
    if not found:
        notify(UNTIMED_NOTE)
    pace = fmean([found[pick] for pick in picks if pick in found] or [1])
    return sum(totals) * pace / (sweep.excerpt.share if sweep.excerpt else 1)


def _locate(costs: Sequence[float], share: float) -> tuple[int, float]:
    """Return the item at this share of the costs' sum, and how far into that item it lies."""
    ends = np.cumsum(costs)
    index = int(np.searchsorted(ends[:-1], share * ends[-1], side="right"))
    return index, min(1 - (ends[index] - share * ends[-1]) / costs[index], 0.999)


def _bundle_at(sweep: Sweep, point: Point, left: list[float], share: float) -> tuple[int, ...]:
    allocations = [sweep.catalogue.allocation_key(s) for s in point.methods]
    found = list(bundles((i for i, cost in enumerate(left) if cost), allocations))
    return found[_locate([sum(left[i] for i in each) for each in found], share)[0]]


def _trial(sweep: Sweep, point: Point, methods: tuple[int, ...]) -> Trial:
    point = replace(point, methods=tuple(point.methods[i] for i in methods))
    drop, units = next(layout.parts(point, range(point.units)))
    costs, setup = layout.unit_costs(sweep, point, drop), 0.0
    if drop is not None:  # what the drop needs once must not pass for the cost of each block
        tried = [replace(s, fitting_blocks=min(s.fitting_blocks, 1)) for s in point.methods]
        setup = sum(setup_seconds(s, sweep.catalogue, c) for s, c in zip(tried, costs, strict=True))
        shard = layout.make_shard(sweep, point, tried, drop, units[:_MOST_BLOCKS])
        return Trial(str(point), shard, sum(costs), setup)
    blocks = max(int(point.blocks * _DROP_COST / sum(costs)), UATF_BLOCKS)
    if blocks < point.blocks:  # a long drop is timed on fewer blocks
        tried = [replace(s, fitting_blocks=min(s.fitting_blocks, blocks)) for s in point.methods]
        point = replace(point, blocks=blocks, methods=tuple(tried))
    shard = layout.make_shard(sweep, point, point.methods, None, units[:_MOST_DROPS])
    return Trial(str(point), shard, sum(layout.unit_costs(sweep, point, None)), setup)
