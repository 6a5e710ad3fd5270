"""A simulated cluster on a virtual clock, which the real driver can't tell from Ray.

The clock runs with the driver's processor time, in all of its threads, and jumps ahead whenever the
driver waits. `RayPool` places and repeats the tasks, as it does on a real cluster.
"""

import heapq
import itertools
import math
import random
import time
from collections import deque
from contextlib import contextmanager
from types import SimpleNamespace
from unittest import mock

from spsim.cluster.nodes import ClusterNode
from spsim.cluster.pool import RayPool
from spsim.cluster.serialization import TaskSerializer

NODE_CORES, SLOW_ONE_IN, SLOWER = 50, 100, 10
RAY_SECONDS = 0.002  # what Ray itself is taken to cost the driver for each task


class Clock:
    def __init__(self):
        self._offset = -time.process_time()

    def now(self):
        return time.process_time() + self._offset

    def skip(self, seconds):
        self._offset += seconds

    @contextmanager
    def stopped(self):
        """Leave out what this thread does on behalf of the simulated workers."""
        started = time.thread_time()
        yield
        self._offset -= time.thread_time() - started


class VirtualCluster:
    """Each node has a queue, from which its cores take tasks as they fall idle.

    `seconds(task)` is a task's usual duration, and `answer(task, seconds)` makes its result.
    """

    def __init__(self, workers, clock, seconds, answer):
        self.clock, self._seconds, self._answer = clock, seconds, answer
        self.spans = []  # the start and the end of each task
        count = workers // NODE_CORES
        self._nodes = [ClusterNode(str(n), str(n), ("", 0), NODE_CORES, True) for n in range(count)]
        slowness = itertools.cycle([SLOWER] + [1] * (SLOW_ONE_IN - 1))
        self._random = random.Random(1)
        self._idle = {node: list(itertools.islice(slowness, NODE_CORES)) for node in self._nodes}
        self._queues = {node: deque() for node in self._nodes}
        self._ends, self._done, self._tasks = [], {}, {}
        self._references, self._serializer = itertools.count(), TaskSerializer(None)

    @contextmanager
    def pool(self):
        monitor = SimpleNamespace(
            usable=self._nodes,
            alive=self._nodes,
            refresh=lambda: None,
            check_reachable=lambda node: None,
            record_answer=lambda node, succeeded: setattr(node, "load", node.load - 1),
        )
        clock = SimpleNamespace(monotonic=self.clock.now, sleep=self.clock.skip)
        ray = SimpleNamespace(wait=self._wait, get=self._get)
        with mock.patch.multiple("spsim.cluster.pool", ray=ray, time=clock):
            yield RayPool(monitor, self._send, None)

    def _send(self, task, node):
        self._serializer.serialize(task)
        self.clock.skip(RAY_SECONDS)
        now = self.clock.now()
        with self.clock.stopped():
            self._run_until(now)
            self._tasks[reference := next(self._references)] = task
            self._queues[node].append(reference)
            self._start(node, now)
        return reference

    def _start(self, node, now):
        idle, queue = self._idle[node], self._queues[node]
        while idle and queue:
            core, reference = idle.pop(self._random.randrange(len(idle))), queue.popleft()
            seconds = core * self._seconds(self._tasks[reference])
            heapq.heappush(self._ends, (now + seconds, reference, node, core, seconds))
            self.spans.append((now, now + seconds))

    def _run_until(self, now):
        while self._ends and self._ends[0][0] <= now:
            end, reference, node, core, seconds = heapq.heappop(self._ends)
            self._done[reference] = seconds
            self._idle[node].append(core)
            self._start(node, end)

    def _wait(self, references, num_returns=1, timeout=0):
        """Like `ray.wait`, but a driver that has to wait sleeps for whole timeouts.

        Without a timeout, this leaves out the reference that it has just returned.
        """
        now = self.clock.now()
        with self.clock.stopped():
            self._run_until(now)
            if timeout and not self._done:
                then = now + timeout * math.ceil((self._ends[0][0] - now) / timeout)
                then = min(then, now + 4 * timeout)
                self.clock.skip(then - now)
                self._run_until(then)
            first = 0 if timeout else 1
            return list(itertools.islice(self._done, first, first + num_returns)), references

    def _get(self, reference):
        with self.clock.stopped():
            return self._answer(self._tasks.pop(reference), self._done.pop(reference))
