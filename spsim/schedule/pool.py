"""This module defines what the scheduler asks of workers, and a pool that needs no Ray."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from spsim.engine.plugins.catalogue import load_catalogue
from spsim.engine.plugins.source import changed_file, forget
from spsim.engine.shard import Failure, Shard, run_shard
from spsim.engine.stats.tally import Tally
from spsim.files.file_ref import forget_parts
from spsim.results.store.shards import encode
from spsim.version import code_digest


@dataclass(frozen=True, eq=False)
class Task:
    """A task is a shard, with what a worker needs to check its code and to pack the result."""

    shard: Shard
    keys: tuple[str, ...]  # of each method's series, or none if the result is not to be saved
    code: str  # the driver's `code_digest`


@dataclass(frozen=True)
class TaskResult:
    """A task's result holds the tallies that it produced, and the time that they took."""

    tallies: Sequence[bytes | Tally]  # by method; as files' contents, if the task has keys
    seconds: float


def execute(task: Task) -> TaskResult | Failure:
    """Run a task, as a worker does, and return its result or its failure.

    The worker also encodes tallies that are to be saved, which would otherwise hold up the driver.
    """
    if task.code != code_digest():
        return Failure(
            "a worker has other simulation code or other versions of NumPy, SciPy or Numba than "
            "the driver: install the same ones on every node, and launch again"
        )
    forget_parts()
    for source in filter(changed_file, task.shard.plugins):
        forget(source)
        load_catalogue.cache_clear()
    outcome = run_shard(task.shard)
    if changed := next(filter(None, map(changed_file, task.shard.plugins)), None):
        return Failure(
            f"{changed}, the copy of a plug-in's file, has changed since the sweep was read: "
            "launch it again. If the plug-in writes that file, remove it from the plug-in's folder"
        )
    if isinstance(outcome, Failure):
        return outcome
    if not task.keys:
        return TaskResult(outcome.tallies, outcome.seconds)
    pairs = zip(task.keys, outcome.tallies, strict=True)
    return TaskResult(
        [encode(key, task.shard.units, tally) for key, tally in pairs], outcome.seconds
    )


class Pool(Protocol):
    """A pool runs tasks for the scheduler.

    It must return each submitted task from `collect` exactly once, in any order. A task that fails
    comes back with a failure; an exception from the pool ends the whole launch.
    """

    @property
    def workers(self) -> int:
        """Return how many tasks can run at once, which is at least one."""

    def has_room(self) -> bool:
        """Return whether to submit another task now. An idle pool always has room."""

    def submit(self, task: Task) -> None:
        """Accept a task, without waiting for its result."""

    def collect(self) -> list[tuple[Task, TaskResult | Failure]]:
        """Return the tasks that have finished, after a short wait if there are none."""


class InProcess:
    """This pool runs one task at a time, in the calling process."""

    workers = 1

    def __init__(self) -> None:
        self._waiting: list[Task] = []

    def has_room(self) -> bool:
        return not self._waiting

    def submit(self, task: Task) -> None:
        self._waiting.append(task)

    def collect(self) -> list[tuple[Task, TaskResult | Failure]]:
        tasks, self._waiting = self._waiting, []
        return [(task, execute(task)) for task in tasks]
