"""Launches that MLflow lacks something of, since it was away or their driver died."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from mlflow.entities import ViewType

from spsim.results.store.launches import Launch, all_launches
from spsim.tracking import uris
from spsim.tracking.client import Destination
from spsim.tracking.sync import FINAL_STATUS, sync


def catch_up(destination: Destination, notify: Callable[[str], None], *, only_dead: bool) -> None:
    """Each launch is on its own: one that is refused doesn't keep the others out."""
    launches, uri = all_launches(destination.store), destination.uri
    for i, launch in enumerate(launches):
        record = launch.record
        if record.tracking.state != "open" or not uris.same_place(record.tracking.uri, uri):
            continue
        if only_dead and record.status in FINAL_STATUS:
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
    """Let `catch_up` log those again that MLflow has no trace of, as after its file was lost."""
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
    """Whether it has no results, or a later launch logs the very same to the same place."""

    def identity(each: Launch) -> object:
        folder = each.sweep_file.parent
        files = {path.relative_to(folder): _content(path) for path in folder.rglob("*")}
        return files, each.record.versions["code"], uris.redacted(each.record.tracking.uri)

    successors = (each for each in later if each.record.status in ("running", *FINAL_STATUS))
    return not launch.finished_points() or any(identity(r) == identity(launch) for r in successors)


def _content(path: Path) -> object:
    """A large file is not read, so it equals no other."""
    return object() if path.is_symlink() else path.read_bytes() if path.is_file() else None
