"""This module makes MLflow match a launch in the store, in a step that is safe to repeat.

The step asks MLflow what it has, and sends the rest. To log something more, add an entry to
`ONE_TIME_STEPS`.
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
from spsim.tracking.failures import PartlyLoggedError
from spsim.tracking.images import log_images
from spsim.tracking.runs import LaunchRuns
from spsim.tracking.settings import TIMEOUT

FINAL_STATUS = {"done": "FINISHED", "failed": "FAILED"}  # a launch that ended otherwise is KILLED
_UPLOAD_SECONDS = 120
_DESCRIPTION = "mlflow.note.content"


def _log_views(runs: LaunchRuns, results: Results) -> None:
    if len(results.table):
        name = runs.launch.id
        views = view.views(results, name, name, f"tags.launch = '{name}'")
        for key, value in (*OPEN_ON_RUNS.items(), *views):
            runs.client.set_experiment_tag(runs.experiment, key, value)


def _log_description(runs: LaunchRuns, results: Results) -> None:
    record, tags = results.record, runs.summary.tags
    if len(results.table) and _DESCRIPTION not in tags:  # the user may have written one
        remarks = ["± is a 95% interval.", *record.notes]
        if differs := tags.get("differs", "").rpartition("#")[0].strip():
            remarks.insert(0, f"Unlike earlier launches, it has {differs}.")
        found, done, size = digest(results), len(runs.launch.finished_points()), results.grid.size
        if done < size:
            found.sentences.insert(0, f"Only {done} of {size} points were finished.")
        runs.log(runs.summary, tags={_DESCRIPTION: describe(found, remarks, results.labels)})


def _log_sweep(runs: LaunchRuns, results: Results) -> None:
    folder = runs.launch.folder
    for path in sorted(runs.launch.sweep_file.parent.rglob("*")):
        if path.is_file() and not path.is_symlink():  # a link stands for a large file
            within = path.parent.relative_to(folder).as_posix()
            runs.client.log_artifact(runs.summary.id, str(path), within)


def _ensure_report(launch: Launch, results: Results) -> None:
    """Write the report of a launch that has none: it was fetched, or killed at the very end."""
    if (
        launch.record.status in FINAL_STATUS
        and not (launch.folder / "report" / "report.html").exists()
    ):
        write_outputs(results)


def _log_report(runs: LaunchRuns, results: Results) -> None:
    if (report := runs.launch.folder / "report").exists():
        runs.client.log_artifacts(runs.summary.id, str(report))
    runs.client.log_artifact(runs.summary.id, str(runs.launch.folder / RECORD_FILE))


@dataclass(frozen=True)
class SyncStep:
    """A sync step logs one thing once, and its failure does not hold up the curves."""

    key: str  # the summary run's tag `logged` lists those that are done
    what: str
    log: Callable[[LaunchRuns, Results], None]
    at_end: bool  # else as soon as there is a point, with the results of that one
    needs_report: bool = False


ONE_TIME_STEPS = (
    SyncStep("first-views", "chart views", _log_views, at_end=False),
    SyncStep("sweep", "sweep's files", _log_sweep, at_end=False),
    SyncStep("description", "description", _log_description, at_end=True),
    SyncStep("report", "report's files", _log_report, at_end=True, needs_report=True),
    SyncStep("images", "figures", log_images, at_end=True, needs_report=True),
    SyncStep("page", "chart views", _log_views, at_end=True, needs_report=True),
)


def sync(destination: Destination, launch: Launch, *, ended: bool = True) -> None:
    """Send MLflow whatever it lacks of a launch. The caller must hold the launch's lock.

    `ended` says that the launch will get no more points, so its report is logged and its runs end.
    """
    runs, record = LaunchRuns(destination, launch), launch.record
    recorded = uris.same_place(record.tracking.uri, destination.uri)
    if recorded and record.tracking.experiment != runs.experiment:
        launch.track(experiment=runs.experiment)
    versions = {f"version/{name}": version for name, version in record.versions.items()}
    runs.log(runs.summary, params={"seed": record.seed, **versions})
    log_curves(runs)
    if not (ended or launch.finished_points()):
        return
    results = Results.of_launch(launch, None if ended else launch.finished_points()[:1])
    if ended and record.status in FINAL_STATUS:
        log_differences(runs, results)
        log_gaps(runs, results)
    try:
        _run_one_time_steps(runs, results, ended)
    finally:
        status = FINAL_STATUS.get(record.status, "KILLED")
        for run in (*runs.curves.values(), runs.summary) if ended else ():
            if run.status != status:
                runs.client.set_terminated(run.id, status)
    if ended:
        launch.track(uri=uris.redacted(destination.uri), experiment=runs.experiment, state="closed")


def _run_one_time_steps(runs: LaunchRuns, results: Results, ended: bool) -> None:
    done = runs.summary.tags.get("logged", "").split()
    failures: dict[str, Exception] = {}
    timeout = str(max(int(os.environ.get(TIMEOUT, 0)), _UPLOAD_SECONDS))
    for step in ONE_TIME_STEPS:
        if step.key not in done and (ended or not step.at_end):
            try:
                with environment({TIMEOUT: timeout}):
                    if step.needs_report:
                        _ensure_report(runs.launch, results)
                    step.log(runs, results)
                done.append(step.key)
            except Exception as error:
                failures[step.what] = error
    runs.log(runs.summary, tags={"logged": " ".join(done)})
    if failures:
        raise PartlyLoggedError(" or the ".join(failures)) from next(iter(failures.values()))
