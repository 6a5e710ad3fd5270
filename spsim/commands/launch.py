"""`spsweep launch` computes what the store lacks of a sweep, then saves, reports and logs it."""

import os
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from spsim.cluster.job_upload import JOB_VARIABLE
from spsim.commands import terminal
from spsim.commands.report_writer import ReportWriter
from spsim.commands.terminal import counted, print_message, print_result
from spsim.commands.ui import check_database, show_link, warn_not_logged
from spsim.commands.workers import Workers
from spsim.errors import LaunchError, SweepError
from spsim.files.text import encodable
from spsim.results.store.launches import Launch, mark_dead, new_id
from spsim.results.store.shards import ShardStore
from spsim.schedule import layout
from spsim.schedule.scheduler import Failed, Finished, Scheduler
from spsim.sweep.data_files import readings
from spsim.sweep.model import Sweep
from spsim.tracking import uris
from spsim.tracking.background import BackgroundSync
from spsim.tracking.settings import tracking_settings

if TYPE_CHECKING:
    from spsim.results.report.results import Results

_LAST_LOG_SECONDS = 10  # that a launch which is cut short waits for MLflow, which may have to load


@dataclass
class Options:
    """These are a launch's flags, which are checked and completed from the environment."""

    store: Path
    workers: int | None = None
    address: str | None = None
    tracking_uri: str | None = field(default=None, repr=False)  # it may hold a password
    out: Path | None = None
    fresh: bool = False

    def __post_init__(self) -> None:
        if self.workers is not None and (not isinstance(self.workers, int) or self.workers < 1):
            raise SweepError(f"--workers must be a whole number from 1, not {self.workers!r}")
        address = self.address or os.environ.get("RAY_ADDRESS") or None
        self.address = None if address == "local" else address
        self.tracking_uri = uris.given(self.tracking_uri)
        self.store = store = self.store.expanduser()
        folder = next(path for path in (store, *store.absolute().parents) if path.exists())
        if not folder.is_dir() or not os.access(folder, os.W_OK):
            raise SweepError(
                f"the store {store} is no folder that can be written: give another --store"
            )
        if (whole := str(store.absolute())) != encodable(whole):
            raise SweepError(
                f"MLflow can't use {encodable(whole)}, since that path isn't UTF-8: rename the "
                "folder, or give another --store"
            )
        if self.out is not None:
            from spsim.results.report.export import check_output

            self.out = self.out.expanduser()
            check_output(self.out)


def is_saved(sweep: Sweep, shards: ShardStore) -> bool:
    """Return whether the store seems to hold every point up to its first checkpoint."""
    first = ((point, layout.next_checkpoint(point, sweep.until, 0)) for point in sweep.points)
    return all(
        min(layout.saved_shares(sweep, point, shards, units), default=1) == 1
        for point, units in first
    )


@contextmanager
def workers_for(options: Options) -> Iterator[Workers]:
    """Yield the workers for one or more launches, and end them however the context is left."""
    check_database(options.store, options.tracking_uri)
    with terminal.interruptible() as reinstall, tracking_settings(options.tracking_uri):
        log = options.store / "ray.log"
        with closing(Workers(options.address, options.workers, log, reinstall)) as workers:
            yield workers


def launch(sweep: Sweep, options: Options, writer: ReportWriter | None = None) -> "Results":
    """Run a sweep, print its results and return them.

    `writer` is one that the caller has started early. If a method fails, a LaunchError is raised
    once all the rest is finished and reported.
    """
    with workers_for(options) as workers, closing(writer or ReportWriter()) as writer:
        results = run(sweep, options, workers, writer, show_table=True)
    show_links(results.stored)
    raise_failures(results)
    return results


def raise_failures(results: "Results") -> None:
    """Raise a LaunchError if any method failed at any point of the launch."""
    if failures := results.record.failures:
        raise LaunchError(
            f"{len(failures)} of the results failed, as reported above; the others are saved, so "
            "after a fix the same command computes only these"
        )


def run(
    sweep: Sweep,
    options: Options,
    workers: Workers,
    writer: ReportWriter,
    *,
    show_table: bool = False,
) -> "Results":
    """Compute, save and log a sweep on these workers. Ray starts only if shards are missing.

    With `show_table`, the table is printed as soon as it is known, before the report is written.
    """
    shards = ShardStore(options.store, fresh=options.fresh)
    for note in (*readings(sweep), *sweep.notes):
        print_message(note)
    with terminal.announced_if_slow("Looking for saved shards"):
        saved = is_saved(sweep, shards)
    if not saved:
        workers.prepare()
    # What both threads need is imported first: two threads in one import can trip each other up.
    from spsim.commands.overview import show_overview
    from spsim.results.report.export import write_table
    from spsim.results.report.results import Results

    if not saved:
        workers.start()
    mark_dead(options.store)
    record = Launch(options.store / "launches" / (os.environ.get(JOB_VARIABLE) or new_id()))
    scheduler = Scheduler(sweep, workers, shards)
    with record.running(sweep, uris.redacted(options.tracking_uri)):
        background_sync = BackgroundSync(record, options.tracking_uri, print_message)
        try:
            _compute(scheduler, record, workers)
            if shards.damaged:
                print_message(
                    f"{shards.damaged} saved shards were damaged, and were computed again."
                )
            writer.begin(record.folder)
            with terminal.announced_if_slow("Making the table"):
                results = Results.of_launch(record)
                if options.out:
                    write_table(results.table, options.out)
            if show_table:
                with suppress(BrokenPipeError):  # `| head` must not cost the report
                    show_overview(results)
            background_sync.begin()
            _await_report(results, writer, background_sync)
        except BaseException as error:
            writer.close()
            if record.record.status == "running":
                _stop(error, scheduler, record)
            background_sync.finish(timeout=_LAST_LOG_SECONDS)
            raise
        if reason := background_sync.finish():
            warn_not_logged(record, reason)
        return results


def _await_report(results: "Results", writer: ReportWriter, sync: BackgroundSync) -> None:
    """Wait for the writer. If it has failed, write the report here, where an error is shown."""
    figures = results.stored.folder / "report" / "figures"
    with terminal.announced_if_slow(
        "Drawing the figures", lambda: f"{len([*figures.glob('*.png')])} done"
    ):
        if not writer.wait():
            sync.wait_for_imports()
            from spsim.results.report.page import write_outputs

            write_outputs(results)


def _compute(scheduler: Scheduler, record: Launch, workers: Workers) -> None:
    sweep, started = scheduler.sweep, time.monotonic()
    causes: dict[str, str] = {}
    workers.set_work_left(_core_seconds_left(scheduler))
    with terminal.progress_display(sweep.name) as show:
        for event in scheduler:
            if isinstance(event, Finished):
                record.save_point(sweep, event.point, event.summaries)
            elif isinstance(event, Failed):
                first = causes.setdefault(event.cause, event.subject)
                cause = event.cause if first == event.subject else f"the same as for {first}"
                print_message(message := encodable(f"{event.subject} failed: {cause}"))
                record.update(failures=[*record.record.failures, message])
            workers.set_work_left(_core_seconds_left(scheduler))
            show(scheduler.share_done, _time_left(scheduler))
    if scheduler.shards_computed:
        shards, by = counted(scheduler.shards_computed, "shard"), counted(workers.workers, "worker")
        took = terminal.duration(time.monotonic() - started)
        print_message(f"Computed {shards} on {by} in {took}.")
    else:
        print_message("Nothing had to be computed.")
    record.update(status="failed" if record.record.failures else "done")


def _core_seconds_left(scheduler: Scheduler) -> float:
    pace = scheduler.seconds_computed / scheduler.cost_computed if scheduler.cost_computed else 1
    return scheduler.cost_left * pace


def _time_left(scheduler: Scheduler) -> str:
    points = f"{scheduler.points_done} of {len(scheduler.sweep.points)} points"
    if not scheduler.cost_computed or scheduler.points_done == len(scheduler.sweep.points):
        return points
    seconds = _core_seconds_left(scheduler) / scheduler.pool.workers
    bound = "at most" if scheduler.sweep.may_stop_early else "about"
    return f"{points}, {bound} {terminal.duration(max(seconds, 1))} left"


def _stop(error: BaseException, scheduler: Scheduler, record: Launch) -> None:
    interrupted = isinstance(error, KeyboardInterrupt)
    if interrupted:
        print_message(
            f"Interrupted. {scheduler.share_done:.0%} of the work is saved, and "
            f"{scheduler.points_done} of {len(scheduler.sweep.points)} points are finished.\n"
            "To go on, run the same command again."
        )
        if scheduler.points_done:
            export = terminal.command(record.store, "export", record.id, "--out", "partial.csv")
            print_message(f"To get the finished points:\n  {export}")
    with suppress(LaunchError):  # the disk may be full
        record.update(status="interrupted" if interrupted else "stopped")


def show_links(record: Launch) -> None:
    """Print how to open a launch's report, and its curves in MLflow."""
    print_result(f"\nReport and figures:\n  {record.folder / 'report' / 'report.html'}")
    show_link(record)
