"""This module opens MLflow's SQL databases, and checks their schema first.

Opening an older database would migrate it for good. Only the store's own is migrated, after a
backup; any other is refused.
"""

import hashlib
import os
import sqlite3
from contextlib import closing, nullcontext, suppress
from pathlib import Path

import sqlalchemy
from filelock import FileLock
from mlflow import MlflowClient
from mlflow import __version__ as mlflow_version

from spsim.atomic import draft_in, write_file
from spsim.errors import LaunchError, SweepError
from spsim.kernels.cache import cache_home
from spsim.tracking import location, mlflow_internals, uris
from spsim.tracking.failures import damage_advice

_DRIVER_PACKAGES = {"psycopg": "'psycopg[binary]'", "psycopg2": "psycopg2-binary"}


def _engine(uri: str) -> sqlalchemy.Engine:
    """Return an engine that keeps no connection open, and so needs no closing."""
    try:
        return sqlalchemy.create_engine(uri, poolclass=sqlalchemy.NullPool)
    except (ImportError, sqlalchemy.exc.NoSuchModuleError) as error:
        wanted = str(getattr(error, "name", None) or "the driver")
        raise SweepError(
            f"the database at {uris.redacted(uri)} needs a driver ({error}): install "
            f"{_DRIVER_PACKAGES.get(wanted, wanted)} with pip"
        ) from None


def _revision(uri: str) -> str | None:
    """Return a database's schema revision, or None if it is empty or already up to date."""
    engine = _engine(uri)
    if not sqlalchemy.inspect(engine).get_table_names():
        return None
    found, latest = (
        mlflow_internals.schema_revision(engine),
        mlflow_internals.latest_schema_revision(),
    )
    whole = found == latest and mlflow_internals.has_all_tables(engine)
    return None if whole else str(found or "none")


def _check_foreign(store: Path, uri: str | None) -> None:
    if uris.is_file(uri) and not location.database_file(store, uri).exists():
        return
    if revision := _revision(uri or location.database_uri(location.database_file(store))):
        raise SweepError(
            f"the database of {location.name(store, uri)} has another schema (revision "
            f"{revision}) than MLflow {mlflow_version} here, and is left untouched: give the "
            "http:// address of its MLflow server, or an empty database; or, if all who use it "
            "agree, back it up and run `mlflow db upgrade` on it"
        )


def check(store: Path, uri: str | None) -> None:
    """Refuse a database that logging would change. One that is down is checked when it is back."""
    lock = FileLock(store / "mlflow.lock") if os.access(store, os.W_OK) else nullcontext()
    with suppress(sqlalchemy.exc.DBAPIError), lock:
        _check_foreign(store, uri)


def check_intact(store: Path, uri: str | None) -> None:
    """Read all of an SQLite file, since damage deep within it would only show in the browser."""
    if not (uris.is_file(uri) and (path := location.database_file(store, uri)).exists()):
        return
    with closing(sqlite3.connect(path, timeout=30)) as database:
        if database.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
            raise LaunchError(damage_advice(store, uri))


def open_database(store: Path, uri: str | None) -> MlflowClient:
    """Return a client of a database, creating or upgrading the store's own as needed."""
    store.mkdir(parents=True, exist_ok=True)
    with FileLock(store / "mlflow.lock"):  # two processes that create one database crash
        own = location.is_own(store, uri)
        if uris.is_file(uri) and not (path := location.database_file(store, uri)).exists():
            _create(path.resolve())
        elif not own:
            _check_foreign(store, uri)
        elif revision := _revision(location.database_uri(path)):
            _upgrade(path, revision)
        client = MlflowClient(uri or location.database_uri(path))
        if own:
            _relocate_artifacts(store)
        return client


def _create(path: Path) -> None:
    """Build the database under another name, since MLflow can't finish a half-built one."""
    with draft_in(path.parent) as draft:
        _write_empty(draft)
        if not path.exists():  # a launch with another store may have been quicker
            draft.replace(path)


def _write_empty(path: Path) -> None:
    """Write a database with all tables and no runs. That takes seconds, so a copy is cached."""
    cached = cache_home() / "mlflow" / f"empty-{mlflow_version}"  # a checksum, and then the file
    with suppress(OSError):
        content = cached.read_bytes()
        if content[:32] == hashlib.sha256(content[32:]).digest():
            path.write_bytes(content[32:])
            return
    path.unlink(missing_ok=True)
    mlflow_internals.upgrade_schema(_engine(location.database_uri(path)))
    with suppress(OSError):
        content = path.read_bytes()
        write_file(cached, hashlib.sha256(content).digest() + content)


def copy_database(source: Path, target: Path) -> None:
    """Copy an SQLite database in one transaction, even if others have either file open."""
    old = sqlite3.connect(f"{source.absolute().as_uri()}?mode=ro", uri=True, timeout=30)
    with closing(old), closing(sqlite3.connect(target)) as new:
        old.backup(new)


def _upgrade(path: Path, revision: str) -> None:
    from alembic.util import CommandError

    with draft_in(path.parent) as draft:
        copy_database(path, draft)
        try:
            mlflow_internals.upgrade_schema(_engine(location.database_uri(draft)))
        except CommandError:  # it knows no such revision
            raise LaunchError(
                f"{path} was written by a later MLflow than {mlflow_version}: upgrade MLflow, or "
                "move that file away and log the launches again with `spsweep sync`"
            ) from None
        copy_database(path, path.with_name(f"mlflow-{revision}.backup.db"))
        copy_database(draft, path)


def _relocate_artifacts(store: Path) -> None:
    """Point MLflow's absolute artifact paths at wherever the store is now."""
    ours = "experiment_id IN (SELECT experiment_id FROM experiment_tags WHERE key = :tag)"
    values = {"tag": location.EXPERIMENT_TAG, "root": location.artifact_root(store)}
    with closing(sqlite3.connect(location.database_file(store), timeout=30)) as database, database:
        moved = f"SELECT 1 FROM experiments WHERE {ours} AND artifact_location != :root"
        if database.execute(moved, values).fetchone():
            database.execute(
                f"UPDATE experiments SET artifact_location = :root WHERE {ours}", values
            )
            folder = ":root || '/' || run_uuid || '/artifacts'"
            database.execute(f"UPDATE runs SET artifact_uri = {folder} WHERE {ours}", values)
