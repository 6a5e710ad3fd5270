"""This module logs a running launch from a thread, so that MLflow can't slow it or stop it."""

import math
import threading
import time
from collections.abc import Callable
from functools import partial

from spsim.results.store.launches import Launch
from spsim.tracking import location
from spsim.tracking.failures import GRACE_SECONDS, SyncFailure

_PAUSE_SECONDS, _LONGEST_PAUSE = 2.0, 30.0
_WARN_SECONDS, _GIVE_UP_SECONDS = 5, 900
_HEAD_START_SECONDS = 4


class BackgroundSync:
    """A background sync sends a launch's points to MLflow as they finish.

    Make it once the launch has its record. Loading MLflow would hold up a short launch's table, so
    the thread sets to work when `begin` is called, or else after a few seconds.
    """

    def __init__(self, launch: Launch, uri: str | None, notify: Callable[[str], None]) -> None:
        self._launch, self._uri, self._notify = launch, uri, notify
        self._loaded, self._ended = threading.Event(), threading.Event()
        self._begun = threading.Event()
        self._failure: SyncFailure | None = None
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def begin(self) -> None:
        """Let the thread set to work now, if it has not yet."""
        self._begun.set()

    def _work(self) -> None:
        self._begun.wait(_HEAD_START_SECONDS)
        try:
            from spsim.tracking.backlog import catch_up
            from spsim.tracking.client import Destination
            from spsim.tracking.sync import sync
        finally:
            self._loaded.set()
        launch, destination = self._launch, Destination(self._launch.store, self._uri)

        def step() -> None:
            sync(destination, launch, ended=False)
            catch_up(destination, lambda _: None, only_dead=True)

        grace = GRACE_SECONDS - self._sync_until_ended(partial(destination.attempt, step))
        self._failure = destination.attempt(partial(sync, destination, launch), grace)
        if self._failure is None or self._failure.curves_logged:
            destination.attempt(partial(catch_up, destination, self._notify, only_dead=False))

    def _sync_until_ended(self, step: Callable[[], SyncFailure | None]) -> float:
        """Log new points until the launch ends, and return how long that has been failing."""
        logged, failing_since, warned, pause = -1, math.inf, False, 0.0
        while not self._ended.wait(pause):
            started, points = time.monotonic(), len(self._launch.finished_points())
            if points == logged:
                pause = 0.25
            elif failure := step():
                failing_since = min(failing_since, started)
                seconds_failing = time.monotonic() - failing_since
                if not warned and (seconds_failing > _WARN_SECONDS or not failure.transient):
                    self._notify(f"{failure.text}. The launch goes on, and keeps trying.")
                    warned = True
                shortest = 0.5 if failure.transient else 10
                pause = min(max(seconds_failing / 4, shortest), _LONGEST_PAUSE)
            else:
                logged, failing_since = points, math.inf
                pause = max(_PAUSE_SECONDS, 4 * (time.monotonic() - started))
        return max(time.monotonic() - failing_since, 0)

    def wait_for_imports(self) -> None:
        """Wait for the thread's imports. Call this before importing Matplotlib, as it does too."""
        self._loaded.wait()

    def finish(self, timeout: float = _GIVE_UP_SECONDS) -> str | None:
        """Tell the thread that the launch has ended, and wait for it to log the rest.

        Return why MLflow lacks a part of the launch, or None if it has all of it.
        """
        self._ended.set()
        self.begin()
        name = location.name(self._launch.store, self._uri)
        self._thread.join(min(2 * _WARN_SECONDS, timeout))
        if self._thread.is_alive() and timeout > 2 * _WARN_SECONDS:
            self._notify(f"The results are saved. Waiting for {name} …")
            self._thread.join(timeout)
        if self._failure:
            return self._failure.text
        return f"{name} is not answering" if self._thread.is_alive() else None
