"""Logging in a thread of its own, so that MLflow can neither slow a sweep down nor stop it."""

import importlib
import math
import queue
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from spsim.store.launches import Launch
from spsim.tracking import location

if TYPE_CHECKING:
    from spsim.report.results import Results
    from spsim.tracking.client import Client
    from spsim.tracking.runs import LaunchRuns

_WARN_SECONDS, _GIVE_UP_SECONDS = 5, 10
_PAUSE_SECONDS = 2  # points that finish within this time go out together
_LATER = "Results are saved all the same, and the next launch logs them."


class _AbandonedError(Exception):
    """The driver has stopped waiting, so the thread must do no more."""


class Tracker:
    """MLflow is imported in the thread too, while Ray starts and the first shards run."""

    def __init__(self, store: Path, uri: str | None, say: Callable[[str], None]) -> None:
        self._store, self._uri, self._say = store, uri, say
        self._name = f"MLflow at {location.redacted(uri) or location.database_file(store)}"
        self._jobs: queue.SimpleQueue[Callable[[Client], None] | None] = queue.SimpleQueue()
        self._points: queue.SimpleQueue[int] = queue.SimpleQueue()
        self._runs: LaunchRuns | None = None
        self._imported, self._ending = threading.Event(), threading.Event()
        self._due = math.inf  # when the call in progress should have been answered
        self._warned = self._abandoned = self.failed = False
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def _beat(self, allowance: float) -> None:
        if self._abandoned:
            raise _AbandonedError
        if not location.is_local(self._uri):
            self._due = time.monotonic() + allowance

    def _work(self) -> None:
        try:
            try:
                importlib.import_module("spsim.tracking.runs")
            finally:
                self._imported.set()
            from spsim.tracking.client import Client

            # A server's credentials may lie in the home folder, which changes while Ray starts.
            client = (
                Client(self._store, self._uri, self._beat) if location.is_local(self._uri) else None
            )
            while job := self._jobs.get():
                client = client or Client(self._store, self._uri, self._beat)
                job(client)
                self._due = math.inf
        except _AbandonedError:
            pass
        except Exception as error:
            self.failed, self._due = True, math.inf
            reason = str(error).replace(self._uri or "\0", location.redacted(self._uri) or "")
            if "Max retries exceeded" in reason:
                reason = "it can't be reached: check the address, and that the server runs"
            if not self._abandoned:
                self._say(f"{self._name} failed ({reason.partition(chr(10))[0][:300]}). {_LATER}")

    def catch_up(self, *, relog: bool) -> None:
        """End dead launches' runs; with `relog`, also log the launches that were missed."""

        def job(client: "Client") -> None:
            from spsim.tracking.runs import catch_up

            catch_up(client, self._store, relog=relog)

        self._jobs.put(job)

    def begin(self, launch: Launch) -> None:
        def job(client: "Client") -> None:
            from spsim.tracking.runs import LaunchRuns

            self._runs = LaunchRuns(client, launch)

        self._jobs.put(job)

    def add_point(self, index: int) -> None:
        def job(client: "Client") -> None:
            if self._runs and (count := self._points.qsize()):
                self._runs.add_points([self._points.get() for _ in range(count)])
                self._due = math.inf
                self._ending.wait(_PAUSE_SECONDS)

        self._points.put(index)
        self._jobs.put(job)

    def wait_for_imports(self) -> None:
        """Call this before importing what the thread imports too, such as Matplotlib."""
        self._imported.wait()

    def hurry(self) -> None:
        """No more points will come, so there is no use in pausing for them."""
        self._ending.set()

    def finish(self, results: "Results | None") -> None:
        self.hurry()
        self._jobs.put(lambda _: self._runs.finish(results) if self._runs else None)

    def check(self) -> None:
        """Say so, once, if the server has stopped answering."""
        if time.monotonic() > self._due + _WARN_SECONDS and not self._warned:
            self._warned = True
            self._say(f"{self._name} is not answering. {_LATER}")

    def close(self, patience: float = math.inf) -> bool:
        """Wait for as long as MLflow keeps answering. True if all was logged."""
        self.hurry()
        self._jobs.put(None)
        deadline = time.monotonic() + patience
        try:
            while self._thread.is_alive() and time.monotonic() < min(
                deadline, self._due + _GIVE_UP_SECONDS
            ):
                self._thread.join(0.1)
                self.check()
        finally:
            self._abandoned = True
        return not (self._thread.is_alive() or self.failed)
