"""The scheduler keeps the workers busy, saves their results, and yields each finished point.

Tallies add up exactly, so shards can have any size without changing a result. They are sized by
measured time: long while there is plenty of work, and short towards the end, so that all workers
finish together.
"""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from spsim.engine.stats.summary import Summary
from spsim.engine.stats.tally import Tally
from spsim.results.store.shards import ShardStore, decode
from spsim.schedule import layout
from spsim.schedule.point import PointRun, WorkItem
from spsim.schedule.pool import Pool, Task, TaskResult
from spsim.schedule.work import USUAL_BUNDLE, Budget
from spsim.sweep.model import Point, Sweep

_SHORTEST, _UNTIMED, _LONGEST = 0.04, 0.25, 2.0  # seconds
_SHARDS_A_SECOND = 25  # on many workers, shards grow so that the driver gets no more than this
_DRIVER_SECONDS = 0.005  # roughly what a shard costs the driver
_SHARE_OF_RUN, _LONGEST_LATE = 0.005, 40.0


def longest_shard(workers: int, elapsed: float = 0.0) -> float:
    """Return the seconds that a shard should last at most, which bounds what a crash can lose.

    In a long run, shards grow to a small share of the `elapsed` seconds, which saves files.
    """
    return max(_LONGEST, workers / _SHARDS_A_SECOND, min(_SHARE_OF_RUN * elapsed, _LONGEST_LATE))


def _shortest_shard(workers: int, total: float) -> float:
    """Return the seconds below which shards would only queue at the driver, in so much work."""
    return max(_SHORTEST, min(workers * _DRIVER_SECONDS, math.sqrt(total * _DRIVER_SECONDS)))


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
        self._queued = 0.0  # the rough seconds of expected work that no worker has yet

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
                if task not in self._in_flight:
                    continue  # an earlier sweep on this pool started it ahead, and ended without it
                run, item = self._in_flight.pop(task)
                if isinstance(result, TaskResult):
                    self._accept(run, item, result)
                elif run in self._open:
                    run.reject(item, result)
                if run in self._open:
                    yield from self._advance(run)
            yield None

    def _fill(self) -> Iterator[Finished | Failed]:
        """Submit work from the open points, and open the next ones while there is room."""
        runs = iter(list(self._open))
        self._queued = self._cost_unopened + sum(run.cost_expected for run in self._open)
        while self.pool.has_room():
            run = next(runs, None)
            if run is None:
                if (point := next(self._unopened, None)) is None:
                    self._work_ahead()
                    return
                run = PointRun(self.sweep, point, self.shards)
                self._open[run] = _Pace()
                self._cost_unopened -= run.cost
                yield from self._advance(run)
                self._queued += run.cost_expected - run.cost
                if run not in self._open:  # all of it was saved
                    continue
            while self.pool.has_room() and (item := run.take(self._budget(run))):
                self._submit(run, item)

    def _work_ahead(self) -> None:
        """Give workers that would wait for a checkpoint the work that may follow it."""
        runs = deque(sorted(self._open, key=lambda run: -run.cost_expected))
        while runs and len(self._in_flight) < self.pool.workers and self.pool.has_room():
            run = runs.popleft()
            if item := run.take_ahead(self._budget(run)):
                self._submit(run, item)
                runs.append(run)

    def _submit(self, run: PointRun, item: WorkItem) -> None:
        self._queued -= item.piece.cost
        self._in_flight[item.task] = run, item
        self.pool.submit(item.task)

    def _budget(self, run: PointRun) -> Budget:
        few_units = self.pool.workers / (4 * len(self.sweep.points))
        return Budget(partial(self._shard_cost, run), few_units)

    def _shard_cost(self, run: PointRun, methods: int) -> float:
        """Return the rough seconds for a point's next shard, if that has so many methods."""
        workers, own, queued = self.pool.workers, self._open[run], max(self._queued, 0)
        pace, share = own if own.cost else self._pace, queued / (2 * workers)
        if not pace.cost:
            return max(min(_UNTIMED, share), _SHORTEST)
        longest = longest_shard(workers, self.seconds_computed / workers) / (1 if own.cost else 2)
        longest *= min(max(methods / USUAL_BUNDLE, 1), 2)  # a larger bundle makes more files
        factor = pace.seconds / pace.cost
        shortest = _shortest_shard(workers, self.seconds_computed + queued * factor)
        return max(min(longest, share * factor), shortest) / factor

    def _accept(self, run: PointRun, item: WorkItem, done: TaskResult) -> None:
        tallies = [self._saved(item.task, *pair) for pair in enumerate(done.tallies)]
        cost = item.piece.cost
        if run in self._open:
            run.accept(item, tallies)
            self._open[run].add(done.seconds, cost)
        self._pace.add(done.seconds, cost)
        self.cost_computed += cost
        self.seconds_computed += done.seconds
        self.shards_computed += 1

    def _saved(self, task: Task, index: int, result: bytes | Tally) -> Tally:
        """Return the tally of one of a task's methods, and save it if it came as a file."""
        if isinstance(result, Tally):
            return result
        assert self.shards
        self.shards.save(task.keys[index], task.shard.units, result)
        return decode(task.keys[index], task.shard.units, result)

    def _advance(self, run: PointRun) -> Iterator[Finished | Failed]:
        """Let a point pass the checkpoints that it can, and report its failures and its end."""
        summaries, point = run.result(), run.point
        if summaries is not None:
            del self._open[run]
            self.points_done += 1
        while run.failures:
            method, cause = run.failures.pop(0)
            number = next(number for number, place in point.runs.items() if place == method)
            yield Failed(point, str(self.sweep.candidates[number]), cause)
        if summaries is not None:
            yield Finished(point, summaries)
