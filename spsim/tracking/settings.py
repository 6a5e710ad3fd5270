"""This module configures MLflow, which takes its settings from the environment alone."""

import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from urllib.parse import urlsplit

from spsim.environment import environment, without_proxy
from spsim.tracking import uris

TIMEOUT = "MLFLOW_HTTP_REQUEST_TIMEOUT"
LOGGERS = ("mlflow", "alembic")


@contextmanager
def tracking_settings(uri: str | None) -> Iterator[None]:
    """Give MLflow short timeouts and no retries of its own, within the context."""
    variables = {
        # The whole step is repeated instead. MLflow's own retries block for four minutes, and
        # would create a run twice if only the answer was lost.
        "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",
        TIMEOUT: os.environ.get(TIMEOUT, "15"),
        "PGCONNECT_TIMEOUT": os.environ.get("PGCONNECT_TIMEOUT", "5"),
        "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",  # it would print the password too
    }
    host = urlsplit(uri).hostname if uri and uris.is_server(uri) else None
    if host and (host in ("localhost", "::1") or host.startswith("127.")):
        variables |= without_proxy(host)
    with environment(variables), ExitStack() as stack:
        for logger in map(logging.getLogger, LOGGERS):
            stack.callback(logger.setLevel, logger.level)
        yield
