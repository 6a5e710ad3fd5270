"""The cluster's nodes as they come and go: which have the right versions, and which answer."""

import socket
import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

import ray
from ray._raylet import GcsClient
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from spsim.errors import LaunchError
from spsim.version import NUMERICAL_LIBRARIES, minor

_LIBRARIES = (*NUMERICAL_LIBRARIES, "threadpoolctl")
_QUIET, _LONGEST_QUIET = 5.0, 20.0  # seconds without a result, after which a node is asked
_SILENT, _FIRST_ANSWER, _HEAD_SILENT = 15.0, 60.0, 20.0  # seconds without an answer
_CHECKS = 3


@dataclass(eq=False)
class Node:
    id: str
    name: str
    place: tuple[str, int]  # where its Ray listens
    cores: int
    trusted: bool = False  # it has the right versions, and has answered since its last mishap
    refusal: str | None = None
    silent: bool = False
    dead: bool = False
    load: int = 0  # tasks that it has not answered
    heard: float = 0.0
    quiet: float = _QUIET
    question: Any = None
    asked: float = 0.0
    failed_checks: int = 0

    @property
    def usable(self) -> bool:
        return self.trusted and not (self.silent or self.dead)

    @property
    def only(self) -> NodeAffinitySchedulingStrategy:
        return NodeAffinitySchedulingStrategy(self.id, soft=False)


def _difference(found: dict[str, str]) -> str | None:
    """Results are saved under the driver's library versions, so a node must have the same."""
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


class Nodes:
    """`ask(node, names)` starts a task there that gives versions. None is for one's own Ray."""

    def __init__(
        self,
        ask: Callable[[Node, tuple[str, ...]], Any] | None,
        notify: Callable[[str], None],
    ) -> None:
        self._ask, self.notify = ask, notify
        self._address = ray.get_runtime_context().gcs_address
        self._head = GcsClient(address=self._address)
        self._listed, self._unanswered_since = -float("inf"), float("inf")
        self._known: dict[str, Node] = {}
        self.usable: list[Node] = []

    @property
    def alive(self) -> list[Node]:
        return [node for node in self._known.values() if not node.dead]

    @property
    def head_answers(self) -> bool:
        return self._unanswered_since == float("inf")

    def look(self) -> None:
        if time.monotonic() - self._listed > 1:
            self._list()
        if self._ask and self.head_answers:  # without it, no node would answer
            self._take_answers()
            for node in self.alive:
                self._watch(node, self._ask)
        self.usable = [node for node in self._known.values() if node.usable]

    def _list(self) -> None:
        asked = time.monotonic()
        try:
            listing = self._head.get_all_node_info(timeout=5).values()
        except ray.exceptions.RayError:
            self._unanswered_since = min(self._unanswered_since, asked)
            if time.monotonic() - self._unanswered_since < _HEAD_SILENT:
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
                place = info.node_manager_address, info.node_manager_port
                self._known[key] = Node(key, name, place, cores, trusted=not self._ask)
            elif info.state != info.ALIVE and (node := self._known.get(key)) and not node.dead:
                node.dead = True
                if node.load or node.question:  # else the autoscaler may have let it go
                    self._went_silent(node)

    def _take_answers(self) -> None:
        asked = {node.question: node for node in self.alive if node.question}
        for question in ray.wait([*asked], num_returns=len(asked), timeout=0)[0] if asked else ():
            node = asked[question]
            node.question, node.heard = None, time.monotonic()
            try:
                node.refusal = _difference(ray.get(question))
                node.trusted, node.silent, node.failed_checks = not node.refusal, False, 0
            except (ray.exceptions.RuntimeEnvSetupError, ray.exceptions.RayTaskError) as error:
                node.trusted, node.failed_checks = False, node.failed_checks + 1
                if node.failed_checks == _CHECKS:
                    cause = str(error).strip().splitlines()[-1]
                    node.refusal = f"can't start a worker ({cause}): check its disk and its Python"
            except ray.exceptions.RayError:
                node.trusted = False
                self._went_silent(node)
            if node.refusal:
                self.notify(f"Node {node.name} {node.refusal}. The launch goes on without it.")

    def _watch(self, node: Node, ask: Callable[[Node, tuple[str, ...]], Any]) -> None:
        now = time.monotonic()
        if node.question:
            if now - max(node.asked, node.heard) > (_SILENT if node.heard else _FIRST_ANSWER):
                self._went_silent(node)
        elif node.refusal or now - node.asked < 0.5:
            return
        elif not node.trusted:
            node.question, node.asked = ask(node, _LIBRARIES), now
        elif node.load and now - node.heard > node.quiet:
            node.question, node.asked = ask(node, _LIBRARIES), now
            node.quiet = min(2 * node.quiet, _LONGEST_QUIET)  # its shards may just be long

    def answered(self, node: Node, *, well: bool) -> None:
        """After a worker is lost, its node gets no more work until it has answered a question."""
        node.load, node.heard = node.load - 1, time.monotonic()
        if well:
            node.quiet = _QUIET
        elif self._ask:
            node.trusted = False
            self.usable = [other for other in self.usable if other is not node]

    def overtaken(self, node: Node) -> None:
        """Another node has answered one of its shards first."""
        if node.question and not node.silent:
            try:  # a busy node may need seconds to start the worker that answers
                socket.create_connection(node.place, timeout=_QUIET / 2).close()
            except OSError:
                self._went_silent(node)

    def _went_silent(self, node: Node) -> None:
        if not node.silent:
            node.silent = True
            self.notify(f"Node {node.name} went silent; its shards go to the other nodes.")
