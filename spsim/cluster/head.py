"""This module starts a launch's own Ray, which listens on loopback and contacts no other host.

A separate process starts it. That leaves the caller's environment unchanged, and lets Ray and its
files be removed when the driver ends, even if the driver is killed.
"""

import os
import re
import secrets
import select
import shutil
import site
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

import psutil

from spsim.cluster.python_command import python_command
from spsim.environment import ONE_BLAS_THREAD, token_authentication, without_proxy
from spsim.errors import LaunchError

REAL_HOME = "SPSWEEP_REAL_HOME"  # workers go back to it, for the compile cache and for plug-ins
# Without the second, a head reports that its statistics are off. It is no URL, so nothing is sent.
NO_REPORTS = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_USAGE_STATS_REPORT_URL": "off"}
_LONGEST_TEMP = 25  # Ray adds some 80 characters, and a socket's path may have 103
_ADDRESS, _AGAIN = b"address ", b"again"
_ATTEMPTS, _LEAST_ROOM = 4, 50 << 20
_OBJECT_STORE_BYTES = 256 << 20  # results are small, and are taken at once


@dataclass(frozen=True)
class Head:
    """A head is the process that runs a launch's own Ray, with its temporary folder and token."""

    process: subprocess.Popen[bytes]
    folder: Path
    token: str = field(repr=False)

    def address(self, notify: Callable[[str], None]) -> str:
        """Wait until Ray is up, and return its address."""
        for line in self.process.stdout or ():
            if line.startswith(_ADDRESS):
                return line.removeprefix(_ADDRESS).decode().strip()
            if line.startswith(_AGAIN):
                notify("Ray is slow to start. Trying again, with more time …")
        output = (self.folder / "head.log").read_text(errors="replace").strip().splitlines()
        last = output[-1] if output else "it was killed"
        if shutil.disk_usage(self.folder).free < _LEAST_ROOM or "No space left" in last:
            remedy = f"make room in {self.folder.parent}"
        elif _is_timeout(last):
            remedy = "launch again when this machine is less busy"
        else:
            remedy = "launch again"
        raise LaunchError(
            f"Ray did not start ({last}): {remedy}, or use spsim.simulate, which needs no Ray"
        )


def _is_timeout(message: str) -> bool:
    return bool(re.search("(?i)timed? ?out|failed to (connect to|start) GCS", message))


def _variables(folder: Path, token: str) -> dict[str, str]:
    # Unless it finds this file in its home, Ray's dashboard asks the cloud metadata addresses which
    # cloud it is on. None is started here, so this is a second safeguard.
    (folder / "ray_bootstrap_config.yaml").write_text("{}\n")
    inherited = {k: v for k, v in os.environ.items() if k != "RAY_ADDRESS"}
    return {
        "RAY_worker_register_timeout_seconds": "600",  # Ray would kill a worker that starts slowly
        **inherited,
        **NO_REPORTS,
        **without_proxy("127.0.0.1", "localhost"),
        **ONE_BLAS_THREAD,
        **token_authentication(),
        "HOME": str(folder),
        REAL_HOME: os.path.expanduser("~"),
        "PYTHONUSERBASE": site.getuserbase(),
        "RAY_AUTH_TOKEN": token,
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # every port on 127.0.0.1, on Linux too
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    }


@contextmanager
def own_head(cores: int) -> Iterator[Head]:
    """Start a local Ray with this many cores, and end it when the context is left.

    It yields before Ray is up, so that the driver can import Ray in the meantime.
    """
    base = tempfile.gettempdir()
    short = base if len(os.fsencode(base)) <= _LONGEST_TEMP else "/tmp"
    with tempfile.TemporaryDirectory(prefix="sp", dir=short, ignore_cleanup_errors=True) as name:
        folder, token = Path(name), secrets.token_hex(32)
        with (
            (folder / "head.log").open("wb") as log,
            subprocess.Popen(
                python_command(serve, name, str(cores), "1"),
                env=_variables(folder, token),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                start_new_session=True,  # spared a signal to the driver's whole process group
            ) as process,
        ):
            assert process.stdin
            try:
                yield Head(process, folder, token)
            finally:
                # A word, since a forked child of the caller may hold the pipe open.
                with suppress(OSError):
                    os.write(process.stdin.fileno(), b"end\n")
                process.wait()


def end_processes(processes: Iterable[psutil.Process]) -> None:
    """Kill these processes, and wait up to five seconds for them to end.

    psutil makes sure that no other process is hit if one of the ids has been reused.
    """
    targets = list(processes)
    for process in targets:
        with suppress(psutil.Error):
            process.kill()
    deadline = time.monotonic() + 5
    for process in targets:
        with suppress(psutil.Error):
            while process.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
                time.sleep(0.01)


def _start_again(attempt: int) -> None:
    """Replace this process with a new one, unless the driver has stopped waiting."""
    if not select.select([sys.stdin], [], [], 0)[0]:
        os.write(1, b"\n" + _AGAIN + b"\n")
        os.execv(sys.executable, [sys.executable, *sys.orig_argv[1:-1], str(attempt)])


def serve(folder: str, cores: str, attempt: str) -> None:
    """Run the head until the driver is done. A start that runs out of time is tried again."""
    from spsim.cluster.ray_internals import bare_node

    if int(attempt) > 1:
        os.environ["RAY_gcs_server_port_wait_time_s"] = "120"  # noqa: SIM112
    try:
        with bare_node(int(cores), folder, _OBJECT_STORE_BYTES) as address:
            started = psutil.Process().children(recursive=True)  # some may be orphans by the end
            with suppress(OSError):
                os.write(1, b"\n" + _ADDRESS + address.encode() + b"\n")
            os.dup2(2, 1)
            sys.stdin.readline()  # until the driver is done, or dead
            # Ray's own shutdown takes over a second.
            end_processes({*started, *psutil.Process().children(recursive=True)})
    except BaseException as error:
        end_processes(psutil.Process().children(recursive=True))
        if int(attempt) < _ATTEMPTS and _is_timeout(str(error)):
            _start_again(int(attempt) + 1)
        raise
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)
