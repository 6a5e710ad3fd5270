"""This module connects the driver to a running Ray, and disconnects it afterwards."""

import atexit
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import ray
from ray._private import ray_constants, utils
from ray.job_config import JobConfig

from spsim.cluster.address import call_with_timeout
from spsim.environment import environment, without_proxy
from spsim.files.text import encodable

PACKAGE = Path(__file__).parents[1]
_SHUTDOWN_SECONDS = 15


class _WithoutUsersFolders(JobConfig):
    """This job configuration keeps Ray from putting the driver's folders on the workers' path."""

    def _runtime_env_has_working_dir(self) -> bool:
        return True


def _leave_cluster() -> None:
    """Disconnect with a time limit, since Ray would wait for ever for a head that has vanished."""
    try:
        call_with_timeout(ray.shutdown, _SHUTDOWN_SECONDS)
    except TimeoutError:
        atexit.unregister(ray.shutdown)


@contextmanager
def connected(address: str, *, ship: bool, own: bool = False) -> Iterator[str | None]:
    """Connect to Ray within the context, and yield its dashboard's address if it has one.

    With `ship`, this package is uploaded for the workers to import. `own` says that the launch
    started this Ray itself, so that disconnecting needs no time limit.
    """
    hook = sys.excepthook
    # Ray notes the command line, and fails if a file's name in it isn't UTF-8.
    command = encodable(utils.get_entrypoint_name())  # type: ignore[no-untyped-call]
    with environment(without_proxy("127.0.0.1", "localhost")):
        try:
            with (
                # Under `uv run`, Ray would upload the user's whole working folder. It read this
                # setting from the environment when it was imported.
                patch.object(ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False),
                patch.object(utils, "get_entrypoint_name", lambda: command),
            ):
                context = ray.init(
                    address=address,
                    runtime_env={"py_modules": [str(PACKAGE)]} if ship else None,
                    job_config=_WithoutUsersFolders(),
                    logging_level=logging.ERROR,
                )
            yield context.dashboard_url
        finally:
            (ray.shutdown if own else _leave_cluster)()
            sys.excepthook = hook
