"""This module connects the driver to a running Ray, and disconnects it afterwards."""

import atexit
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import ray

from spsim.cluster import ray_internals
from spsim.cluster.address import call_with_timeout
from spsim.environment import environment, without_proxy

PACKAGE = Path(__file__).parents[1]
_SHUTDOWN_SECONDS = 15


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
    with environment(without_proxy("127.0.0.1", "localhost")):
        try:
            with ray_internals.plain_driver():
                context = ray.init(
                    address=address,
                    runtime_env={"py_modules": [str(PACKAGE)]} if ship else None,
                    job_config=ray_internals.WithoutUsersFolders(),
                    logging_level=logging.ERROR,
                )
            yield context.dashboard_url
        finally:
            (ray.shutdown if own else _leave_cluster)()
            sys.excepthook = hook
