"""These commands handle launches that run as Ray jobs, from `--detach` to `fetch`."""

import json
import os
import re
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spsim.cluster.job_upload import HEAD_STORE
from spsim.commands import terminal
from spsim.commands.launch import Options, raise_failures, show_links
from spsim.commands.terminal import print_message, print_result
from spsim.commands.ui import check_database, log_launch, warn_not_logged
from spsim.errors import LaunchError, SweepError
from spsim.results.store import files, transfer
from spsim.results.store.launches import RECORD_FILE, Launch, find_launch, mark_dead, new_id
from spsim.results.store.record import Tracking
from spsim.sweep.data_files import readings
from spsim.sweep.model import Sweep
from spsim.sweep.resolved import SWEEP_FILE, resolved_files
from spsim.tracking import uris

if TYPE_CHECKING:
    from spsim.cluster.jobs import Jobs


def _connect(address: str) -> AbstractContextManager["Jobs"]:
    from spsim.cluster.jobs import jobs_at

    return jobs_at(address)


def detach(sweep: Sweep, options: Options) -> None:
    """Submit a sweep as a job on a cluster, and note the job in the store."""
    if not options.address:
        raise SweepError(
            "--detach needs a cluster: give its dashboard as --address http://HOST:8265"
        )
    if options.out:
        raise SweepError("--out can't be written by a detached launch: give it to `spsweep fetch`")
    if (uri := options.tracking_uri) and uris.is_file(uri):
        raise SweepError(
            "the cluster can't reach a database file here: give a server as --tracking-uri"
        )
    variables = {}
    if uri:
        check_database(options.store, uri)
        variables = {name: os.environ[name] for name in uris.CREDENTIALS if name in os.environ}
        variables[uris.VARIABLE] = uri
    words = ["launch", SWEEP_FILE, "--address", "auto", "--store", HEAD_STORE]
    words += ["--workers", str(options.workers)] if options.workers else []
    words += ["--fresh"] if options.fresh else []
    for line in readings(sweep):
        print_message(line)
    with _connect(options.address) as jobs:
        jobs.launch(job := new_id(), words, variables, resolved_files(sweep))
    record = {"format": files.FORMAT, "address": jobs.address, "name": sweep.name}
    files.write_atomically(options.store / "jobs" / f"{job}.json", json.dumps(record).encode())
    print_result(f"Submitted launch {job} to {jobs.address}. Next:")
    for name in ("status", "logs", "stop", "fetch"):
        print_result(f"  {terminal.command(options.store, name, job)}")


def _job_record(path: Path) -> dict[str, Any]:
    """Return what was noted of a detached launch, or nothing if the file is damaged."""
    try:
        record = json.loads(path.read_bytes())
        return {key: record[key] for key in ("format", "address", "name")}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def _find(store: Path, name: str, address: str | None) -> tuple[str, str]:
    """Return the dashboard's address and the job's id for a detached launch.

    Given an address, it also takes the whole id of a launch that another machine detached.
    """
    paths = sorted(
        store.glob("jobs/*.json"), key=lambda path: (path.stem[:15], path.stat().st_mtime)
    )
    matches = [p for p in paths if p.stem.startswith(name) or p.stem.endswith(name)]
    if name == "latest":
        matches = paths[-1:]
    matches = matches or [p for p in paths if _job_record(p).get("name") == name][-1:]
    if len(matches) == 1:
        if record := _job_record(matches[0]):
            files.check_format(record["format"], matches[0])
        elif not address:
            raise LaunchError(f"{matches[0]} is damaged: give the cluster's dashboard as --address")
        return address or record["address"], matches[0].stem
    address = address or os.environ.get("RAY_ADDRESS")
    if address and re.fullmatch(r"\d{8}-\d{6}-\w{4}", name):
        return address, name
    known = ", ".join(path.stem for path in paths[-5:]) or "none"
    raise SweepError(
        f"'{name}' names no one detached launch in {store} (the last ones: {known}): give a whole "
        "id with --address, or the --store it was detached from"
    )


@contextmanager
def _job(store: Path, name: str, address: str | None) -> Iterator[tuple["Jobs", str]]:
    dashboard, job = _find(store, name, address)
    with _connect(dashboard) as jobs:
        yield jobs, job


def status(store: Path, name: str, address: str | None) -> None:
    """Print a detached launch's status and, unless it has succeeded, its last output."""
    with _job(store, name, address) as (jobs, job):
        state = jobs.status(job)
        print_result(f"Launch {job} on {jobs.address}: {state}")
        if state == "succeeded":
            print_result(f"Get its results with `{terminal.command(store, 'fetch', job)}`")
        else:
            count = 10 if state == "failed" else 1
            print_result("\n".join(jobs.logs(job).splitlines()[-count:]))


def logs(store: Path, name: str, address: str | None, follow: bool) -> None:
    """Print a detached launch's output. With `follow`, go on until the launch ends."""
    with _job(store, name, address) as (jobs, job):
        if follow:
            jobs.follow(job, lambda text: print(text, end="", flush=True))
        else:
            sys.stdout.write(jobs.logs(job))


def stop(store: Path, name: str, address: str | None) -> None:
    """Stop a detached launch, and wait for it to end."""
    with _job(store, name, address) as (jobs, job):
        state = jobs.stop(job)
    print_result(f"Launch {job}: {state}. Its shards stay on the head; detach it again to go on.")


def _download(store: Path, name: str, address: str | None) -> Launch:
    dashboard, job = _find(store, name, address)
    folder = store / "launches" / job
    if (folder / RECORD_FILE).exists():
        with suppress(LaunchError):  # a damaged record is fetched again
            return Launch(folder)
    with _connect(dashboard) as jobs:
        # A head that was started again has forgotten its jobs, but still has their results.
        if jobs.is_active(job):
            raise LaunchError(f"launch {job} is still {jobs.status(job)}: wait for it, or stop it")
        launch = transfer.from_lines(jobs.output_of("send", job, "--store", HEAD_STORE), folder)
    if launch.record.tracking.uri is None:  # it was logged to the head's own database
        launch.update(tracking=Tracking())
    return launch


def fetch(name: str, options: Options, address: str | None) -> None:
    """Copy a detached launch's finished points into the store here, and log them here."""
    from spsim.commands.overview import show_overview
    from spsim.results.report.export import write_table
    from spsim.results.report.page import write_outputs
    from spsim.results.report.results import Results

    launch = _download(options.store, name, address)
    if not launch.finished_points():
        raise LaunchError(f"launch {launch.id} ended with no finished point: see `spsweep logs`")
    results = Results.of_launch(launch)
    if options.out:
        write_table(results.table, options.out)
    with suppress(BrokenPipeError):  # `| head` must not cost the report
        show_overview(results)
    with terminal.announced_if_slow("Drawing the figures"):
        write_outputs(results)
    tracking = launch.record.tracking
    if tracking.state == "open" and (
        failure := log_launch(launch, uris.with_credentials(tracking.uri))
    ):
        warn_not_logged(launch, failure.text)
    show_links(launch)
    if launch.record.status not in ("done", "failed"):
        print_message(
            f"The launch is incomplete ({launch.record.status}): these are its finished points."
        )
    for message in launch.record.failures:
        print_message(message)
    raise_failures(results)


def send(store: Path, name: str) -> None:
    """Print a launch's files as lines of text. `fetch` runs this on the head, and reads them."""
    mark_dead(store)
    for line in transfer.as_lines(find_launch(store, name)):
        print(line)
