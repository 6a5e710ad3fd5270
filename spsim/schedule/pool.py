"""What the scheduler asks of the workers, and the simplest way to provide it."""

from dataclasses import dataclass
from typing import Protocol

from spsim.engine.plugins.catalogue import load_catalogue
from spsim.engine.plugins.source import changed_file, forget
from spsim.engine.shard import Failure, Shard, run_shard
from spsim.files.parcel import forget_parts
from spsim.results.store.shards import encode
from spsim.version import code_digest


@dataclass(frozen=True, eq=False)
class Task:
    shard: Shard
    keys: tuple[str, ...]  # of each method's series
    code: str  # the driver's `code_digest`


@dataclass(frozen=True)
class TaskResult:
    files: list[bytes]  # each method's tally, ready to be saved
    seconds: float


def execute(task: Task) -> TaskResult | Failure:
    """What a worker does. It also packs the files, which would otherwise hold up the driver."""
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
    pairs = zip(task.keys, outcome.tallies, strict=True)
    return TaskResult(
        [encode(key, task.shard.units, tally) for key, tally in pairs], outcome.seconds
    )


class Pool(Protocol):
    @property
    def workers(self) -> int:
        """How many tasks can run at once."""

    def has_room(self) -> bool: ...

    def submit(self, task: Task) -> None: ...

    def collect(self) -> list[tuple[Task, TaskResult | Failure]]:
        """The tasks that have finished, after a short wait if there are none."""


class InProcess:
    """Runs each task in the calling process."""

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
