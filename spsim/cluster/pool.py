"""This module runs shards as Ray tasks, and picks their nodes itself so as to avoid faulty ones.

A shard's result is the same wherever it runs, so an overdue one is sent out again, and the first
answer counts.
"""

import statistics
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import ray
from ray import exceptions

from spsim.cluster.nodes import ClusterNode, NodeMonitor
from spsim.engine.shard import Failure
from spsim.schedule.pool import Task, TaskResult

_LOST_TRIES, _MEMORY_TRIES = 4, 2  # Ray may kill an innocent task for another's appetite
_OVERDUE_SECONDS, _OVERDUE_FACTOR = 10.0, 3
_DEPTH = 2  # a second task for each core hides the round trip


@dataclass(eq=False)
class _PendingTask:
    task: Task
    copies: dict[Any, ClusterNode] = field(default_factory=dict)  # in flight, by reference
    sent: float = 0.0
    losses: int = 0


class RayPool:
    """This pool spreads tasks over a cluster's usable nodes, and repeats lost or overdue ones.

    `send(task, node)` starts a task and returns its Ray reference. `limit` caps the number of cores
    in use, whatever the cluster's size.
    """

    def __init__(
        self, nodes: NodeMonitor, send: Callable[[Task, ClusterNode], Any], limit: int | None
    ) -> None:
        self._nodes, self._send, self._limit = nodes, send, limit
        self._open: dict[_PendingTask, None] = {}  # unanswered, oldest first
        self._waiting: deque[_PendingTask] = deque()
        self._in_flight: dict[Any, tuple[_PendingTask, float]] = {}
        self._round_trips: deque[float] = deque(maxlen=25)
        self._warned_empty = False

    @property
    def workers(self) -> int:
        cores = sum(node.cores for node in self._nodes.usable)
        return max(min(cores, self._limit or cores), 1)

    def has_room(self) -> bool:
        if not self._open:
            return True
        if self._waiting or (self._limit and len(self._open) >= self._limit):
            return False
        return any(node.load < _DEPTH * node.cores for node in self._nodes.usable)

    def submit(self, task: Task) -> None:
        pending = _PendingTask(task)
        self._open[pending] = None
        if not self._place(pending, _DEPTH):
            self._waiting.append(pending)

    def _place(self, pending: _PendingTask, depth: int) -> bool:
        """Send a task to the least busy node that lacks it, and return whether there was room.

        A node has room while it has fewer than `depth` tasks for each core.
        """
        others = (node for node in self._nodes.usable if node not in pending.copies.values())
        node = min(others, key=lambda node: node.load / node.cores, default=None)
        if node is None or node.load >= depth * node.cores:
            return False
        reference, pending.sent = self._send(pending.task, node), time.monotonic()
        pending.copies[reference], self._in_flight[reference] = node, (pending, pending.sent)
        node.load, node.last_heard = node.load + 1, node.last_heard if node.load else pending.sent
        return True

    def collect(self) -> list[tuple[Task, TaskResult | Failure]]:
        # The scheduler has just filled what it could, so a core that is idle now has no other use.
        self._repeat_overdue()
        finished = []
        for reference in self._ready():
            pending = self._in_flight[reference][0]
            if result := self._take(reference):
                del self._open[pending]
                finished.append((pending.task, result))
        self._nodes.refresh()
        self._place_stranded()
        return finished

    def _ready(self) -> list[Any]:
        if not self._in_flight:
            time.sleep(0.1)
            return []
        ready, rest = ray.wait(list(self._in_flight), timeout=0.25)
        if ready and rest:
            ready += ray.wait(rest, num_returns=min(len(rest), 64), timeout=0)[0]
        return list(ready)

    def _take(self, reference: Any) -> TaskResult | Failure | None:
        """Take in an answer, and return the task's outcome if this answer decides it."""
        pending, sent = self._in_flight.pop(reference)
        node = pending.copies.pop(reference)
        try:
            result: TaskResult | Failure = ray.get(reference)
        except exceptions.RayError as error:
            self._nodes.record_answer(node, succeeded=False)
            if not isinstance(error, exceptions.TaskUnschedulableError):
                pending.losses += 1
            settled = pending in self._open and not any(n.usable for n in pending.copies.values())
            return _final_failure(error, pending.losses, node) if settled else None
        self._nodes.record_answer(node, succeeded=True)
        if pending not in self._open:
            return None
        self._round_trips.append(time.monotonic() - sent)
        for slower in pending.copies.values():
            self._nodes.check_reachable(slower)
        return result

    def _place_stranded(self) -> None:
        """Send out the tasks that no healthy node is working on."""
        stranded = (
            pending
            for pending in self._open
            if all(node.silent or node.dead for node in pending.copies.values())
        )
        self._waiting = deque(pending for pending in stranded if not self._place(pending, _DEPTH))
        empty = all(node.rejection or node.silent for node in self._nodes.alive)
        if empty and not self._warned_empty:
            self._nodes.notify("The cluster has no CPU at the moment; waiting for a node to join.")
        self._warned_empty = empty

    def _repeat_overdue(self) -> None:
        usual = statistics.median(self._round_trips) if self._round_trips else 0
        overdue, now = max(_OVERDUE_SECONDS, _OVERDUE_FACTOR * usual), time.monotonic()
        for pending in self._open:
            if pending.copies and now - pending.sent > overdue * 4 ** (len(pending.copies) - 1):
                self._place(pending, 1)

    def cancel(self) -> None:
        """Cancel the tasks in flight, which a Ray that outlives the launch would keep running."""
        for reference in self._in_flight:
            ray.cancel(reference, force=True)


def _final_failure(error: Exception, losses: int, node: ClusterNode) -> Failure | None:
    """Return the failure to report for a lost task, or None if it deserves another try."""
    if isinstance(error, exceptions.OutOfMemoryError):
        cause = "its node ran out of memory: use a smaller network, or fewer --workers"
        return Failure(cause) if losses >= _MEMORY_TRIES else None
    if isinstance(error, exceptions.RayTaskError | exceptions.RuntimeEnvSetupError):
        cause = f"a worker on {node.name} could not run it:\n{error}"
    else:
        cause = (
            f"its worker died {losses} times ({type(error).__name__}): it crashes or runs out of "
            "memory; try it alone with spsim.simulate, or with fewer --workers"
        )
    return Failure(cause) if losses >= _LOST_TRIES else None
