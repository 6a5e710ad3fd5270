"""Shards as Ray tasks, with a bounded number in flight."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import ray
from ray import exceptions

from spsim.cluster.local import REAL_HOME, local_ray
from spsim.cluster.remote import remote_ray
from spsim.engine.shard import Failure
from spsim.schedule.pool import Done, Task, execute

_LOST_TRIES, _MEMORY_TRIES = 4, 2  # Ray may kill an innocent task for another's appetite


def _remote_function() -> Any:
    home = REAL_HOME

    # Nested, so that it is sent whole: a worker imports none of this module.
    def shard(task: Task) -> Done | Failure:
        if home in os.environ:
            os.environ["HOME"] = os.environ[home]  # for plug-ins
        return execute(task)

    # Retries are counted here, since Ray would repeat a task that runs out of memory for ever.
    return ray.remote(num_cpus=1, max_retries=0)(shard)


class RayPool:
    """`limit` caps the cores used on a cluster; otherwise the pool follows the cluster's size."""

    def __init__(self, limit: int | None, say: Callable[[str], None]) -> None:
        self._limit, self._say, self._function = limit, say, _remote_function()
        self._running: dict[Any, tuple[Task, int]] = {}
        self._cores, self._counted = -1, -float("inf")

    @property
    def workers(self) -> int:
        if time.monotonic() - self._counted > 1:
            cores = int(ray.cluster_resources().get("CPU", 0))
            if cores == 0 and self._cores != 0:
                self._say("The cluster has no CPU at the moment; waiting for a node to join.")
            self._cores, self._counted = cores, time.monotonic()
        return max(min(self._cores, self._limit or self._cores), 1)

    def has_room(self) -> bool:
        # A second task for each worker hides the round trip, where no limit forbids it.
        workers = self.workers
        return len(self._running) < min(2 * workers, self._limit or 2 * workers)

    def submit(self, task: Task, attempt: int = 1) -> None:
        self._running[self._function.remote(task)] = task, attempt

    def collect(self) -> list[tuple[Task, Done | Failure]]:
        waiting = list(self._running)
        ready, waiting = ray.wait(waiting, timeout=0.25)
        if ready and waiting:
            ready += ray.wait(waiting, num_returns=min(len(waiting), 64), timeout=0)[0]
        finished: list[tuple[Task, Done | Failure]] = []
        for reference in ready:
            task, attempt = self._running.pop(reference)
            try:
                finished.append((task, ray.get(reference)))
            except exceptions.RayError as error:
                if failure := _verdict(error, attempt):
                    finished.append((task, failure))
                else:
                    self.submit(task, attempt + 1)
        return finished

    def cancel(self) -> None:
        """For a Ray that goes on after the launch."""
        for reference in self._running:
            ray.cancel(reference, force=True)


def _verdict(error: Exception, attempt: int) -> Failure | None:
    """None if the task deserves another try."""
    if isinstance(error, exceptions.OutOfMemoryError):
        cause = "its node ran out of memory: use a smaller network, or fewer --workers"
        return Failure(cause) if attempt >= _MEMORY_TRIES else None
    if isinstance(error, exceptions.RayTaskError | exceptions.RuntimeEnvSetupError):
        return Failure(f"a worker could not run it:\n{error}")
    cause = (
        f"its worker died {attempt} times ({type(error).__name__}): it crashes or runs out of "
        "memory; try it alone with spsim.simulate, or with fewer --workers"
    )
    return Failure(cause) if attempt >= _LOST_TRIES else None


@contextmanager
def ray_pool(
    address: str | None, workers: int | None, say: Callable[[str], None]
) -> Iterator[RayPool]:
    """On the cluster at `address`, on a Ray that the caller has started, or on a new local one."""
    theirs = ray.is_initialized()
    with nullcontext() if theirs else remote_ray(address) if address else local_ray(workers):
        pool = RayPool(workers if theirs or address else None, say)
        try:
            yield pool
        finally:
            if theirs:
                pool.cancel()
