"""This module tracks a running point: what is merged, what is in flight and what is left."""

from bisect import bisect_left
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import count

from spsim.engine.cost import setup_seconds
from spsim.engine.properties import properties_of
from spsim.engine.shard import Failure
from spsim.engine.stats.measured import MethodProperties
from spsim.engine.stats.summarise import summarise
from spsim.engine.stats.summary import Summary
from spsim.engine.stats.tally import Tally
from spsim.errors import explain
from spsim.results.store.shards import ShardStore
from spsim.schedule import layout
from spsim.schedule.pool import Task
from spsim.schedule.work import Budget, Piece, Round, Series
from spsim.sweep.model import Point, Sweep
from spsim.sweep.notes import caveats
from spsim.sweep.prune import Race
from spsim.version import code_digest

_FIRST_OUTLOOK = 4  # times the first checkpoint, for candidates that have not been judged yet


@dataclass(frozen=True)
class WorkItem:
    """A work item is a task, together with the piece and the round that its result is for."""

    task: Task
    piece: Piece
    round: Round


class PointRun:
    """A point's run hands out its shards, and summarises their tallies when all are back.

    It works in rounds. Each ends at a checkpoint, where candidates can drop out and the point can
    stop. Idle workers may go on past an undecided checkpoint, with the methods that will probably
    be needed there. Each round keeps its tallies apart until its turn, so no decision sees them.
    """

    def __init__(self, sweep: Sweep, point: Point, shards: ShardStore | None) -> None:
        self.sweep, self.point, self.shards = sweep, point, shards
        self.active_methods = set(range(len(point.methods)))  # neither failed nor dropped out
        self.failures: list[tuple[int, str]] = []  # methods and causes, for the scheduler to take
        self._left = layout.method_costs(sweep, point)
        self.cost = self.cost_left = sum(self._left)
        self._race = Race(sweep, point)
        self._prune_stops = layout.prune_checkpoints(sweep, point)
        self._precision_stops = layout.precision_checkpoints(sweep, point)
        self._stops = deque(sorted({*self._prune_stops, *self._precision_stops, point.units}))
        self._allocations = [sweep.catalogue.allocation_key(s) for s in point.methods]
        self._series: dict[int | None, Series] = {}
        self._rounds: deque[Round] = deque()
        self._opened = self._reached = 0  # the units that have a round, and that are in `_totals`
        self._totals: dict[int, Tally] = {}
        self._likely_end = float(layout.FIRST_CHECKPOINT if sweep.until else point.units)
        self._judged = _FIRST_OUTLOOK * self._stops[0]  # the units that the race's outlook scales
        self._horizons: dict[int, float] = {}  # by method: the units that it will probably get
        self._unit_costs = [cost / point.units for cost in self._left]
        self._taken = [0.0] * len(point.methods)  # the cost that was handed out or loaded
        self.cost_expected = 0.0  # what has yet to be handed out, up to the horizons
        self._admitted_until = 0  # rounds up to here have the methods that the horizons call for
        self._plan()

    def _decides(self, stop: int) -> bool:
        return stop in self._precision_stops or (stop in self._prune_stops and self._race.is_open)

    def _certain_rounds(self) -> Iterator[Round]:
        """Yield the open rounds that are needed whatever the next checkpoint decides."""
        for each in self._rounds:
            yield each
            if self._decides(each.units.stop):
                return

    def _plan(self) -> None:
        """Queue the work that is now certain, and guess how far each method will get."""
        while self._stops and not any(self._decides(each.units.stop) for each in self._rounds):
            self._open_round()
        for each in self._certain_rounds():
            self._admit(each, self.active_methods)
            certain = each.units.stop
        outlook, stops = self._race.outlook(), [*(r.units.stop for r in self._rounds), *self._stops]
        self._horizons, self.cost_expected = {}, 0.0
        for i in self.active_methods:
            guess = max(min(outlook[i] * self._judged, self._likely_end, stops[-1]), certain)
            self._horizons[i] = stops[bisect_left(stops, guess)]
            self.cost_expected += max(self._horizons[i] * self._unit_costs[i] - self._taken[i], 0)
        self._admitted_until = certain

    def _open_round(self) -> None:
        start, self._opened = self._opened, self._stops.popleft()
        self._rounds.append(Round(range(start, self._opened), self._allocations))

    def _admit(self, into: Round, methods: set[int]) -> None:
        """Merge what is saved of these methods in a round, and queue the rest."""
        new = sorted(methods - into.admitted)
        into.admitted.update(new)
        for drop, wanted in layout.parts(self.point, into.units) if new else ():
            series, missing = self._series_of(drop), defaultdict[range, list[int]](list)
            for i in new:
                edges = [wanted.start, *self._load(into, series, i, wanted), wanted.stop]
                for gap in filter(None, map(range, edges[::2], edges[1::2])):
                    missing[gap].append(i)
            for units, lacking in missing.items():
                into.queue_bundles(series, units, lacking)

    def _load(self, into: Round, series: Series, method: int, wanted: range) -> Iterator[int]:
        """Merge a method's saved shards, and yield the start and the stop of each in order."""
        for units in self.shards.cover(series.keys[method], wanted) if self.shards else ():
            if self.shards and (tally := self.shards.load(series.keys[method], units)):
                self._merge(into, series, method, units, tally)
                self._taken[method] += series.costs[method] * len(units)
                yield from (units.start, units.stop)

    def _merge(self, into: Round, series: Series, method: int, units: range, tally: Tally) -> None:
        into.merge(series, method, tally)
        self._left[method] -= series.costs[method] * len(units)
        self.cost_left -= series.costs[method] * len(units)

    def _series_of(self, drop: int | None) -> Series:
        if drop not in self._series:
            sweep, point, catalogue = self.sweep, self.point, self.sweep.catalogue
            keys = layout.series_keys(sweep, point, drop) if self.shards else []
            costs = layout.unit_costs(sweep, point, drop)
            series = self._series[drop] = Series(drop, keys, costs, [0.0] * len(costs), set())
            for i, s in enumerate(point.methods) if drop is not None else ():
                series.setups[i] = setup_seconds(s, catalogue, costs[i])
                if catalogue.receivers[s.method].frame == "hybrid":
                    series.unpartitioned.add(i)
        return self._series[drop]

    def take(self, budget: Budget) -> WorkItem | None:
        """Return the next work item that is certain to be needed, or None if none is ready."""
        return next(filter(None, (self._item(r, budget) for r in self._certain_rounds())), None)

    def take_ahead(self, budget: Budget) -> WorkItem | None:
        """Return a work item from beyond the next checkpoint, which may turn out to be wasted."""
        farthest = max(self._horizons.values(), default=0)
        for number in count(sum(1 for _ in self._certain_rounds())):
            if number == len(self._rounds) and self._opened < farthest:
                self._open_round()
            if number == len(self._rounds):
                break
            ahead = self._rounds[number]
            if ahead.has_failure or (stop := ahead.units.stop) > farthest:
                break
            if stop > self._admitted_until:
                self._admit(ahead, {i for i in self.active_methods if self._horizons[i] >= stop})
                self._admitted_until = stop
            if item := self._item(ahead, budget):
                return item
        return None

    def _item(self, source: Round, budget: Budget) -> WorkItem | None:
        if not (piece := source.take(budget)):
            return None
        series, settings = piece.series, (self.point.methods[i] for i in piece.methods)
        shard = layout.make_shard(self.sweep, self.point, settings, series.drop, piece.units)
        self.cost_expected = max(self.cost_expected - piece.cost, 0)
        for i in piece.methods:
            self._taken[i] += series.costs[i] * len(piece.units)
        known = tuple(map(series.known.get, piece.methods))
        keys = tuple(series.keys[i] for i in piece.methods) if series.keys else ()
        return WorkItem(Task(replace(shard, known=known), keys, code_digest()), piece, source)

    def _close(self, item: WorkItem) -> None:
        item.round.close(item.piece)
        for each in self._rounds:
            each.unblock()

    def accept(self, item: WorkItem, tallies: Iterable[Tally]) -> None:
        """Merge the tallies of a work item's methods."""
        self._close(item)
        for i, tally in zip(item.piece.methods, tallies, strict=True):
            if i in self.active_methods:
                self._merge(item.round, item.piece.series, i, item.piece.units, tally)

    def reject(self, item: WorkItem, failure: Failure) -> None:
        """Give up on the method at fault at this point, and queue the others again."""
        self._close(item)
        piece = item.piece
        needed = tuple(i for i in piece.methods if i in self.active_methods)
        if item.round not in self._certain_rounds():
            # The failure counts only if the method gets this far, and then it will recur.
            item.round.has_failure = True
            item.round.queue(replace(piece, methods=needed), first=True)
        elif failure.method is None and len(piece.methods) > 1:
            # A crash names no method, so find the one at fault by running each alone.
            for i in needed:
                item.round.queue(replace(piece, methods=(i,), alone=True), first=True)
        else:
            item.round.queue(replace(piece, methods=needed))
            self._fail(piece.methods[failure.method or 0], failure.cause)

    def _fail(self, method: int, cause: str) -> None:
        if method in self.active_methods:
            self.failures.append((method, cause))
            self._retire({method})

    def _retire(self, methods: set[int]) -> None:
        """Take methods that have failed or dropped out off all remaining work."""
        for i in methods & self.active_methods:
            self.active_methods.remove(i)
            self.cost_left -= self._left[i]
            self._totals.pop(i, None)
        for each in self._rounds if methods else ():
            each.keep_only(self.active_methods)

    def result(self) -> dict[int, Summary] | None:
        """Return each method's summary if the point is finished, and otherwise None.

        This passes every checkpoint whose round is complete, and opens the rounds that follow.
        """
        while self._rounds[0].is_complete(self.active_methods):
            self._add_to_totals(self._rounds.popleft())
            if (summaries := self._pass_checkpoint()) is not None:
                return self._race.with_losers(summaries)
            self._plan()
        return None

    def _add_to_totals(self, complete: Round) -> None:
        self._reached = complete.units.stop
        for i in sorted(self.active_methods):
            with self._own_metrics_of(i):
                for drop, tally in complete.tallies.pop(i).items():
                    is_split = drop is not None and self.point.drops > 1
                    part = tally.as_drop(drop or 0, self._properties(i)) if is_split else tally
                    self._totals[i] = self._totals[i] + part if i in self._totals else part

    def _pass_checkpoint(self) -> dict[int, Summary] | None:
        """Drop the candidates that are behind. Return the others' summaries if the point ends."""
        until, is_last = self.sweep.until, self._reached == self.point.units
        may_end = is_last or self._reached in self._precision_stops
        prunes = self._reached in self._prune_stops and self._race.is_open
        if not (may_end or prunes):
            return None
        found = self._summaries(self.active_methods if may_end else self._race.contenders)
        if prunes:
            self._retire(self._race.judge(found))
            self._judged = self._reached
        found = {i: each for i, each in found.items() if i in self.active_methods}
        if until:
            outlook = layout.precision_outlook(until, found.values())
            self._likely_end = max(outlook * self._reached, layout.FIRST_CHECKPOINT)
        if not self.active_methods or (is_last and not until):
            return found
        if until and may_end and (is_last or layout.is_precise_enough(until, found.values())):
            return {i: layout.note_imprecision(until, each) for i, each in found.items()}
        return None

    def _summaries(self, methods: set[int]) -> dict[int, Summary]:
        sweep, point, found = self.sweep, self.point, {}
        for i in sorted(methods & self.active_methods):
            with self._own_metrics_of(i):
                noted = list(caveats(sweep, point, point.methods[i]))
                found[i] = summarise(
                    self._totals[i], self._properties(i), self._blocks, sweep.named, noted
                )
        return found

    @contextmanager
    def _own_metrics_of(self, method: int) -> Iterator[None]:
        """Let an error in a plug-in's metric fail its method, and not the whole launch."""
        try:
            yield
        except Exception as error:
            if not self.point.methods[method].own_metrics:
                raise
            self._fail(method, explain(error))

    @property
    def _blocks(self) -> int:
        return self.point.blocks if self.point.drops > 1 else self._reached

    def _properties(self, method: int) -> MethodProperties:
        found = properties_of(self.point.methods[method], self.sweep.catalogue, self._blocks)
        samples = self.point.table and self.point.table.samples
        return replace(found, file_blocks=samples.blocks) if samples else found
