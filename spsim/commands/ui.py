"""`spsweep ui`, and ending the MLflow runs of launches that died."""

from pathlib import Path

from spsim.commands import terminal
from spsim.commands.terminal import say, tell
from spsim.errors import LaunchError
from spsim.store.launches import Launch, find_launch, mark_dead
from spsim.tracking import location, server
from spsim.tracking.background import Tracker


def settle(store: Path) -> None:
    """End the MLflow runs of launches whose driver has died."""
    for uri in {launch.record.tracking.uri for launch in mark_dead(store)}:
        tracker = Tracker(store, uri, say)
        tracker.catch_up(relog=False)
        tracker.close()


def ui(store: Path, name: str, port: int | None) -> None:
    settle(store)
    launch = find_launch(store, name)
    uri = launch.record.tracking.uri
    if location.is_server(uri) and (link := location.link(launch)):
        tell(f"This launch was logged to a server of its own:\n  {link}")
        return
    if location.is_server(uri):
        raise LaunchError(
            f"launch {launch.id} has not reached {uri}: once that is up, launch it again"
        )
    port = server.choose_port(port)
    say("Starting MLflow …")
    with terminal.interruptible():
        tracker = Tracker(store, uri, say)
        tracker.catch_up(relog=True)
        tracker.close()
        with server.serving(store, uri, port) as process:
            tell(location.link(Launch(launch.folder), port) or f"http://127.0.0.1:{port}/")
            say("Open that link in a browser. Ctrl-C ends the server.")
            raise LaunchError(f"MLflow's server ended with status {process.wait()}: start it again")
