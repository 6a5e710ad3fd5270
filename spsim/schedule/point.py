"""This module tracks a running point: what is merged, what is in flight and what is left."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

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
from spsim.schedule.work import Budget, Piece, Round, Series, bundles
from spsim.sweep.model import Point, Sweep
from spsim.sweep.notes import caveats
from spsim.sweep.prune import Race
from spsim.version import code_digest

_ROUNDS_AHEAD = 2


@dataclass(frozen=True)
class WorkItem:
    """A work item is a task, together with the piece and the round that its result is for."""

    task: Task
    piece: Piece
    round: Round


class PointRun:
    """A point's run hands out its shards, and summarises their tallies when all are back.

    It works in rounds. Each ends at a checkpoint, where candidates can drop out and the point can
    stop. Idle workers may start on the rounds after a checkpoint that is still undecided. Each
    round keeps its tallies apart until then, so no decision sees them.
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
        self._open_certain_rounds()

    def _decides(self, stop: int) -> bool:
        return stop in self._precision_stops or (stop in self._prune_stops and self._race.is_open)

    def _certain_rounds(self) -> Iterator[Round]:
        """Yield the open rounds that are needed whatever the next checkpoint decides."""
        for each in self._rounds:
            yield each
            if self._decides(each.stop):
                return

    @property
    def cost_pending(self) -> float:
        """Return the rough seconds of the work that is queued and certain to be needed."""
        return sum(each.cost_pending for each in self._certain_rounds())

    def _open_certain_rounds(self) -> None:
        while self._stops and not any(self._decides(each.stop) for each in self._rounds):
            self._open_round()

    def _open_round(self) -> None:
        """Merge what is saved up to the next checkpoint, and queue the rest."""
        self._rounds.append(opened := Round(self._stops.popleft()))
        start, self._opened = self._opened, opened.stop
        for drop, wanted in layout.parts(self.point, range(start, opened.stop)):
            series = self._series_of(drop)
            missing = defaultdict[range, list[int]](list)
            for i in sorted(self.active_methods):
                edges = [wanted.start, *self._load(opened, series, i, wanted), wanted.stop]
                for gap in filter(None, map(range, edges[::2], edges[1::2])):
                    missing[gap].append(i)
            for units, methods in missing.items():
                for bundle in bundles(methods, self._allocations):
                    opened.queue(Piece(series, units, bundle))

    def _load(self, into: Round, series: Series, method: int, wanted: range) -> Iterator[int]:
        """Merge a method's saved shards, and yield the start and the stop of each in order."""
        for units in self.shards.cover(series.keys[method], wanted) if self.shards else ():
            if self.shards and (tally := self.shards.load(series.keys[method], units)):
                self._merge(into, series, method, units, tally)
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
        first = sum(1 for _ in self._certain_rounds())
        for number in range(first, first + _ROUNDS_AHEAD):
            if number == len(self._rounds):
                if not self._stops:
                    break
                self._open_round()
            if self._rounds[number].has_failure:
                break
            if item := self._item(self._rounds[number], budget):
                return item
        return None

    def _item(self, source: Round, budget: Budget) -> WorkItem | None:
        if not (piece := source.take(budget)):
            return None
        series, settings = piece.series, (self.point.methods[i] for i in piece.methods)
        shard = layout.make_shard(self.sweep, self.point, settings, series.drop, piece.units)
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
            each.keep_only(self.active_methods, self._allocations)

    def result(self) -> dict[int, Summary] | None:
        """Return each method's summary if the point is finished, and otherwise None.

        This passes every checkpoint whose round is complete, and opens the rounds that follow.
        """
        while self._rounds[0].is_complete(self.active_methods):
            self._add_to_totals(self._rounds.popleft())
            if (summaries := self._pass_checkpoint()) is not None:
                return self._race.with_losers(summaries)
            self._open_certain_rounds()
        return None

    def _add_to_totals(self, complete: Round) -> None:
        self._reached = complete.stop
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
        found = {i: each for i, each in found.items() if i in self.active_methods}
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
