"""This module writes launches' reports in a process of its own.

That process loads its libraries while the workers compute, and draws while the driver logs to
MLflow. A thread could do neither, since Python runs only one at a time.
"""

import importlib
import json
import os
import queue
import signal
import subprocess
import threading
import warnings
from contextlib import suppress
from pathlib import Path

from spsim.cluster.python_command import python_command
from spsim.environment import ONE_BLAS_THREAD
from spsim.errors import LabelWarning

_DONE = b"done "
_LIBRARIES = (
    "spsim.results.report.page",
    "spsim.results.report.render.figures",
    "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_svg",
    "plotly.offline",
)


class ReportWriter:
    """A report writer starts its process at once, and ends it when it is closed."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            python_command(serve),
            env=os.environ | ONE_BLAS_THREAD,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            process_group=0,  # Ctrl-C is for the driver, which ends this process itself
        )

    def begin(self, folder: Path) -> None:
        """Begin the report of the launch in this folder, which must have all its points."""
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.write(json.dumps(str(folder.absolute())).encode() + b"\n")

    def wait(self) -> bool:
        """Wait for the report, repeat its warnings here, and return whether it was written."""
        for line in self._process.stdout or ():
            if line.startswith(_DONE):
                for message in json.loads(line.removeprefix(_DONE)):
                    warnings.warn(message, LabelWarning, stacklevel=2)
                return True
        return False

    def close(self) -> None:
        with self._process as process:
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(2)
            process.kill()


def _read_requests(folders: "queue.SimpleQueue[Path]") -> None:
    with open(0, "rb", buffering=0) as requests:
        for line in requests:
            folders.put(Path(json.loads(line)))
    os.kill(os.getpid(), signal.SIGTERM)  # the driver has died


def serve() -> None:
    """Write each report that the driver asks for. Any error ends the process."""
    folders: queue.SimpleQueue[Path] = queue.SimpleQueue()
    threading.Thread(target=_read_requests, args=[folders], daemon=True).start()
    for name in _LIBRARIES:
        importlib.import_module(name)
    from spsim.results.report.page import write_outputs
    from spsim.results.report.results import Results
    from spsim.results.store.launches import Launch

    try:
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it leaves no draft
        while True:
            launch = Launch(folders.get())
            with warnings.catch_warnings(record=True, action="always") as caught:
                write_outputs(Results.of_launch(launch))
            notes = [str(each.message) for each in caught or () if each.category is LabelWarning]
            print(f"\n{_DONE.decode()}{json.dumps(notes)}", flush=True)
    finally:
        os._exit(1)  # Python's own clean-up would keep the driver waiting
