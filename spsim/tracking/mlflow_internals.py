"""This module holds every use of a name that MLflow keeps private.

Such a name may change in any minor version, so no other module uses one. Before the bounds on
MLflow are widened, tests/test_library_internals.py and `make test-cluster` must pass on the new
version.
"""

from functools import cache
from typing import TYPE_CHECKING, Any

from mlflow.store.db import utils
from sqlalchemy import Engine

if TYPE_CHECKING:
    from flask import Flask

_schema: Any = utils


def schema_revision(engine: Engine) -> str | None:
    """Return the revision of a database's schema, or None if it has none."""
    found: str | None = _schema._get_schema_version(engine)
    return found


@cache
def latest_schema_revision() -> str:
    """Return the revision that the installed MLflow needs."""
    return str(_schema._get_latest_schema_revision())


def has_all_tables(engine: Engine) -> bool:
    """Return whether a database has every table that the installed MLflow needs."""
    return bool(_schema._all_tables_exist(engine))


def upgrade_schema(engine: Engine) -> None:
    """Bring a database, which may be empty, to the latest revision. This can't be undone."""
    _schema._initialize_tables(engine)


def web_apps() -> tuple["Flask", Any]:
    """Return the server's Flask app, which serves the pages, and the ASGI app that wraps it."""
    from mlflow.server import app as pages
    from mlflow.server.fastapi_app import app

    return pages, app
