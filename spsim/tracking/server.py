"""This module runs MLflow's web server on loopback."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection, HTTPException
from importlib.metadata import entry_points
from pathlib import Path

from spsim.errors import LaunchError, SweepError
from spsim.tracking import location, uris

_START_SECONDS = 180


def choose_port(wanted: int | None) -> int:
    """Return the wanted port if it is free. If none is wanted, return 5000 or any free port."""
    for port in [wanted] if wanted else [location.UI_PORT, 0]:
        with suppress(OSError), socket.create_server(("127.0.0.1", port)) as listener:
            return int(listener.getsockname()[1])
    raise SweepError(f"port {wanted} is in use: give another with --port")


def _is_up(port: int) -> bool:
    connection = HTTPConnection("127.0.0.1", port, timeout=2)
    with closing(connection), suppress(OSError, HTTPException):
        connection.request("GET", "/health")
        return connection.getresponse().status == 200
    return False


@contextmanager
def serving(store: Path, uri: str | None, port: int) -> Iterator[subprocess.Popen[bytes]]:
    """Run the server within the context. Yield once it answers, and end all its processes after."""
    if uris.is_file(uri):
        uri = location.database_uri(location.database_file(store, uri))
    command = [sys.executable, "-m", "mlflow", "server", "--host", "127.0.0.1", "--port", str(port)]
    # One worker and no job runner: a sixth of the memory, and a third of the time to start.
    command += ["--workers", "1", "--artifacts-destination", location.artifact_root(store)]
    if entry_points(group="mlflow.app", name="spsweep"):
        command += ["--app-name", "spsweep"]
    variables = os.environ | {
        "PYTHONSAFEPATH": "1",  # no file of the user's may stand in for a library's
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
        "MLFLOW_ENABLE_AI_GATEWAY": "false",
        "MLFLOW_MODEL_CATALOG_URI": "",  # or it may fetch a list of language models
        "MLFLOW_BACKEND_STORE_URI": str(uri),
    }
    with tempfile.TemporaryFile() as log, tempfile.TemporaryDirectory() as empty:
        server = subprocess.Popen(
            command,
            cwd=empty,
            env=variables,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            process_group=0,
        )
        try:
            deadline = time.monotonic() + _START_SECONDS
            while not _is_up(port):
                if server.poll() is not None or time.monotonic() > deadline:
                    log.seek(0)
                    last = uris.scrubbed(log.read().decode(errors="replace"), uri)[-2000:]
                    raise LaunchError(f"MLflow's server did not start. It said:\n{last}")
                time.sleep(0.2)
            yield server
        finally:
            end_group(server)


def end_group(leader: subprocess.Popen[bytes]) -> None:
    """End a process and the rest of its group."""
    # On macOS, a group whose processes have all ended gives a PermissionError.
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(leader.pid, signal.SIGTERM)
        with suppress(subprocess.TimeoutExpired):
            leader.wait(5)
        os.killpg(leader.pid, signal.SIGKILL)
    leader.kill()
    leader.wait()
