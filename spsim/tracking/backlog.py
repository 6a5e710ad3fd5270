"""This module logs the earlier launches that MLflow missed in an outage or a driver's crash."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from mlflow.entities import ViewType

from spsim.results.store.launches import Launch, all_launches
from spsim.tracking import uris
from spsim.tracking.client import Destination
from spsim.tracking.sync import FINAL_STATUS, sync


def catch_up(destination: Destination, notify: Callable[[str], None], *, only_dead: bool) -> None:
    """Finish logging the store's idle launches that were meant for this MLflow.

    A launch that MLflow refuses doesn't keep the others out. With `only_dead`, launches that ran to
    their end are left for later.
    """
    launches, uri = all_launches(destination.store), destination.uri
    for i, launch in enumerate(launches):
        record = launch.record
        pending = record.tracking.state == "open" and uris.same_place(record.tracking.uri, uri)
        if not pending or (only_dead and record.status in FINAL_STATUS):
            continue
        with launch.if_idle() as idle:
            if not idle or launch.record.tracking.state != "open":
                continue
            if launch.record.status == "running":
                launch.update(status="killed")
            never_logged = launch.record.tracking.experiment is None
            if never_logged and _is_redundant(launch, launches[i + 1 :]):
                launch.track(state="closed")
            elif failure := destination.attempt(partial(sync, destination, launch)):
                notify(f"Launch {launch.id} is still not logged in full: {failure.text}.")
                if failure.transient and not failure.curves_logged:
                    return  # the others would each wait for it too


def reopen_lost(destination: Destination, launches: list[Launch]) -> None:
    """Mark launches as not yet logged if MLflow has no run of them, as after its file was lost."""
    client = destination.client
    for launch in launches:
        tracking, wanted = launch.record.tracking, f"tags.launch = '{launch.id}'"
        if tracking.state == "open" or tracking.experiment is None:
            continue
        if not client.search_runs([tracking.experiment], wanted, ViewType.ALL, max_results=1):
            with launch.if_idle() as idle:
                if idle:
                    launch.track(state="open")


def _is_redundant(launch: Launch, later: list[Launch]) -> bool:
    """Return whether a launch has no results, or a later one logs the same to the same place."""

    def identity(each: Launch) -> object:
        folder = each.sweep_file.parent
        files = {path.relative_to(folder): _content(path) for path in folder.rglob("*")}
        return files, each.record.versions["code"], uris.redacted(each.record.tracking.uri)

    successors = (each for each in later if each.record.status in ("running", *FINAL_STATUS))
    return not launch.finished_points() or any(identity(r) == identity(launch) for r in successors)


def _content(path: Path) -> object:
    """Return a file's bytes to compare. A link to a large file is not read, and equals nothing."""
    return object() if path.is_symlink() else path.read_bytes() if path.is_file() else None
