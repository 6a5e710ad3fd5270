"""Ends a local Ray's processes and removes its files, also if the driver is killed.

Ray's own shutdown takes over a second, and without it Ray's agents linger for a minute. This runs
as a script, so that it starts without importing the package.
"""

import shutil
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

import psutil


@contextmanager
def watching(folder: str, pids: Iterable[int]) -> Iterator[None]:
    """Once this context or this process ends, so do those processes and their children."""
    command = [sys.executable, "-P", __file__, folder, *map(str, pids)]
    # In a session of its own, it is spared a signal to the whole process group.
    with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True):
        yield


def _with_children(processes: Iterable[psutil.Process]) -> set[psutil.Process]:
    family: set[psutil.Process] = set()
    for parent in sorted(processes, key=lambda process: process.pid):
        if parent not in family:  # each search reads the whole process table
            family.add(parent)
            with suppress(psutil.Error):
                family.update(parent.children(recursive=True))
    return family


def _watch(folder: str, pids: set[int]) -> None:
    # psutil won't signal another process that has taken over an id.
    family = _with_children(each for each in psutil.process_iter() if each.pid in pids)
    sys.stdin.read()  # until the driver closes the pipe, or dies
    family = _with_children(family)
    for process in family:
        with suppress(psutil.Error):
            process.kill()
    deadline = time.monotonic() + 5
    for process in family:
        with suppress(psutil.Error):
            while process.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
                time.sleep(0.01)
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _watch(sys.argv[1], set(map(int, sys.argv[2:])))
