"""Launches that run as Ray jobs: `--detach`, `status`, `logs`, `stop` and `fetch`."""

import json
import os
import re
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from spsim.commands import terminal
from spsim.commands.launch import Options, raise_failures, show_results
from spsim.commands.terminal import say, tell
from spsim.errors import LaunchError, SweepError
from spsim.store import files, transfer
from spsim.store.launches import RECORD_FILE, Launch, find_launch, mark_dead, new_id
from spsim.store.record import Tracking
from spsim.sweep.model import Sweep
from spsim.sweep.resolved import SWEEP_FILE, resolved_files
from spsim.tracking import location
from spsim.tracking.background import Tracker

if TYPE_CHECKING:
    from spsim.cluster.jobs import Jobs

HEAD_STORE = "~/spsweep-store"


def _connect(address: str) -> "Jobs":
    from spsim.cluster.jobs import Jobs

    return Jobs(address)


def detach(sweep: Sweep, options: Options) -> None:
    if not options.address:
        raise SweepError(
            "--detach needs a cluster: give its dashboard as --address http://HOST:8265"
        )
    if options.out:
        raise SweepError("--out can't be written by a detached launch: give it to `spsweep fetch`")
    if options.tracking_uri and location.is_local(options.tracking_uri):
        raise SweepError(
            "the cluster can't reach a database file here: give a server as --tracking-uri"
        )
    words = ["launch", SWEEP_FILE, "--address", "auto", "--store", HEAD_STORE]
    words += ["--workers", str(options.workers)] if options.workers else []
    words += ["--tracking-uri", options.tracking_uri] if options.tracking_uri else []
    words += ["--fresh"] * options.fresh
    jobs, job = _connect(options.address), new_id()
    record = {"format": files.FORMAT, "address": jobs.address}
    jobs.submit(job, shlex.join(words), resolved_files(sweep))
    files.write_atomically(options.store / "jobs" / f"{job}.json", json.dumps(record).encode())
    tell(f"Submitted launch {job} to {jobs.address}. Next:")
    for name in ("status", "logs", "stop", "fetch"):
        tell(f"  {terminal.command(options.store, name, job)}")


def _find(store: Path, name: str, address: str | None) -> tuple["Jobs", str]:
    """With an address, a launch that was detached from another machine can be named too."""
    paths = sorted(
        store.glob("jobs/*.json"), key=lambda path: (path.stem[:15], path.stat().st_mtime)
    )
    matches = (
        paths[-1:]
        if name == "latest"
        else [p for p in paths if p.stem.startswith(name) or p.stem.endswith(name)]
    )
    if len(matches) == 1:
        record = json.loads(matches[0].read_bytes())
        files.check_format(record["format"], matches[0])
        return _connect(address or record["address"]), matches[0].stem
    address = address or os.environ.get("RAY_ADDRESS")
    if address and re.fullmatch(r"\d{8}-\d{6}-\w{4}", name):
        return _connect(address), name
    known = ", ".join(path.stem for path in paths[-5:]) or "none"
    raise SweepError(
        f"'{name}' names no one detached launch in {store} (the last ones: {known}): give a whole "
        "id with --address, or the --store it was detached from"
    )


def status(store: Path, name: str, address: str | None) -> None:
    jobs, job = _find(store, name, address)
    state = jobs.status(job)
    tell(f"Launch {job} on {jobs.address}: {state}")
    if state == "succeeded":
        tell(f"Get its results with `{terminal.command(store, 'fetch', job)}`")
    else:
        tell("\n".join(jobs.logs(job).splitlines()[-(10 if state == "failed" else 1) :]))


def logs(store: Path, name: str, address: str | None, follow: bool) -> None:
    jobs, job = _find(store, name, address)
    if follow:
        jobs.follow(job, lambda text: print(text, end="", flush=True))
    else:
        sys.stdout.write(jobs.logs(job))


def stop(store: Path, name: str, address: str | None) -> None:
    jobs, job = _find(store, name, address)
    tell(f"Launch {job}: {jobs.stop(job)}. Its shards stay on the head; detach it again to go on.")


def fetch(name: str, options: Options, address: str | None) -> None:
    """Copy a detached launch's finished points into the store here, and log them here."""
    from spsim.report.export import write_table
    from spsim.report.page import write_outputs
    from spsim.report.results import Results

    jobs, job = _find(options.store, name, address)
    if (state := jobs.status(job)) in ("pending", "running"):
        raise LaunchError(f"launch {job} is still {state}: wait for it, or stop it first")
    folder = options.store / "launches" / job
    if (folder / RECORD_FILE).exists():
        launch = Launch(folder)
    else:
        text = jobs.output_of(shlex.join(["send", job, "--store", HEAD_STORE]))
        launch = transfer.from_lines(text, folder)
        if launch.record.tracking.uri is None:  # it was logged to the head's own database
            launch.update(tracking=Tracking())
    results = Results.of_launch(launch)
    if options.out:
        write_table(results.table, options.out)
    write_outputs(results)
    tracker = Tracker(options.store, launch.record.tracking.uri, say)
    tracker.catch_up(relog=True)
    tracker.close()
    results.launch = Launch(folder)
    show_results(results)
    if launch.record.status not in ("done", "failed"):
        say(f"The launch is incomplete ({launch.record.status}): these are its finished points.")
    for failure in launch.record.failures:
        say(failure)
    raise_failures(results)


def send(store: Path, name: str) -> None:
    """The head's half of `fetch`."""
    mark_dead(store)
    for line in transfer.as_lines(find_launch(store, name)):
        print(line)
