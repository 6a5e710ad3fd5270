"""The scheduler keeps the workers busy, saves their results, and yields each finished point.

Tallies add up exactly, so shards can have any size without changing a result. They are sized by
measured time: long while there is plenty of work, and short towards the end, so that all workers
finish together.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from spsim.engine.shard import Failure
from spsim.engine.stats.summary import Summary
from spsim.results.store.shards import ShardStore, decode
from spsim.schedule import layout
from spsim.schedule.point import PointRun, WorkItem
from spsim.schedule.pool import Pool, Task, TaskResult
from spsim.sweep.model import Point, Sweep

_SHORTEST, _UNTIMED, _LONGEST = 0.04, 0.25, 2.0  # seconds
_SHARDS_A_SECOND = 25  # on many workers, shards grow so that the driver gets no more than this


def longest_shard(workers: int) -> float:
    """Return the seconds that a shard should last at most, which bounds what a crash can lose."""
    return max(_LONGEST, workers / _SHARDS_A_SECOND)


@dataclass(frozen=True)
class Finished:
    """This event reports that a point is finished, with the summary of each method."""

    point: Point
    summaries: dict[int, Summary]  # by their place in `point.methods`; one that failed has none


@dataclass(frozen=True)
class Failed:
    """This event reports that one method failed at one point. The other methods go on."""

    point: Point
    method: str
    cause: str

    @property
    def subject(self) -> str:
        """Return the method and the point, as a message names them."""
        return self.method + (f" at {self.point}" if self.point.coordinates else "")


@dataclass
class _Pace:
    """The pace is the ratio of measured to rough seconds, with more weight on recent shards."""

    seconds: float = 0.0
    cost: float = 0.0

    def add(self, seconds: float, cost: float) -> None:
        self.seconds, self.cost = 0.7 * self.seconds + max(seconds, 1e-6), 0.7 * self.cost + cost


class Scheduler:
    """A scheduler runs a sweep on a pool as it is iterated over, and reuses any saved shards.

    It yields an event for each finished point and each failed method. In between it yields None, so
    that the caller can show progress.
    """

    def __init__(self, sweep: Sweep, pool: Pool, shards: ShardStore | None = None) -> None:
        self.sweep, self.pool, self.shards = sweep, pool, shards
        self.cost = self._cost_unopened = sum(layout.point_cost(sweep, p) for p in sweep.points)
        self.cost_computed = self.seconds_computed = 0.0
        self.shards_computed = self.points_done = 0
        self._unopened = iter(sweep.points)
        self._open: dict[PointRun, _Pace] = {}
        self._in_flight: dict[Task, tuple[PointRun, WorkItem]] = {}
        self._pace = _Pace()

    @property
    def cost_left(self) -> float:
        """Return the rough seconds of work that are left, if no point stops early."""
        return max(self._cost_unopened + sum(run.cost_left for run in self._open), 0.0)

    @property
    def share_done(self) -> float:
        return max(1 - self.cost_left / self.cost, 0.0)

    def __iter__(self) -> Iterator[Finished | Failed | None]:
        while True:
            yield from self._fill()
            if not self._open:
                return
            for task, result in self.pool.collect():
                run, item = self._in_flight.pop(task)
                item.series.in_flight -= 1
                if isinstance(result, TaskResult):
                    self._accept(run, item, result)
                else:
                    yield from self._fail(run, item, result)
                yield from self._finish(run)
            yield None

    def _fill(self) -> Iterator[Finished | Failed]:
        """Submit work from the open points, and open the next ones while there is room."""
        runs = iter(list(self._open))
        queued = self._cost_unopened + sum(run.cost_pending for run in self._open)
        while self.pool.has_room():
            run = next(runs, None)
            if run is None:
                if (point := next(self._unopened, None)) is None:
                    return
                run = PointRun(self.sweep, point, self.shards)
                self._open[run] = _Pace()
                self._cost_unopened -= run.cost
                queued += run.cost_pending - run.cost
                if finished := self._finish(run):  # all of it was saved
                    yield from finished
                    continue
            while self.pool.has_room() and (item := run.take(self._shard_cost(run, queued))):
                queued -= item.cost
                self._in_flight[item.task] = run, item
                self.pool.submit(item.task)

    def _shard_cost(self, run: PointRun, queued: float) -> float:
        workers, own = self.pool.workers, self._open[run]
        pace = own if own.cost else self._pace
        if not pace.cost:
            return max(min(_UNTIMED, queued / (2 * workers)), _SHORTEST)
        longest = longest_shard(workers) / (1 if own.cost else 2)
        factor = pace.seconds / pace.cost
        return max(min(longest, queued * factor / (2 * workers)), _SHORTEST) / factor

    def _accept(self, run: PointRun, item: WorkItem, done: TaskResult) -> None:
        units = item.task.shard.units
        for method, key, content in zip(item.methods, item.task.keys, done.files, strict=True):
            if self.shards:
                self.shards.save(key, units, content)
            item.series.merge(method, decode(key, units, content))
        run.cost_left -= item.cost
        self._open[run].add(done.seconds, item.cost)
        self._pace.add(done.seconds, item.cost)
        self.cost_computed += item.cost
        self.seconds_computed += done.seconds
        self.shards_computed += 1

    def _fail(self, run: PointRun, item: WorkItem, failure: Failure) -> Iterator[Failed]:
        """Give up on the method at fault at this point, and try the others again."""
        units = item.task.shard.units
        if failure.method is None and len(item.methods) > 1:
            # A crash names no method, so find the one at fault by running each alone.
            for method in item.methods:
                run.queue(item.series, units, (method,), first=True)
            return
        culprit = item.methods[failure.method or 0]
        run.queue(item.series, units, item.methods)
        if culprit in run.active_methods:
            yield self._failed(run.point, culprit, failure.cause)
            run.abandon_method(culprit)

    def _failed(self, point: Point, method: int, cause: str) -> Failed:
        number = next(number for number, place in point.runs.items() if place == method)
        return Failed(point, str(self.sweep.candidates[number]), cause)

    def _finish(self, run: PointRun) -> list[Finished | Failed]:
        if (summaries := run.result()) is None:
            return []
        del self._open[run]
        self.points_done += 1
        failures = (self._failed(run.point, *pair) for pair in run.unscored.items())
        return [*failures, Finished(run.point, summaries)]
