"""Ray's own messages, stacks and all, go to a file. What plug-ins print still shows."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TextIO


class _Sorter:
    """Stands in for a stream. Ray prints from threads of its own, so their names tell."""

    def __init__(self, stream: TextIO, log: Path) -> None:
        self._stream, self._log, self._line = stream, log, threading.local()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        if not threading.current_thread().name.startswith("ray_"):
            return self._stream.write(text)
        if text.strip():  # a line's end is written apart, and follows its line
            self._line.is_plugins = "(shard pid=" in text
        if getattr(self._line, "is_plugins", False):
            return self._stream.write(text)
        with suppress(OSError):
            self._log.parent.mkdir(parents=True, exist_ok=True)
            with self._log.open("a", encoding="utf-8", errors="replace") as file:
                file.write(text)
        return len(text)


@contextmanager
def diverted_to(log: Path) -> Iterator[None]:
    streams = {name: getattr(sys, name) for name in ("stdout", "stderr")}
    for name, stream in streams.items():
        setattr(sys, name, _Sorter(stream, log))
    try:
        yield
    finally:
        for name, stream in streams.items():
            setattr(sys, name, stream)
