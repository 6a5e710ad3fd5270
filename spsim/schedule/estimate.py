"""This module estimates how long a sweep will take, by timing a little of it."""

from dataclasses import replace

import numpy as np

from spsim.engine.cost import setup_seconds
from spsim.engine.shard import Failure, run_shard
from spsim.errors import LaunchError
from spsim.schedule import layout
from spsim.sweep.model import Point, Sweep

_TIMED_POINTS, _SECONDS = 4, 0.15


def core_seconds(sweep: Sweep, saved: list[list[float]]) -> float:
    """Return the seconds that one core would need for all unsaved work, if no point stops early.

    `saved[point][method]` is the share that the store has. A few points, spread over the grid, are
    timed, and the others are scaled by their rough cost.
    """
    left = {}
    for point, shares in zip(sweep.points, saved, strict=True):
        costs = layout.unit_costs(sweep, point, None)
        if missing := sum(cost * (1 - share) for cost, share in zip(costs, shares, strict=True)):
            left[point.index] = missing / sum(costs) * layout.point_cost(sweep, point)
    if not left:
        return 0.0
    indices = list(left)
    timed = sorted({indices[round(at)] for at in np.linspace(0, len(indices) - 1, _TIMED_POINTS)})
    paces = [_pace(sweep, sweep.points[i], saved[i]) for i in timed]
    return float(np.interp(indices, timed, paces) @ list(left.values()))


def _pace(sweep: Sweep, point: Point, saved: list[float]) -> float:
    """Time a point's unsaved methods, and return the real seconds for each estimated second."""
    methods = [i for i, share in enumerate(saved) if share < 1]
    drop, units = next(layout.parts(point, range(point.units)))
    costs = [layout.unit_costs(sweep, point, drop)[i] for i in methods]
    tried, setup = [point.methods[i] for i in methods], 0.0
    if drop is not None:  # what the drop needs once must not pass for the cost of each block
        tried = [replace(s, fitting_blocks=min(s.fitting_blocks, 1)) for s in tried]
        setup = sum(setup_seconds(s, sweep.catalogue, c) for s, c in zip(tried, costs, strict=True))

    def seconds(count: int) -> float:
        outcome = run_shard(layout.make_shard(sweep, point, tried, drop, range(count)))
        if isinstance(outcome, Failure):
            raise LaunchError(f"the trial at {point} failed:\n{outcome.cause}")
        return outcome.seconds

    count, taken = 1, seconds(1)
    if taken > _SECONDS and drop is not None:
        taken = seconds(1)  # what a drop needs only once is cached by now
    while taken < _SECONDS and count < len(units):
        count = min(4 * count, len(units))
        taken = seconds(count)
    return taken / (count * sum(costs) + setup)
