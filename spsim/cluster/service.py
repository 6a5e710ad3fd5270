"""This program keeps one Ray node of a cluster running on this machine, for `cluster.yaml`.

    python -m spsim.cluster.service start --head --port=6379 …    # or --address=HEAD:6379 …
    python -m spsim.cluster.service stop

`start` leaves a healthy node alone, and replaces any other. Only the processes that it started
itself are ever ended, whereas `ray stop` ends everybody's by name.
"""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

from spsim.cluster.cores import usable_cores
from spsim.cluster.head import NO_REPORTS, end_processes
from spsim.cluster.remote import find_head
from spsim.environment import ONE_BLAS_THREAD, token_authentication
from spsim.errors import LaunchError

_MARK = "SPSWEEP_NODE"  # in the environment of all the node's processes, orphans included
_START_SECONDS = 120


def _file(suffix: str) -> Path:
    """Return a state file's path. It has the machine's name, as several may share a home."""
    return Path(f"~/.cache/spsweep/node-{os.uname().nodename}{suffix}").expanduser()


def _processes() -> list[psutil.Process]:
    try:
        mark = json.loads(_file(".json").read_text())["mark"]
    except (OSError, ValueError):
        return []
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.environ().get(_MARK) == mark:
                found += [process, *process.children(recursive=True)]
    return found


def _has_joined(options: list[str]) -> bool:
    given = dict(option.split("=", 1) for option in options if "=" in option)
    try:
        find_head(given.get("--address") or f"127.0.0.1:{given.get('--port', 6379)}")
    except LaunchError:
        return False
    return True


def start(options: list[str]) -> None:
    """Start a node with these options of `ray start`, unless a healthy one is running."""
    # Twice, so that a busy head's one slow answer doesn't cost the cluster.
    if _processes() and (_has_joined(options) or _has_joined(options)):
        print("Ray is running here already, and is kept.")
        return
    stop()
    mark = os.urandom(8).hex()
    _file(".json").parent.mkdir(parents=True, exist_ok=True)
    _file(".json").write_text(json.dumps({"mark": mark}))
    # With --block, the whole node ends as soon as one of its parts does.
    command = [sys.executable, "-P", "-m", "ray.scripts.scripts", "start", "--block"]
    variables = os.environ | NO_REPORTS | ONE_BLAS_THREAD | token_authentication()
    with _file(".log").open("wb") as log:
        node = subprocess.Popen(
            [*command, f"--num-cpus={usable_cores()}", "--disable-usage-stats", *options],
            env=variables | {_MARK: mark, "PYTHONUNBUFFERED": "1"},
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
    deadline = time.monotonic() + _START_SECONDS
    while b"Ray runtime started" not in _file(".log").read_bytes():
        if node.poll() is not None or time.monotonic() > deadline:
            stop()
            sys.exit(f"Ray did not start. It said:\n{_file('.log').read_text()[-2000:]}")
        time.sleep(0.2)
    print("Ray is running.")


def stop() -> None:
    """End the processes of the node that this program started."""
    end_processes(_processes())


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["start", *rest]:
            start(rest)
        case ["stop"]:
            stop()
        case _:
            sys.exit(__doc__)
