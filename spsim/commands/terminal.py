"""This module prints results to stdout, and progress and messages to stderr.

No text is read as markup, and control characters become spaces.
"""

import re
import shlex
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

DEFAULT_STORE = Path("spsweep-store")
_LINE_SECONDS, _SLOW_SECONDS = 5, 4


def _printable(text: str) -> str:
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", " ", text)


def print_message(text: str) -> None:
    """Print a note, a warning or an error on stderr."""
    print(_printable(text), file=sys.stderr, flush=True)


def print_result(text: str = "") -> None:
    """Print a line of a command's result on stdout."""
    print(_printable(text), flush=True)


def command(store: Path, *words: str) -> str:
    """Return a `spsweep` command to paste into a shell, with `--store` if it needs one."""
    where = () if store.absolute() == DEFAULT_STORE.absolute() else ("--store", str(store))
    return shlex.join(["spsweep", *words, *where])


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, as in '1 drop' or '2,000 drops'."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def duration(seconds: float) -> str:
    """Return a time in seconds, minutes or hours, whichever reads best."""
    if seconds < 100:
        return f"{seconds:.1f} s" if seconds < 10 else f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


@contextmanager
def progress_display(title: str) -> Iterator[Callable[[float, str], None]]:
    """Yield a function that shows progress, given the share that is done and a text.

    A terminal gets a bar. Any other stream gets a line now and then.
    """
    if sys.stderr.isatty():
        columns = (
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TextColumn("{task.percentage:3.0f}%  {task.fields[text]}", markup=False),
        )
        with Progress(
            *columns, console=Console(stderr=True), transient=True, refresh_per_second=4
        ) as bar:
            task = bar.add_task(_printable(title)[:30], total=1, text="")
            yield lambda share, text: bar.update(task, completed=share, text=text)
        return
    started = time.monotonic()
    due = started + 1

    def show(share: float, text: str) -> None:
        nonlocal due
        if (now := time.monotonic()) >= due:
            due = now + min(max(_LINE_SECONDS, (now - started) / 20), 60)
            print_message(f"{title}: {share:.0%}, {text}")

    yield show


@contextmanager
def announced_if_slow(doing: str, detail: Callable[[], str] | None = None) -> Iterator[None]:
    """Say what is being done if the context lasts a few seconds, and again now and then.

    `detail` returns how far the work has come.
    """
    started, ended = time.monotonic(), threading.Event()

    def announce() -> None:
        pause = float(_SLOW_SECONDS)
        while not ended.wait(pause):
            seconds = time.monotonic() - started
            so_far = f"{detail()} after " if detail else ""
            with suppress(OSError):
                print_message(f"{doing} … ({so_far}{duration(seconds)})")
            pause = min(max(2 * _LINE_SECONDS, seconds / 2), 60)

    thread = threading.Thread(target=announce, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


@contextmanager
def interruptible() -> Iterator[Callable[[], None]]:
    """Make SIGTERM and SIGHUP act like Ctrl-C within the context.

    It yields a function that installs the handlers again, for use after Ray has replaced them.
    """
    in_main_thread = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGTERM, signal.SIGHUP) if in_main_thread else ()  # no other may set them
    before = {number: signal.getsignal(number) for number in numbers}

    def install() -> None:
        for number, handler in before.items():
            if handler != signal.SIG_IGN:  # as under nohup
                signal.signal(number, signal.default_int_handler)

    install()
    try:
        yield install
    finally:
        for number, handler in before.items():
            signal.signal(number, handler or signal.SIG_DFL)
