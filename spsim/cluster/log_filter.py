"""This module diverts Ray's own messages to a file, while what plug-ins print still shows."""

import re
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import Any, TextIO

# Ray holds repeated messages back, and prints the last of them from the thread that disconnects.
_HELD = re.compile(r"(\x1b\[\d+m)*\((raylet|gcs_server|autoscaler|pid=)")


class _FilteredStream:
    """This wrapper of a stream diverts Ray's messages, mostly known by their thread's name."""

    def __init__(self, stream: TextIO, log: Path) -> None:
        self._stream, self._log, self._line = stream, log, threading.local()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        if text.strip():  # a line's end is written apart, and follows its line
            from_ray = threading.current_thread().name.startswith("ray_") or _HELD.match(text)
            self._line.hidden = from_ray and "(shard pid=" not in text
        if not getattr(self._line, "hidden", False):
            return self._stream.write(text)
        with suppress(OSError):
            self._log.parent.mkdir(parents=True, exist_ok=True)
            with self._log.open("a", encoding="utf-8", errors="replace") as file:
                file.write(text)
        return len(text)


@contextmanager
def redirect_ray_logs(log: Path) -> Iterator[None]:
    """Append what Ray prints on stdout and stderr to the file `log`, within the context."""
    with (
        redirect_stdout(_FilteredStream(sys.stdout, log)),
        redirect_stderr(_FilteredStream(sys.stderr, log)),
    ):
        yield
