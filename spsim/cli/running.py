"""These commands use Ray or MLflow."""

from contextlib import closing, nullcontext
from typing import Annotated

from typer import Argument, Option

from spsim.cli.app import STORE, Name, Out, Store, app
from spsim.cli.help import Command
from spsim.errors import SweepError

Workers = Annotated[int | None, Option(metavar="N", help="Cores to use.  [default: all]")]
Address = Annotated[
    str | None,
    Option(metavar="HOST:PORT", help="A running Ray cluster; also read from RAY_ADDRESS."),
]
Dashboard = Annotated[
    str | None, Option(metavar="URL", help="The cluster's dashboard.  [default: as at --detach]")
]
Tracking = Annotated[
    str | None, Option(metavar="URI", help="An MLflow server; also read from MLFLOW_TRACKING_URI.")
]


@app.command(cls=Command)
def launch(
    sweep: Annotated[
        str, Argument(metavar="SWEEP", help="A YAML or JSON file, or a bundled sweep.")
    ],
    assignments: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Change the sweep: snr_db=-10:5:20, blocks=1e5."),
    ] = None,
    workers: Workers = None,
    address: Address = None,
    store: Store = STORE,
    tracking_uri: Tracking = None,
    out: Out = None,
    dry_run: Annotated[
        bool,
        Option("--dry-run", help="Show the points, what is saved, and the time it would take."),
    ] = False,
    detach: Annotated[bool, Option("--detach", help="Submit it as a Ray job, and return.")] = False,
    fresh: Annotated[bool, Option("--fresh", help="Ignore and replace saved shards.")] = False,
) -> None:
    """Run a sweep, computing only what is not saved yet."""
    from spsim.commands.report_writer import ReportWriter

    # The writer loads its libraries on another core while this process loads its own.
    with nullcontext() if dry_run or detach else closing(ReportWriter()) as writer:
        from spsim.commands import detached
        from spsim.commands import dry_run as dry
        from spsim.commands import launch as attached
        from spsim.commands.terminal import announced_if_slow
        from spsim.sweep.load import load_sweep

        with announced_if_slow("Reading and checking the sweep"):
            loaded = load_sweep(sweep, assignments or (), excerpt=dry_run)
        options = attached.Options(store, workers, address, tracking_uri, out, fresh)
        if dry_run:
            dry.dry_run(loaded, options)
        elif detach:
            detached.detach(loaded, options)
        else:
            attached.launch(loaded, options, writer)


@app.command(cls=Command)
def ui(
    name: Name = "latest",
    other: Annotated[
        str | None, Argument(metavar="OTHER", help="A second launch, to lay over the first.")
    ] = None,
    store: Store = STORE,
    port: Annotated[
        int | None,
        Option("--port", metavar="PORT", help="Where to listen.  [default: 5000, or a free one]"),
    ] = None,
    tracking_uri: Annotated[
        str | None, Option(metavar="URI", help="The launch's database, with its password.")
    ] = None,
) -> None:
    """Start MLflow's UI, and print the link to a launch."""
    from spsim.commands.ui import ui as serve

    if port is not None and not 1 <= port <= 65535:
        raise SweepError(f"--port {port} is no port: give one from 1 to 65535")
    serve(store, name, port, tracking_uri, other)


@app.command(cls=Command)
def sync(name: Name = "latest", tracking_uri: Tracking = None, store: Store = STORE) -> None:
    """Log to MLflow whatever it lacks of a launch."""
    from spsim.commands.ui import sync as log

    log(store, name, tracking_uri)


@app.command(cls=Command)
def status(name: Name = "latest", address: Dashboard = None, store: Store = STORE) -> None:
    """Show how far a detached launch is."""
    from spsim.commands import detached

    detached.status(store, name, address)


@app.command(cls=Command)
def logs(
    name: Name = "latest",
    follow: Annotated[bool, Option("--follow", help="Go on printing until it ends.")] = False,
    address: Dashboard = None,
    store: Store = STORE,
) -> None:
    """Show a detached launch's output."""
    from spsim.commands import detached

    detached.logs(store, name, address, follow)


@app.command(cls=Command)
def stop(name: Name = "latest", address: Dashboard = None, store: Store = STORE) -> None:
    """Stop a detached launch. What it has computed is kept."""
    from spsim.commands import detached

    detached.stop(store, name, address)


@app.command(cls=Command)
def fetch(
    name: Name = "latest", out: Out = None, address: Dashboard = None, store: Store = STORE
) -> None:
    """Bring a detached launch's results into the store here."""
    from spsim.commands import detached
    from spsim.commands.launch import Options

    detached.fetch(name, Options(store, out=out), address)


@app.command(hidden=True)
def send(name: str, store: Store = STORE) -> None:
    """Print a launch's files for `fetch`, which runs this command on the head."""
    from spsim.commands import detached

    detached.send(store, name)


@app.command(cls=Command)
def reproduce(
    quick: Annotated[bool, Option("--quick", help="Use a twentieth of the samples.")] = False,
    book: Annotated[
        bool, Option("--book", help="Check the book's running example instead.")
    ] = False,
    workers: Workers = None,
    address: Address = None,
    store: Store = STORE,
    tracking_uri: Tracking = None,
) -> None:
    """Run the paper's figures, and check each of its claims."""
    from spsim.commands.launch import Options
    from spsim.commands.reproduce import reproduce as run

    run(Options(store, workers, address, tracking_uri), quick=quick, book=book)
