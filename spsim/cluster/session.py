"""This module assembles the pool, the node monitor and the file server of one launch."""

import time
from collections.abc import Callable
from typing import Any, Literal

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from spsim.cluster.autoscale import AutoscaleRequest
from spsim.cluster.file_server import FileServer
from spsim.cluster.nodes import LIBRARIES, ClusterNode, NodeMonitor
from spsim.cluster.pool import RayPool
from spsim.cluster.remote import shipped_code
from spsim.cluster.remote_functions import remote_functions
from spsim.cluster.serialization import TaskSerializer
from spsim.errors import LaunchError
from spsim.schedule.pool import Task

RayKind = Literal["own", "cluster", "caller"]
_GRACE_SECONDS, _START_SECONDS, _CLEAR_SECONDS = 3, 60, 10


class RaySession:
    """A session runs shards on a connected Ray, and releases what it asked for when closed.

    `kind` says whose Ray it is: the launch's 'own', a running 'cluster', or one to which the
    'caller' had already connected. `limit` caps the cores in use, and `notify` shows a message.
    """

    def __init__(self, kind: RayKind, limit: int | None, notify: Callable[[str], None]) -> None:
        own = kind == "own"
        self._kind, self._functions = kind, remote_functions(shipped=not own)
        self._options = {"runtime_env": shipped_code()} if kind == "caller" else {}
        self._file_server = None if own else FileServer(self._options)
        self._autoscale = None if own else AutoscaleRequest(limit)
        self._serializer = TaskSerializer(self._file_server)
        self._shard_on: dict[ClusterNode, Any] = {}
        self._nodes = NodeMonitor(None if own else self._start_probe, notify)
        self.pool = RayPool(self._nodes, self._send, limit)

    def _on(self, node: ClusterNode, function: Any) -> Any:
        there = NodeAffinitySchedulingStrategy(node.id, soft=False)
        return function.options(scheduling_strategy=there, **self._options)

    def _start_probe(self, node: ClusterNode) -> Any:
        if self._kind == "caller" and not node.last_heard:
            shipped_code()  # again, for a node that joins late
        return self._on(node, self._functions.versions).remote(LIBRARIES)

    def _send(self, task: Task, node: ClusterNode) -> Any:
        if node not in self._shard_on:
            self._shard_on[node] = self._on(node, self._functions.shard)
        return self._shard_on[node].remote(*self._serializer.serialize(task))

    def set_work_left(self, core_seconds: float) -> None:
        """Tell the autoscaler how much work is left. Call this often, to keep the request alive."""
        if self._autoscale and self._nodes.head_answers:
            self._autoscale.set_work_left(core_seconds)

    def start(self) -> None:
        """Wait for the nodes to report their versions. Raise a LaunchError if all are rejected."""
        nodes, started, held_back = self._nodes, time.monotonic(), list[str]()
        self.set_work_left(0)
        notify, nodes.notify = nodes.notify, held_back.append
        while True:
            nodes.refresh()
            late = time.monotonic() - started > (_GRACE_SECONDS if nodes.usable else _START_SECONDS)
            if late or all(node.verified or node.rejection for node in nodes.alive):
                break
            time.sleep(0.02)
        nodes.notify = notify
        if nodes.alive and all(node.rejection for node in nodes.alive):
            raise LaunchError("\n".join(f"node {n.name} {n.rejection}" for n in nodes.alive))
        for line in held_back:
            notify(line)

    def close(self) -> None:
        """Withdraw the request for cores, and remove what the launch would leave on the cluster."""
        if not self._nodes.head_answers:
            return
        if self._autoscale:
            self._autoscale.withdraw()
        if self._kind == "caller":
            self.pool.cancel()
        if (server := self._file_server) and server.actor:
            ray.kill(server.actor)
            there = (node for node in self._shard_on if not (node.silent or node.dead))
            if tasks := [self._on(n, self._functions.clear).remote(server.cache_id) for n in there]:
                ray.wait(tasks, num_returns=len(tasks), timeout=_CLEAR_SECONDS)
