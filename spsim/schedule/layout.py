"""This module splits a point into series, and decides where the point may stop.

A series is what shards are cut from: either the blocks of one drop, or whole drops. Its units are
those blocks or drops. Neither the series nor the stops depend on the workers or on timing.

Costs are in rough seconds, which are estimated from the settings and not measured.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from spsim.engine import cost
from spsim.engine.shard import Shard
from spsim.engine.stats.notes import BIASED_STOP_NOTE, CEILING_NOTE
from spsim.engine.stats.summary import Estimate, Summary
from spsim.model.settings import Settings
from spsim.results.store.shards import ShardStore, series_key
from spsim.sweep.model import Point, Sweep, Until

# So that a few long drops can fill many workers, the first drops of more than this many blocks
# are each split into ranges of blocks.
_LONG_DROP, _SPLIT_DROPS = 1000, 64
FIRST_CHECKPOINT = 256


def parts(point: Point, units: range) -> Iterator[tuple[int | None, range]]:
    """Split a range of a point's units by series, and yield (drop, range) for each.

    The range holds blocks of that drop or, if the drop is None, whole drops.
    """
    if point.drops == 1:
        yield 0, units
        return
    split = _SPLIT_DROPS if point.blocks > _LONG_DROP else 0
    for drop in range(units.start, min(units.stop, split)):
        yield drop, range(point.blocks)
    if units.stop > split:
        yield None, range(max(units.start, split), units.stop)


def next_checkpoint(point: Point, until: Until | None, reached: int) -> int:
    """Return the number of units at which a point's precision is next tested.

    The first test comes at 256 units, and each later one at half as many again. A sweep without
    `until` has no test, and runs all of the point's units.
    """
    if until is None:
        return point.units
    return min(max(FIRST_CHECKPOINT, reached * 3 // 2), point.units)


def is_precise_enough(until: Until, summaries: Iterable[Summary]) -> bool:
    """Return whether more units would be wasted on every method that has the metric."""
    having = [each for each in summaries if until.metric in each.estimates]
    return bool(having) and all(_is_settled(until, each) for each in having)


def _target(until: Until, estimate: Estimate) -> float:
    return until.absolute or until.relative * abs(estimate.value)


def _meets_target(until: Until, e: Estimate) -> bool:
    return e.low == e.high or max(e.high - e.value, e.value - e.low) <= _target(until, e)


def _is_settled(until: Until, summary: Summary) -> bool:
    """Return whether a metric meets its target, apart from a large bias due to few blocks.

    More drops would not lower that bias.
    """
    found, shift = summary.estimates[until.metric], summary.shift(until.metric)
    if summary.drops > 1 and abs(shift) > _target(until, found) / 2:
        found = replace(found, low=found.low - min(shift, 0), high=found.high - max(shift, 0))
    return _meets_target(until, found)


def note_imprecision(until: Until, summary: Summary) -> Summary:
    """Return the summary with a note on the metric, if that is not known tightly enough."""
    found = summary.estimates.get(until.metric)
    if found is None or _meets_target(until, found):
        return summary
    note = BIASED_STOP_NOTE if _is_settled(until, summary) else CEILING_NOTE
    noted = {until.metric: found.noted(note)}
    return replace(summary, estimates=summary.estimates | noted)


def unit_costs(sweep: Sweep, point: Point, drop: int | None) -> list[float]:
    """Return each method's rough seconds for one unit of a series."""
    guesses = (cost.rough_seconds(s, sweep.catalogue) for s in point.methods)
    return [block if drop is not None else block * point.blocks + once for block, once in guesses]


def point_cost(sweep: Sweep, point: Point) -> float:
    """Return the rough seconds for a whole point, if it does not stop early."""
    return sum(
        sum(unit_costs(sweep, point, d)) * len(r) for d, r in parts(point, range(point.units))
    )


def series_keys(sweep: Sweep, point: Point, drop: int | None) -> list[str]:
    """Return the key under which each method's shards of a series are saved."""
    return [series_key(s, sweep.catalogue, sweep.seed, drop, point.blocks) for s in point.methods]


def make_shard(
    sweep: Sweep, point: Point, methods: Iterable[Settings], drop: int | None, units: range
) -> Shard:
    """Return the shard that runs these methods on a range of a series' units."""
    drops = units if drop is None else range(drop, drop + 1)
    return Shard(
        methods=tuple(methods),
        seed=sweep.seed,
        units=units,
        drop=drop,
        blocks=point.blocks,
        table=point.table and point.table.of_drops(drops.start, drops.stop),
        plugins=sweep.plugins,
    )


def saved_shares(sweep: Sweep, point: Point, shards: ShardStore, units: int) -> list[float]:
    """Return, for each method, the share of a point's first `units` units that the store has."""
    blocks = [0] * len(point.methods)
    for drop, wanted in parts(point, range(units)):
        for i, key in enumerate(series_keys(sweep, point, drop)):
            count = sum(map(len, shards.cover(key, wanted)))
            blocks[i] += count * (point.blocks if drop is None else 1)
    return [count / (units * (point.blocks if point.drops > 1 else 1)) for count in blocks]
