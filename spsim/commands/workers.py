"""This module provides a pool that starts Ray only once there is something to compute."""

import sys
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING

from spsim.cluster.cores import usable_cores
from spsim.cluster.head import Head, own_head
from spsim.cluster.log_filter import redirect_ray_logs
from spsim.commands.terminal import announced_if_slow, print_message
from spsim.engine.shard import Failure
from spsim.errors import SweepError
from spsim.files.text import encodable
from spsim.schedule.pool import Task, TaskResult

if TYPE_CHECKING:
    from spsim.cluster.session import RayKind, RaySession


def _caller_has_ray() -> bool:
    return "ray" in sys.modules and bool(sys.modules["ray"].is_initialized())


class Workers:
    """This pool runs tasks on Ray, and connects to it when the first task comes.

    It uses the Ray that the caller is connected to, or else the cluster at `address`, or else a new
    local one. Ray's messages go to the file `log`. Ray replaces signal handlers as it starts, so
    `restore_signals` is called afterwards.
    """

    def __init__(
        self, address: str | None, count: int | None, log: Path, restore_signals: Callable[[], None]
    ) -> None:
        self._address, self._count, self._log = address, count, log
        self._restore_signals = restore_signals
        self._stack = ExitStack()
        self._head: Head | None = None
        self._session: RaySession | None = None

    def prepare(self) -> None:
        """Begin to start a local Ray if one is needed, and import Ray while it comes up."""
        if (folder := str(Path.cwd())) != encodable(folder) and not _caller_has_ray():
            raise SweepError(
                f"Ray can't run in {encodable(folder)}, whose name isn't UTF-8: rename that "
                "folder, or launch from another"
            )
        if not (self._head or self._address or _caller_has_ray()):
            self._head = self._stack.enter_context(own_head(self._count or usable_cores()))
        import spsim.cluster.local  # noqa: F401

    def start(self) -> "RaySession":
        """Connect to Ray unless that is done, and return the session."""
        if self._session is None:
            self.prepare()
            from spsim.cluster.session import RaySession

            kind = self._connect()
            session = RaySession(kind, None if kind == "own" else self._count, print_message)
            with announced_if_slow("Waiting for the cluster's nodes"):
                self._stack.enter_context(closing(session)).start()
            self._session = session
        return self._session

    def _connect(self) -> "RayKind":
        from spsim.cluster.local import local_ray
        from spsim.cluster.remote import check_callers_ray, remote_ray

        if _caller_has_ray():
            check_callers_ray(self._address)
            return "caller"
        head, address = self._head, str(self._address)
        self._stack.enter_context(redirect_ray_logs(self._log))
        if head:
            with announced_if_slow("Starting Ray"):
                self._stack.enter_context(local_ray(head, print_message))
        else:
            self._stack.enter_context(remote_ray(address))
        self._restore_signals()
        return "own" if head else "cluster"

    def set_work_left(self, core_seconds: float) -> None:
        """Tell an autoscaler how much work is left."""
        if self._session:
            self._session.set_work_left(core_seconds)

    def close(self) -> None:
        self._stack.close()
        self._head = self._session = None
        self._restore_signals()

    @property
    def workers(self) -> int:
        return self._session.pool.workers if self._session else self._count or usable_cores()

    def has_room(self) -> bool:
        return self._session is None or self._session.pool.has_room()

    def submit(self, task: Task) -> None:
        self.start().pool.submit(task)

    def collect(self) -> list[tuple[Task, TaskResult | Failure]]:
        return self.start().pool.collect()
