"""This module has `spsweep ui`, `spsweep sync` and the other commands' dealings with MLflow."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from spsim.commands import terminal
from spsim.commands.terminal import print_message, print_result
from spsim.errors import LaunchError, SweepError
from spsim.results.store.launches import Launch, find_launch, mark_dead
from spsim.tracking import location, read_only, server, uris
from spsim.tracking.failures import GRACE_SECONDS, SyncFailure
from spsim.tracking.settings import tracking_settings

if TYPE_CHECKING:
    from spsim.tracking.client import Destination


def check_database(store: Path, uri: str | None) -> None:
    """Refuse a database other than the store's own if logging would migrate its schema."""
    if uris.is_database(uri) and not location.is_own(store, uri):
        from spsim.tracking.database import check

        with tracking_settings(uri):
            check(store, uri)


@contextmanager
def _mlflow(store: Path, uri: str | None) -> Iterator["Destination"]:
    from spsim.tracking.client import Destination

    with tracking_settings(uri):
        yield Destination(store, uri)


def _catch_up(store: Path, uri: str | None, *, only_dead: bool) -> None:
    from spsim.tracking.backlog import catch_up

    with _mlflow(store, uri) as destination:
        catch_up(destination, print_message, only_dead=only_dead)


def close_dead_launches(store: Path) -> None:
    """End the MLflow runs of launches whose driver has died."""
    for uri in {launch.record.tracking.uri for launch in mark_dead(store)}:
        _catch_up(store, uris.with_credentials(uri), only_dead=True)


def log_launch(launch: Launch, uri: str | None) -> SyncFailure | None:
    """Send MLflow what it lacks of a launch that has ended, and return the failure if any."""
    from spsim.tracking.sync import sync

    with launch.if_idle() as idle, _mlflow(launch.store, uri) as destination:
        if not idle:
            raise LaunchError(
                f"launch {launch.id} is still running, and logs itself, or its folder can't be "
                "written: try again when it has ended, or from a copy of the store"
            )
        return destination.attempt(partial(sync, destination, launch), GRACE_SECONDS)


def warn_not_logged(launch: Launch, reason: str) -> None:
    """Tell the user why a launch is not in MLflow, and how to log it later."""
    later = terminal.command(launch.store, "sync", launch.id)
    print_message(
        f"{reason}. The results are saved: `{later}` logs them, and so does the next launch."
    )


def show_link(launch: Launch) -> None:
    """Print the link to a launch in MLflow, if it was logged."""
    if (link := location.link(launch)) and uris.is_server(launch.record.tracking.uri):
        print_result(f"Curves in MLflow: {link}")
    elif link:
        command = terminal.command(launch.store, "ui", launch.id)
        print_result(f"Curves in MLflow: run `{command}`, then open\n  {link}")


def sync(store: Path, name: str, option: str | None) -> None:
    """Log a launch to the MLflow that `option` or the environment names, or to its recorded one."""
    uri, launch = uris.given(option), find_launch(store, name)
    uri = uri or launch.record.tracking.uri
    check_database(store, uri)
    mark_dead(store)
    if failure := log_launch(launch, uri):
        raise LaunchError(f"{failure.text}. Once that is mended, run the same command again")
    print_result(f"{location.name(store, uri)} has all of launch {launch.id}.")
    show_link(launch)


def ui(
    store: Path, name: str, port: int | None, option: str | None = None, other: str | None = None
) -> None:
    """Print the link to a launch's charts, and serve MLflow until Ctrl-C unless a server has it.

    `option` is the value of `--tracking-uri`, and `other` names a launch to lay over the first.
    """
    close_dead_launches(store)
    launch = find_launch(store, name)
    others = [_find_second_launch(launch, other)] if other else []
    recorded = launch.record.tracking.uri
    uri = uris.with_credentials(recorded, option)
    again = terminal.command(store, "sync", launch.id)
    if option and not uris.same_place(option, recorded):
        raise SweepError(
            f"launch {launch.id} went to {location.name(store, recorded)}: to log it elsewhere, "
            f"give that --tracking-uri to `{again}` first"
        )
    if uris.is_server(uri):
        if not location.link(launch):
            raise LaunchError(
                f"launch {launch.id} has not reached {recorded}: once that is up, run `{again}`"
            )
        link = _link(uri, launch, others)
        print_result(f"This launch was logged to a server of its own:\n  {link}")
        return
    port = server.choose_port(port)
    print_message("Starting MLflow …")
    with terminal.interruptible(), ExitStack() as stack:
        if read_only.is_read_only(store):
            print_message(f"{store} is read-only, so what you change in MLflow may not be kept.")
            uri = None if location.is_own(store, uri) else uri
            launch, *others = stack.enter_context(read_only.temporary_copies([launch, *others]))
            store = launch.store
        _prepare_database(store, uri, [launch, *others])
        _catch_up(store, uri, only_dead=False)
        link = _link(uri, launch, others, port)
        with server.serving(store, uri, port) as process:
            print_result(link or f"http://127.0.0.1:{port}/")
            print_message("Open that link in a browser. Ctrl-C ends the server.")
            raise LaunchError(f"MLflow's server ended with status {process.wait()}: start it again")


def _find_second_launch(launch: Launch, name: str) -> Launch:
    other = find_launch(launch.store, name)
    if other.id == launch.id:
        raise SweepError(f"both names mean launch {launch.id}: take two ids from `spsweep list`")
    places = [each.record.tracking.uri for each in (launch, other)]
    if not (uris.same_place(*places) or all(location.is_own(launch.store, uri) for uri in places)):
        raise SweepError(
            f"launches {launch.id} and {other.id} went to different MLflows: bring one to the "
            "other's with `spsweep sync LAUNCH --tracking-uri URI`"
        )
    if list(launch.grid)[:1] != list(other.grid)[:1]:
        print_message(f"These launches sweep different axes, so the charts suit only {launch.id}.")
    return other


def _link(
    uri: str | None, launch: Launch, others: list[Launch], port: int = location.UI_PORT
) -> str | None:
    from spsim.tracking.overlay import overlay

    launches = [Launch(each.folder) for each in (launch, *others)]  # as they are after logging
    link = location.link(*launches, port=port)
    if others and not link:
        raise LaunchError("one of these launches is not in MLflow yet: run `spsweep sync` on it")
    if others:
        with _mlflow(launch.store, uri) as destination:
            if failure := destination.attempt(partial(overlay, destination, launches)):
                raise LaunchError(failure.text)
    return link


def _prepare_database(store: Path, uri: str | None, launches: list[Launch]) -> None:
    """Check the database before it is served, and mark the launches that it has lost.

    MLflow's server would migrate an older database, and try an unreachable one for minutes.
    """
    from spsim.tracking.backlog import reopen_lost
    from spsim.tracking.database import check_intact

    def step() -> None:
        check_intact(store, uri)
        reopen_lost(destination, launches)

    check_database(store, uri)
    with _mlflow(store, uri) as destination:
        if failure := destination.attempt(step):
            raise LaunchError(failure.text)
