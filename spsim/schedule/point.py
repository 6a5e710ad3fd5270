"""This module tracks a running point: what is merged, what is in flight and what is left."""

from collections import Counter, defaultdict, deque
from dataclasses import dataclass, field, replace
from itertools import pairwise

from spsim.engine.cost import setup_seconds
from spsim.engine.properties import properties_of
from spsim.engine.stats.summarise import summarise
from spsim.engine.stats.summary import Summary
from spsim.engine.stats.tally import Tally
from spsim.errors import explain
from spsim.results.store.shards import ShardStore
from spsim.schedule import layout
from spsim.schedule.pool import Task
from spsim.sweep.model import Point, Sweep
from spsim.sweep.notes import caveats
from spsim.version import code_digest

_FIRST_SHARD_BLOCKS, _SETUPS = 16, 5


@dataclass(eq=False)
class SeriesProgress:
    """This record holds the merged tallies and the remaining work of one series.

    The series is the blocks of `drop` or, if that is None, the point's whole drops.
    """

    drop: int | None
    keys: list[str]  # for each method
    costs: list[float]
    tallies: dict[int, Tally] = field(default_factory=dict)  # by method
    pending: deque[tuple[range, tuple[int, ...]]] = field(default_factory=deque)
    in_flight: int = 0

    def merge(self, method: int, tally: Tally) -> None:
        self.tallies[method] = self.tallies[method] + tally if method in self.tallies else tally


@dataclass(frozen=True)
class WorkItem:
    """A work item is a task, together with the series and the methods that its result is for."""

    task: Task
    series: SeriesProgress
    methods: tuple[int, ...]

    @property
    def cost(self) -> float:
        return sum(self.series.costs[i] for i in self.methods) * len(self.task.shard.units)


class PointRun:
    """A point's run hands out its shards, and summarises their tallies when all are back.

    It works in rounds. Each ends at a checkpoint, where the point stops if it is precise enough.
    """

    def __init__(self, sweep: Sweep, point: Point, shards: ShardStore | None) -> None:
        self.sweep, self.point, self.shards = sweep, point, shards
        self.series: dict[int | None, SeriesProgress] = {}
        self.active_methods = set(range(len(point.methods)))  # the methods that have not failed
        self.unscored: dict[int, str] = {}  # those whose own metric failed, with the cause
        self.reached = 0
        self.cost = self.cost_left = layout.point_cost(sweep, point)
        self.cost_pending = 0.0
        self._hybrid = [
            sweep.catalogue.receivers[s.method].frame == "hybrid" for s in point.methods
        ]
        self._open_round()

    def _series(self, drop: int | None) -> SeriesProgress:
        if drop not in self.series:
            sweep, point = self.sweep, self.point
            keys = layout.series_keys(sweep, point, drop)
            self.series[drop] = SeriesProgress(drop, keys, layout.unit_costs(sweep, point, drop))
        return self.series[drop]

    def _open_round(self) -> None:
        """Merge what is saved up to the next checkpoint, and queue the rest."""
        start = self.reached
        self.reached = layout.next_checkpoint(self.point, self.sweep.until, start)
        for drop, wanted in layout.parts(self.point, range(start, self.reached)):
            series = self._series(drop)
            # By unit and method: +1 where a saved range starts, and -1 where it stops.
            changes = defaultdict[int, Counter[int]](Counter)
            for i in self.active_methods:
                for units in self.shards.cover(series.keys[i], wanted) if self.shards else ():
                    if self.shards and (tally := self.shards.load(series.keys[i], units)):
                        series.merge(i, tally)
                        self.cost_left -= series.costs[i] * len(units)
                        changes[units.start][i] += 1
                        changes[units.stop][i] -= 1
            saved: Counter[int] = Counter()
            for low, high in pairwise(sorted({wanted.start, wanted.stop, *changes})):
                saved.update(changes[low])
                missing = tuple(i for i in sorted(self.active_methods) if not saved[i])
                self.queue(series, range(low, high), missing)

    def queue(
        self, series: SeriesProgress, units: range, methods: tuple[int, ...], *, first: bool = False
    ) -> None:
        """Add work for those of the methods that have not failed."""
        methods, pending = tuple(i for i in methods if i in self.active_methods), series.pending
        if not methods:
            return
        self.cost_pending += sum(series.costs[i] for i in methods) * len(units)
        if first:
            pending.appendleft((units, methods))
        elif pending and pending[-1][1] == methods and pending[-1][0].stop == units.start:
            pending[-1] = range(pending[-1][0].start, units.stop), methods
        else:
            pending.append((units, methods))

    def abandon_method(self, method: int) -> None:
        """Leave a method that failed out of all remaining work."""
        self.active_methods.remove(method)
        self.cost_pending = 0.0
        for series in self.series.values():
            pending, series.pending = series.pending, deque()
            for units, methods in pending:
                self.queue(series, units, methods)

    def take(self, cost: float) -> WorkItem | None:
        """Return the next work item, of about this many rough seconds, or None if none is ready."""
        for series in self.series.values():
            if not series.pending:
                continue
            units, methods = series.pending[0]
            unit_cost = sum(series.costs[i] for i in methods)
            nearly_all = 1.25 * cost >= unit_cost * len(units)
            size = len(units) if nearly_all else int(cost / unit_cost) or 1
            if series.drop is not None:  # so that what each shard repeats stays a small part
                setups = (
                    setup_seconds(self.point.methods[i], self.sweep.catalogue, series.costs[i])
                    for i in methods
                )
                size = max(size, int(_SETUPS * sum(setups) / unit_cost))
            unpartitioned = any(self._hybrid[i] and i not in series.tallies for i in methods)
            if series.drop is not None and unpartitioned:
                # A drop's partitions are found by one short shard, and handed to all the others.
                if series.in_flight:
                    continue
                size = min(size, _FIRST_SHARD_BLOCKS)
            series.pending.popleft()
            if units[size:]:
                series.pending.appendleft((units[size:], methods))
            series.in_flight += 1
            item = WorkItem(self._task(series, units[:size], methods), series, methods)
            self.cost_pending -= item.cost
            return item
        return None

    def _task(self, series: SeriesProgress, units: range, methods: tuple[int, ...]) -> Task:
        drop, settings = series.drop, (self.point.methods[i] for i in methods)
        shard = layout.make_shard(self.sweep, self.point, settings, drop, units)
        known = tuple(
            series.tallies[i].drop_properties if drop is not None and i in series.tallies else None
            for i in methods
        )
        keys = tuple(series.keys[i] for i in methods)
        return Task(replace(shard, known=known), keys, code_digest())

    def result(self) -> dict[int, Summary] | None:
        """Return each method's summary if the point is finished, and otherwise None.

        At a checkpoint where the point is not yet precise enough, this opens the next round.
        """
        while not any(series.pending or series.in_flight for series in self.series.values()):
            summaries = self._summaries()
            until = self.sweep.until
            if not (summaries and until):
                return summaries
            at_ceiling = self.reached == self.point.units
            if at_ceiling or layout.is_precise_enough(until, summaries.values()):
                return {i: layout.note_imprecision(until, each) for i, each in summaries.items()}
            self._open_round()
        return None

    def _summaries(self) -> dict[int, Summary]:
        whole, found = self._series(None if self.point.drops > 1 else 0), {}
        for i in sorted(self.active_methods):
            try:
                found[i] = self._summary(i, whole)
            except Exception as error:
                if not self.point.methods[i].own_metrics:
                    raise
                self.unscored[i] = explain(error)
                self.abandon_method(i)
        self.series = {whole.drop: whole}
        return found

    def _summary(self, i: int, whole: SeriesProgress) -> Summary:
        sweep, point, s = self.sweep, self.point, self.point.methods[i]
        blocks = point.blocks if point.drops > 1 else self.reached
        properties = properties_of(s, sweep.catalogue, blocks)
        if point.table and point.table.samples:
            properties = replace(properties, file_blocks=point.table.samples.blocks)
        for drop, series in self.series.items():
            if drop is not None and series is not whole:
                whole.merge(i, series.tallies[i].as_drop(drop, properties))
        noted = list(caveats(sweep, point, s))
        return summarise(whole.tallies[i], properties, blocks, sweep.named, noted)
