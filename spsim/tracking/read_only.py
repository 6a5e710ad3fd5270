"""This module copies a read-only store, since MLflow writes to a store even to show it."""

import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from spsim.errors import LaunchError
from spsim.results.store.files import is_writable
from spsim.results.store.launches import Launch
from spsim.tracking import location


def is_read_only(store: Path) -> bool:
    """Tell whether this user may not write to the store or to its database."""
    paths = store, location.database_file(store), store / "mlflow.lock"
    return not all(map(is_writable, paths))


@contextmanager
def temporary_copies(launches: list[Launch]) -> Iterator[list[Launch]]:
    """Yield the launches in a temporary store, with a copy of their own store's database."""
    store = launches[0].store
    with tempfile.TemporaryDirectory(prefix="spsweep-ui-") as name:
        copy = Path(name)
        try:
            _copy_database(store, copy)
            (copy / "artifacts").mkdir()
            for folder in store.absolute().glob("artifacts/*"):
                (copy / "artifacts" / folder.name).symlink_to(folder)
            copies = [_copy_launch(launch, copy) for launch in launches]
        except OSError as error:
            raise LaunchError(
                f"{store} is read-only, and could not be copied to {copy.parent} ({error}): make "
                "room there, or ask its owner to let you read all of it"
            ) from None
        yield copies


def _copy_database(store: Path, copy: Path) -> None:
    """Copy the store's database. A missing or damaged one is left out, and is then built anew."""
    from spsim.tracking.database import copy_database

    try:
        copy_database(location.database_file(store), location.database_file(copy))
    except sqlite3.DatabaseError:
        location.database_file(copy).unlink(missing_ok=True)


def _copy_launch(launch: Launch, store: Path) -> Launch:
    """Copy a launch into another store, file by file so that no copy stays read-only."""
    folder = store / "launches" / launch.id
    for path in launch.folder.rglob("*"):
        if path.is_file() and not path.is_symlink() and path.suffix != ".tmp":
            target = folder / path.relative_to(launch.folder)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, target)
    copy = Launch(folder)
    if location.is_own(launch.store, launch.record.tracking.uri):
        copy.track(uri=None)
    if copy.record.status == "running":
        copy.track(state="closed")  # its driver may be alive, so its runs must not be ended
    return copy
