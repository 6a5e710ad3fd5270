"""This module splits a point into series, and decides where the point may stop.

A series is what shards are cut from: either the blocks of one drop, or whole drops. Its units are
those blocks or drops. Neither the series nor the stops depend on the workers or on timing.

Costs are in rough seconds, which are estimated from the settings and not measured.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise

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
_FARTHEST = 4  # an interval this many times too wide says little about the units that it will take
_FIRST_PRUNED_DROPS, _FIRST_PRUNED_BLOCKS = 4, 64


def parts(point: Point, units: range) -> Iterator[tuple[int | None, range]]:
    """Split a range of a point's units by series, and yield (drop, range) for each.

    The range holds blocks of that drop or, if the drop is None, whole drops.
    """
    if point.drops == 1:
        yield 0, units
        return
    split = _split_drops(point)
    for drop in range(units.start, min(units.stop, split)):
        yield drop, range(point.blocks)
    if units.stop > split:
        yield None, range(max(units.start, split), units.stop)


def _split_drops(point: Point) -> int:
    """Return how many of a point's first drops are each a series of blocks."""
    return 1 if point.drops == 1 else _SPLIT_DROPS if point.blocks > _LONG_DROP else 0


def next_checkpoint(point: Point, until: Until | None, reached: int) -> int:
    """Return the number of units at which a point's precision is next tested.

    The first test comes at 256 units, and each later one at half as many again. A sweep without
    `until` has no test, and runs all of the point's units.
    """
    if until is None:
        return point.units
    return min(max(FIRST_CHECKPOINT, reached * 3 // 2), point.units)


def precision_checkpoints(sweep: Sweep, point: Point) -> list[int]:
    """Return the numbers of units, short of the point's own, at which `until` is tested."""
    return list(_growing(point.units)) if sweep.until else []


def prune_checkpoints(sweep: Sweep, point: Point) -> list[int]:
    """Return the numbers of units, short of the point's own, at which candidates can drop out.

    Drops double from 4 to 256. Blocks go from 64 straight to 256, since every shard of a drop
    repeats its set-up. From there on, these are every second or third checkpoint of `until`.
    """
    if not sweep.prunes:
        return []
    first, factor, step = (
        (_FIRST_PRUNED_DROPS, 2, 2) if point.drops > 1 else (_FIRST_PRUNED_BLOCKS, 4, 3)
    )
    early = []
    while first < min(FIRST_CHECKPOINT, point.units):
        early.append(first)
        first *= factor
    return early + list(_growing(point.units))[::step]


def _growing(ceiling: int) -> Iterator[int]:
    units = FIRST_CHECKPOINT
    while units < ceiling:
        yield units
        units = units * 3 // 2


def is_precise_enough(until: Until, summaries: Iterable[Summary]) -> bool:
    """Return whether more units would be wasted on every method that has the metric."""
    having = [each for each in summaries if until.metric in each.estimates]
    return bool(having) and all(_is_settled(until, each) for each in having)


def precision_outlook(until: Until, summaries: Iterable[Summary]) -> float:
    """Guess how many times the units so far `until` will need, up to a cautious limit."""
    worst = 0.0
    for each in summaries:
        if until.metric in each.estimates and not _is_settled(until, each):
            found = _sampled(until, each)
            half, target = (
                max(found.high - found.value, found.value - found.low),
                _target(until, found),
            )
            worst = max(worst, (half / target) ** 2 if half < _FARTHEST * target else _FARTHEST**2)
    return worst


def _target(until: Until, estimate: Estimate) -> float:
    return until.absolute or until.relative * abs(estimate.value)


def _meets_target(until: Until, e: Estimate) -> bool:
    return e.low == e.high or max(e.high - e.value, e.value - e.low) <= _target(until, e)


def _is_settled(until: Until, summary: Summary) -> bool:
    return _meets_target(until, _sampled(until, summary))


def _sampled(until: Until, summary: Summary) -> Estimate:
    """Return the estimate that `until` tests, which leaves out a large bias due to few blocks.

    More drops would not lower that bias.
    """
    found, shift = summary.estimates[until.metric], summary.shift(until.metric)
    if summary.drops > 1 and abs(shift) > _target(until, found) / 2:
        found = replace(found, low=found.low - min(shift, 0), high=found.high - max(shift, 0))
    return found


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


def method_costs(sweep: Sweep, point: Point) -> list[float]:
    """Return each method's rough seconds for a whole point, if nothing stops early."""
    whole = max(point.drops - _split_drops(point), 0)  # a split drop's set-up is not counted
    guesses = (cost.rough_seconds(s, sweep.catalogue) for s in point.methods)
    return [block * point.blocks * point.drops + once * whole for block, once in guesses]


def point_cost(sweep: Sweep, point: Point) -> float:
    """Return the rough seconds for a whole point, if nothing stops early."""
    return sum(method_costs(sweep, point))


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
    """Return, for each method, the share of a point's first `units` units that the store has.

    This is a quick look at the names of files. A candidate that seems to have dropped out, because
    it ends at a checkpoint which a rival has passed, counts as complete.
    """
    if shards.is_empty:
        return [0.0] * len(point.methods)
    saved = [_saved_units(sweep, point, s, shards, units) for s in point.methods]
    stops = prune_checkpoints(sweep, point)
    following = dict(pairwise([*stops, point.units]))
    needed = set() if stops else set(range(len(saved)))
    for places in sweep.places(point).values() if stops else ():
        farthest = max(saved[i] for i in places)
        for i in places:
            if saved[i] not in following or farthest < min(following[int(saved[i])], units):
                needed.add(i)
    return [count / units if i in needed else 1.0 for i, count in enumerate(saved)]


def _saved_units(sweep: Sweep, point: Point, s: Settings, shards: ShardStore, units: int) -> float:
    blocks = 0
    for drop, wanted in parts(point, range(units)):
        key = series_key(s, sweep.catalogue, sweep.seed, drop, point.blocks)
        if not (count := sum(map(len, shards.cover(key, wanted)))):
            break  # series are computed in order, so the later ones have little or nothing
        blocks += count * (point.blocks if drop is None else 1)
    return blocks / (point.blocks if point.drops > 1 else 1)
