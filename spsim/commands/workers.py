"""A pool that starts Ray only once there is something to compute."""

import sys
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING

from spsim.cluster.cores import usable_cores
from spsim.cluster.head import Head, own_head
from spsim.cluster.log_filter import redirect_ray_logs
from spsim.commands.terminal import print_message
from spsim.engine.shard import Failure
from spsim.errors import SweepError
from spsim.files.text import encodable
from spsim.schedule.pool import Task, TaskResult

if TYPE_CHECKING:
    from spsim.cluster.session import RaySession


def _caller_has_ray() -> bool:
    return "ray" in sys.modules and bool(sys.modules["ray"].is_initialized())


class Workers:
    """On the cluster at `address`, on a Ray that the caller has started, or on a new local one.

    Ray's messages go to `log`. `started` is called once Ray is up, since it replaces signal
    handlers as it starts.
    """

    def __init__(
        self, address: str | None, count: int | None, log: Path, restore_signals: Callable[[], None]
    ) -> None:
        self._address, self._count, self._log, self._restore_signals = (
            address,
            count,
            log,
            restore_signals,
        )
        self._stack = ExitStack()
        self._head: Head | None = None
        self._session: RaySession | None = None

    def prepare(self) -> None:
        """Set a local Ray going, and import all that `start` needs while it comes up."""
        if (folder := str(Path.cwd())) != encodable(folder) and not _caller_has_ray():
            raise SweepError(
                f"Ray can't run in {encodable(folder)}, whose name isn't UTF-8: rename that "
                "folder, or launch from another"
            )
        if not (self._head or self._address or _caller_has_ray()):
            self._head = self._stack.enter_context(own_head(self._count or usable_cores()))
        import spsim.cluster.local  # noqa: F401

    def start(self) -> "RaySession":
        if self._session is None:
            self.prepare()
            from spsim.cluster.local import local_ray
            from spsim.cluster.remote import check_callers_ray, remote_ray
            from spsim.cluster.session import RaySession

            enter = self._stack.enter_context
            if _caller_has_ray():
                check_callers_ray(self._address)
                session = RaySession("caller", self._count, print_message)
            else:
                enter(redirect_ray_logs(self._log))
                enter(
                    local_ray(self._head, print_message)
                    if self._head
                    else remote_ray(str(self._address))
                )
                self._restore_signals()
                limit = None if self._head else self._count
                session = RaySession("own" if self._head else "cluster", limit, print_message)
            enter(closing(session)).start()
            self._session = session
        return self._session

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
