"""A pool on a Ray that is connected, with all that it asks of the cluster and gives back."""

import time
from collections.abc import Callable
from typing import Any, Literal

import ray

from spsim.cluster.baggage import Packer
from spsim.cluster.demand import Demand
from spsim.cluster.functions import remote_functions
from spsim.cluster.nodes import Node, Nodes
from spsim.cluster.parts import Origin
from spsim.cluster.pool import RayPool
from spsim.cluster.remote import shipped_code
from spsim.errors import LaunchError
from spsim.schedule.pool import Task

Whose = Literal["own", "cluster", "caller"]
_GRACE_SECONDS, _START_SECONDS, _CLEAR_SECONDS = 3, 60, 10


class Crew:
    """On the launch's own Ray, on a cluster, or on a Ray to which the caller has connected."""

    def __init__(self, whose: Whose, limit: int | None, notify: Callable[[str], None]) -> None:
        own = whose == "own"
        self._whose, self._functions = whose, remote_functions(shipped=not own)
        self._options = {"runtime_env": shipped_code()} if whose == "caller" else {}
        self._origin = None if own else Origin(self._options)
        self._demand = None if own else Demand(limit)
        self._packer = Packer(self._origin)
        self._shard_on: dict[Node, Any] = {}
        self._nodes = Nodes(None if own else self._ask, notify)
        self.pool = RayPool(self._nodes, self._send, limit)

    def _on(self, node: Node, function: Any) -> Any:
        return function.options(scheduling_strategy=node.only, **self._options)

    def _ask(self, node: Node, names: tuple[str, ...]) -> Any:
        if self._whose == "caller" and not node.heard:
            shipped_code()  # again, for a node that joins late
        return self._on(node, self._functions.versions).remote(names)

    def _send(self, task: Task, node: Node) -> Any:
        if node not in self._shard_on:
            self._shard_on[node] = self._on(node, self._functions.shard)
        return self._shard_on[node].remote(*self._packer.pack(task))

    def expect(self, core_seconds: float) -> None:
        """Call this now and then, with the work that is left."""
        if self._demand and self._nodes.head_answers:
            self._demand.expect(core_seconds)
            self._demand.renew()

    def start(self) -> None:
        """Wait for the nodes' versions. With none that will do, there is no use in starting."""
        nodes, started, held_back = self._nodes, time.monotonic(), list[str]()
        self.expect(0)
        notify, nodes.notify = nodes.notify, held_back.append
        while True:
            nodes.look()
            late = time.monotonic() - started > (_GRACE_SECONDS if nodes.usable else _START_SECONDS)
            if late or all(node.trusted or node.refusal for node in nodes.alive):
                break
            time.sleep(0.02)
        nodes.notify = notify
        if nodes.alive and all(node.refusal for node in nodes.alive):
            raise LaunchError("\n".join(f"node {n.name} {n.refusal}" for n in nodes.alive))
        for line in held_back:
            notify(line)

    def close(self) -> None:
        if not self._nodes.head_answers:
            return
        if self._demand:
            self._demand.withdraw()
        if self._whose == "caller":
            self.pool.cancel()
        if self._origin and self._origin.server:
            ray.kill(self._origin.server)
            there = (node for node in self._shard_on if not (node.silent or node.dead))
            tasks = [self._on(n, self._functions.clear).remote(self._origin.launch) for n in there]
            if tasks:
                ray.wait(tasks, num_returns=len(tasks), timeout=_CLEAR_SECONDS)
