"""The one step that makes MLflow match a launch in the store. It can be repeated at any time.

It asks MLflow what it has, and sends the rest. To log something more, add a function to `EXTRAS`.
"""

import os
from collections.abc import Callable
from dataclasses import dataclass

from spsim.environment import environment
from spsim.results.report.digest import digest
from spsim.results.report.page import write_outputs
from spsim.results.report.results import Results
from spsim.results.store.launches import RECORD_FILE, Launch
from spsim.tracking import uris, view
from spsim.tracking.client import OPEN_ON_RUNS, Destination
from spsim.tracking.curves import log_curves, log_differences, log_gaps
from spsim.tracking.description import describe
from spsim.tracking.images import log_images
from spsim.tracking.runs import Runs
from spsim.tracking.settings import TIMEOUT
from spsim.tracking.trouble import PartlyLoggedError

WHOLE = {"done": "FINISHED", "failed": "FAILED"}  # a launch that ended otherwise is KILLED
_UPLOAD_SECONDS = 120
_DESCRIPTION = "mlflow.note.content"


def _log_views(runs: Runs, results: Results) -> None:
    if len(results.table):
        name = runs.launch.id
        views = view.views(results, name, name, f"tags.launch = '{name}'")
        for key, value in (*OPEN_ON_RUNS.items(), *views):
            runs.client.set_experiment_tag(runs.experiment, key, value)


def _log_description(runs: Runs, results: Results) -> None:
    record, tags = results.record, runs.summary.tags
    if len(results.table) and _DESCRIPTION not in tags:  # the user may have written one
        remarks = ["± is a 95% interval.", *record.notes]
        if differs := tags.get("differs", "").rpartition("#")[0].strip():
            remarks.insert(0, f"Unlike earlier launches, it has {differs}.")
        found, done, size = digest(results), len(runs.launch.finished_points()), results.grid.size
        if done < size:
            found.sentences.insert(0, f"Only {done} of {size} points were finished.")
        runs.log(runs.summary, tags={_DESCRIPTION: describe(found, remarks, results.labels)})


def _log_sweep(runs: Runs, results: Results) -> None:
    folder = runs.launch.folder
    for path in sorted(runs.launch.sweep_file.parent.rglob("*")):
        if path.is_file() and not path.is_symlink():  # a link stands for a large file
            within = path.parent.relative_to(folder).as_posix()
            runs.client.log_artifact(runs.summary.id, str(path), within)


def _ensure_report(launch: Launch, results: Results) -> None:
    """Write the report of a launch that has none: it was fetched, or killed at the very end."""
    if launch.record.status in WHOLE and not (launch.folder / "report" / "report.html").exists():
        write_outputs(results)


def _log_report(runs: Runs, results: Results) -> None:
    if (report := runs.launch.folder / "report").exists():
        runs.client.log_artifacts(runs.summary.id, str(report))
    runs.client.log_artifact(runs.summary.id, str(runs.launch.folder / RECORD_FILE))


@dataclass(frozen=True)
class Extra:
    """Something that is logged once, and whose failure must not hold up the curves."""

    key: str  # the summary run's tag `logged` lists those that are done
    what: str
    log: Callable[[Runs, Results], None]
    at_end: bool  # else as soon as there is a point, with the results of that one
    needs_report: bool = False


EXTRAS = (
    Extra("first-views", "chart views", _log_views, at_end=False),
    Extra("sweep", "sweep's files", _log_sweep, at_end=False),
    Extra("description", "description", _log_description, at_end=True),
    Extra("report", "report's files", _log_report, at_end=True, needs_report=True),
    Extra("images", "figures", log_images, at_end=True, needs_report=True),
    Extra("page", "chart views", _log_views, at_end=True, needs_report=True),
)


def sync(destination: Destination, launch: Launch, *, ended: bool = True) -> None:
    """The caller holds the launch's lock. `ended` says that the store will get no more of it."""
    runs, record = Runs(destination, launch), launch.record
    recorded = uris.same_place(record.tracking.uri, destination.uri)
    if recorded and record.tracking.experiment != runs.experiment:
        launch.track(experiment=runs.experiment)
    versions = {f"version/{name}": version for name, version in record.versions.items()}
    runs.log(runs.summary, params={"seed": record.seed, **versions})
    log_curves(runs)
    if not (ended or launch.finished_points()):
        return
    results = Results.of_launch(launch, None if ended else launch.finished_points()[:1])
    if ended and record.status in WHOLE:
        log_differences(runs, results)
        log_gaps(runs, results)
    try:
        _log_extras(runs, results, ended)
    finally:
        status = WHOLE.get(record.status, "KILLED")
        for run in (*runs.curves.values(), runs.summary) if ended else ():
            if run.status != status:
                runs.client.set_terminated(run.id, status)
    if ended:
        launch.track(uri=uris.redacted(destination.uri), experiment=runs.experiment, state="closed")


def _log_extras(runs: Runs, results: Results, ended: bool) -> None:
    done = runs.summary.tags.get("logged", "").split()
    failures: dict[str, Exception] = {}
    patience = str(max(int(os.environ.get(TIMEOUT, 0)), _UPLOAD_SECONDS))
    for extra in EXTRAS:
        if extra.key not in done and (ended or not extra.at_end):
            try:
                with environment({TIMEOUT: patience}):
                    if extra.needs_report:
                        _ensure_report(runs.launch, results)
                    extra.log(runs, results)
                done.append(extra.key)
            except Exception as error:
                failures[extra.what] = error
    runs.log(runs.summary, tags={"logged": " ".join(done)})
    if failures:
        raise PartlyLoggedError(" or the ".join(failures)) from next(iter(failures.values()))
