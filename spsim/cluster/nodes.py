"""This module tracks which of a cluster's nodes answer, and which have the right libraries."""

import socket
import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

import ray

from spsim.cluster.ray_internals import HeadClient
from spsim.errors import LaunchError
from spsim.version import NUMERICAL_LIBRARIES, minor

LIBRARIES = (*NUMERICAL_LIBRARIES, "threadpoolctl")  # whose versions a probe reports
_PROBE_INTERVAL, _LONGEST_PROBE_INTERVAL = 5.0, 20.0  # seconds without a result before a probe
_ANSWER_TIMEOUT, _FIRST_ANSWER_TIMEOUT, _HEAD_TIMEOUT = 15.0, 60.0, 20.0  # seconds
_CHECKS = 3


@dataclass(eq=False)
class ClusterNode:
    """This record holds what the driver knows of one node: its cores, its load and its health."""

    id: str
    name: str
    endpoint: tuple[str, int]  # where its Ray listens
    cores: int
    verified: bool = False  # it has the right versions, and has answered since its last mishap
    rejection: str | None = None
    silent: bool = False
    dead: bool = False
    load: int = 0  # tasks that it has not answered
    last_heard: float = 0.0
    probe_interval: float = _PROBE_INTERVAL
    probe: Any = None
    probed_at: float = 0.0
    failed_checks: int = 0

    @property
    def usable(self) -> bool:
        return self.verified and not (self.silent or self.dead)


StartProbe = Callable[[ClusterNode], Any]


def _version_mismatch(found: dict[str, str]) -> str | None:
    """Return what is wrong with a node's library versions and how to mend it, or None.

    Results are saved under the driver's versions, so a node must have the same.
    """
    wrong = [
        name
        for name, there in found.items()
        if there == "none" or (name in NUMERICAL_LIBRARIES and minor(there) != minor(version(name)))
    ]
    if not wrong:
        return None
    has = ", ".join(f"{name} {found[name]}" for name in wrong)
    pins = " ".join(f"{name}=={version(name)}" for name in wrong)
    return f"has {has}, unlike this machine: in its Ray's environment, run `pip install {pins}`"


class NodeMonitor:
    """The monitor keeps the list of the nodes that can be given shards.

    It checks a new or quiet node with a probe: `start_probe(node)` starts a task there that returns
    the node's library versions. A launch's own Ray needs no probes, and passes None.
    """

    def __init__(self, start_probe: StartProbe | None, notify: Callable[[str], None]) -> None:
        self._start_probe, self.notify = start_probe, notify
        self._address = ray.get_runtime_context().gcs_address
        self._head = HeadClient(self._address)
        self._listed, self._unanswered_since = -float("inf"), float("inf")
        self._known: dict[str, ClusterNode] = {}
        self.usable: list[ClusterNode] = []

    @property
    def alive(self) -> list[ClusterNode]:
        return [node for node in self._known.values() if not node.dead]

    @property
    def head_answers(self) -> bool:
        return self._unanswered_since == float("inf")

    def refresh(self) -> None:
        """Bring the list of usable nodes up to date, and start the probes that are due."""
        if time.monotonic() - self._listed > 1:
            self._list()
        if self._start_probe and self.head_answers:  # without it, no node would answer
            self._take_answers()
            for node in self.alive:
                self._watch(node, self._start_probe)
        self.usable = [node for node in self._known.values() if node.usable]

    def _list(self) -> None:
        asked_at = time.monotonic()
        try:
            listing = self._head.nodes(timeout=5)
        except ray.exceptions.RayError:
            self._unanswered_since = min(self._unanswered_since, asked_at)
            if time.monotonic() - self._unanswered_since < _HEAD_TIMEOUT:
                return
            raise LaunchError(
                f"Ray's head at {self._address} has stopped answering. What was computed is "
                "saved: once it runs again, the same command goes on from there"
            ) from None
        self._listed, self._unanswered_since = time.monotonic(), float("inf")
        for info in listing:
            key, cores = info.node_id.hex(), int(info.resources_total.get("CPU", 0))
            if info.state == info.ALIVE and cores and key not in self._known:
                name = f"{info.node_manager_hostname} ({info.node_manager_address})"
                endpoint = info.node_manager_address, info.node_manager_port
                trusted = not self._start_probe
                self._known[key] = ClusterNode(key, name, endpoint, cores, verified=trusted)
            elif info.state != info.ALIVE and (node := self._known.get(key)) and not node.dead:
                node.dead = True
                if node.load or node.probe:  # else the autoscaler may have let it go
                    self._mark_silent(node)

    def _take_answers(self) -> None:
        probes = {node.probe: node for node in self.alive if node.probe}
        for probe in ray.wait([*probes], num_returns=len(probes), timeout=0)[0] if probes else ():
            node = probes[probe]
            node.probe, node.last_heard = None, time.monotonic()
            try:
                node.rejection = _version_mismatch(ray.get(probe))
                node.verified, node.silent, node.failed_checks = not node.rejection, False, 0
            except (ray.exceptions.RuntimeEnvSetupError, ray.exceptions.RayTaskError) as error:
                node.verified, node.failed_checks = False, node.failed_checks + 1
                if node.failed_checks == _CHECKS:
                    cause = str(error).strip().splitlines()[-1]
                    node.rejection = (
                        f"can't start a worker ({cause}): check its disk and its Python"
                    )
            except ray.exceptions.RayError:
                node.verified = False
                self._mark_silent(node)
            if node.rejection:
                self.notify(f"Node {node.name} {node.rejection}. The launch goes on without it.")

    def _watch(self, node: ClusterNode, start_probe: StartProbe) -> None:
        now = time.monotonic()
        if node.probe:
            timeout = _ANSWER_TIMEOUT if node.last_heard else _FIRST_ANSWER_TIMEOUT
            if now - max(node.probed_at, node.last_heard) > timeout:
                self._mark_silent(node)
        elif node.rejection or now - node.probed_at < 0.5:
            return
        elif not node.verified:
            node.probe, node.probed_at = start_probe(node), now
        elif node.load and now - node.last_heard > node.probe_interval:
            # Its shards may just be long, so it is asked less and less often.
            node.probe, node.probed_at = start_probe(node), now
            node.probe_interval = min(2 * node.probe_interval, _LONGEST_PROBE_INTERVAL)

    def record_answer(self, node: ClusterNode, *, succeeded: bool) -> None:
        """Note that a task has ended on a node. If it was lost, the node must pass a new probe."""
        node.load, node.last_heard = node.load - 1, time.monotonic()
        if succeeded:
            node.probe_interval = _PROBE_INTERVAL
        elif self._start_probe:
            node.verified = False
            self.usable = [other for other in self.usable if other is not node]

    def check_reachable(self, node: ClusterNode) -> None:
        """Mark a node as silent if a probe is open and its port takes no connection.

        The pool calls this when another node has finished one of this node's shards first.
        """
        if node.probe and not node.silent:
            try:  # a busy node may need seconds to start the worker that answers
                socket.create_connection(node.endpoint, timeout=_PROBE_INTERVAL / 2).close()
            except OSError:
                self._mark_silent(node)

    def _mark_silent(self, node: ClusterNode) -> None:
        if not node.silent:
            node.silent = True
            self.notify(f"Node {node.name} went silent; its shards go to the other nodes.")
