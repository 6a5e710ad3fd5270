"""The driver's connection to Ray, wherever that runs."""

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
    """Ray puts the driver's folders first on the workers' path, unless it is told this."""

    def _runtime_env_has_working_dir(self) -> bool:
        return True


def _leave_cluster() -> None:
    """Ray says farewell to the head, and would wait for ever if that has vanished."""
    try:
        call_with_timeout(ray.shutdown, _SHUTDOWN_SECONDS)
    except TimeoutError:
        atexit.unregister(ray.shutdown)


@contextmanager
def connected(address: str, *, ship: bool, own: bool = False) -> Iterator[str | None]:
    """Yields the dashboard's address. With `ship`, the workers get this very code."""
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
