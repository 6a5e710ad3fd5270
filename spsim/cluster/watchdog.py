"""Clears up after a driver that was killed. Ray's agents would linger for a minute, and its files
for good.

It runs as a script, so that it starts without importing the package.
"""

import shutil
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

import psutil


@contextmanager
def watching(folder: str, pids: Iterable[int]) -> Iterator[None]:
    """Should this process die in here, end those and their children, and remove the folder."""
    command = [sys.executable, "-P", __file__, folder, *map(str, pids)]
    # In a session of its own, it is spared a signal to the whole process group.
    with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True) as watchdog:
        try:
            yield
        finally:
            watchdog.kill()


def _watch(folder: str, pids: Iterable[int]) -> None:
    family: list[psutil.Process] = []  # psutil won't signal a process that has taken over the id
    for pid in pids:
        with suppress(psutil.Error):
            parent = psutil.Process(pid)
            family += [parent, *parent.children(recursive=True)]
    sys.stdin.read()  # the pipe closes when the driver dies
    for process in family:
        with suppress(psutil.Error):
            process.kill()
    psutil.wait_procs(family, timeout=2)
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _watch(sys.argv[1], map(int, sys.argv[2:]))
