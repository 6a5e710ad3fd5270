"""A pool that starts Ray only once there is something to compute."""

import os
from collections.abc import Callable
from contextlib import ExitStack

from spsim.commands.terminal import say
from spsim.engine.shard import Failure
from spsim.schedule.pool import Done, Pool, Task


def local_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """`started` is called once Ray is up, since Ray replaces signal handlers as it starts."""

    def __init__(self, address: str | None, count: int | None, started: Callable[[], None]) -> None:
        self._address, self._count, self._started = address, count, started
        self._stack = ExitStack()
        self._pool: Pool | None = None

    def start(self) -> Pool:
        if self._pool is None:
            from spsim.cluster.pool import ray_pool

            self._pool = self._stack.enter_context(ray_pool(self._address, self._count, say))
            self._started()
        return self._pool

    def close(self) -> None:
        self._stack.close()
        self._pool = None
        self._started()

    @property
    def workers(self) -> int:
        return self._pool.workers if self._pool else self._count or local_cores()

    def has_room(self) -> bool:
        return self._pool is None or self._pool.has_room()

    def submit(self, task: Task) -> None:
        self.start().submit(task)

    def collect(self) -> list[tuple[Task, Done | Failure]]:
        return self.start().collect()
