"""The commands and their flags."""

import enum
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from spsim import __version__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

STORE = Path("spsweep-store")
Store = Annotated[Path, Option(metavar="DIR", help="Holds shards, results and MLflow's data.")]
Name = Annotated[
    str, Argument(metavar="LAUNCH", help="A launch's id, its start or end, or 'latest'.")
]
Workers = Annotated[int | None, Option(metavar="N", help="Cores to use.  [default: all]")]
Address = Annotated[
    str | None, Option(metavar="RAY", help="A running Ray cluster; also read from RAY_ADDRESS.")
]
Dashboard = Annotated[
    str | None, Option(metavar="URL", help="The cluster's dashboard.  [default: as at --detach]")
]
Tracking = Annotated[
    str | None, Option(metavar="URI", help="An MLflow server; also read from MLFLOW_TRACKING_URI.")
]
_TABLE = "Write the table: .csv, .parquet, .json or .mat."
Out = Annotated[Path | None, Option(metavar="FILE", help=_TABLE)]


def _version(wanted: bool) -> None:
    if wanted:
        print(f"spsweep {__version__}")
        raise typer.Exit


@app.callback()
def _spsweep(
    version: Annotated[
        bool, Option("--version", callback=_version, help="Show the version.")
    ] = False,
) -> None:
    """Time-multiplexed, superimposed or hybrid pilots? Monte Carlo sweeps for massive MIMO uplinks.

    Start with: spsweep launch quickstart
    """


@app.command()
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
) -> None:
    """Run a sweep, computing only what is not saved yet."""
    from spsim.commands import detached
    from spsim.commands import dry_run as dry
    from spsim.commands import launch as attached
    from spsim.sweep.load import load_sweep

    loaded = load_sweep(sweep, assignments or ())
    options = attached.Options.of(store, workers, address, tracking_uri, out)
    (dry.dry_run if dry_run else detached.detach if detach else attached.launch)(loaded, options)


@app.command()
def ui(
    name: Name = "latest",
    store: Store = STORE,
    port: Annotated[
        int | None, Option(min=1, max=65535, help="[default: 5000, or a free one]")
    ] = None,
) -> None:
    """Start MLflow's UI, and print the link to a launch."""
    from spsim.commands import stored

    stored.ui(store.expanduser(), name, port)


@app.command("list")
def list_all(store: Store = STORE) -> None:
    """Show the bundled sweeps and past launches."""
    from spsim.commands import stored

    stored.list_all(store.expanduser())


@app.command()
def init(
    name: Annotated[
        str, Argument(help="The new file; a bundled sweep's name copies it.")
    ] = "sweep",
) -> None:
    """Write a commented sweep file to start from."""
    from spsim.commands.init import init as write

    write(name)


@app.command()
def reproduce(
    quick: Annotated[bool, Option("--quick", help="Use a twentieth of the samples.")] = False,
    workers: Workers = None,
    address: Address = None,
    store: Store = STORE,
    tracking_uri: Tracking = None,
) -> None:
    """Run the paper's figures, and check each of its claims."""
    from spsim.commands.launch import Options
    from spsim.commands.reproduce import reproduce as run

    run(Options.of(store, workers, address, tracking_uri), quick=quick)


@app.command()
def compare(
    name: Name = "latest",
    other: Annotated[
        str | None, Argument(help="A second launch, which holds the baseline.")
    ] = None,
    baseline: Annotated[str | None, Option(metavar="LABEL", help="The method to subtract.")] = None,
    metric: Annotated[
        str | None, Option(metavar="M", help="[default: a rate that all have]")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write it: .csv, .parquet or .json.")
    ] = None,
    store: Store = STORE,
) -> None:
    """Show paired differences from a baseline method."""
    from spsim.commands import stored

    stored.compare(store.expanduser(), [name, other] if other else [name], baseline, metric, out)


@app.command()
def export(
    out: Annotated[Path, Option(metavar="FILE", help=_TABLE)],
    name: Name = "latest",
    store: Store = STORE,
) -> None:
    """Write a launch's results table."""
    from spsim.commands import stored

    stored.export(store.expanduser(), name, out.expanduser())


@app.command()
def report(
    out: Annotated[Path, Option(metavar="FILE", help="An .html report, or .pdf or .png figures.")],
    name: Name = "latest",
    dashboard: Annotated[
        str | None, Option(metavar="FILE", help="A file or a bundled name.  [default: the sweep's]")
    ] = None,
    store: Store = STORE,
) -> None:
    """Write a launch's report or figures."""
    from spsim.commands import stored

    stored.report(store.expanduser(), name, out.expanduser(), dashboard)


class Free(enum.StrEnum):
    stale = "stale"
    shards = "shards"


@app.command("store")
def store_size(
    free: Annotated[
        Free | None, Option(help="Delete the shards of other versions of the code, or all shards.")
    ] = None,
    store: Store = STORE,
) -> None:
    """Show the store's size, or free it."""
    from spsim.commands import stored

    stored.store_size(store.expanduser(), free)


@app.command()
def status(name: Name = "latest", address: Dashboard = None, store: Store = STORE) -> None:
    """Show how far a detached launch is."""
    from spsim.commands import detached

    detached.status(store.expanduser(), name, address)


@app.command()
def logs(
    name: Name = "latest",
    follow: Annotated[bool, Option("--follow", help="Go on printing until it ends.")] = False,
    address: Dashboard = None,
    store: Store = STORE,
) -> None:
    """Show a detached launch's output."""
    from spsim.commands import detached

    detached.logs(store.expanduser(), name, address, follow)


@app.command()
def stop(name: Name = "latest", address: Dashboard = None, store: Store = STORE) -> None:
    """Stop a detached launch. What it has computed is kept."""
    from spsim.commands import detached

    detached.stop(store.expanduser(), name, address)


@app.command()
def fetch(
    name: Name = "latest", out: Out = None, address: Dashboard = None, store: Store = STORE
) -> None:
    """Bring a detached launch's results into the store here."""
    from spsim.commands import detached
    from spsim.commands.launch import Options

    detached.fetch(name, Options.of(store, out=out), address)


@app.command(hidden=True)
def send(name: str, store: Store = STORE) -> None:
    """Internal: what `fetch` runs on the head."""
    from spsim.commands import detached

    detached.send(store.expanduser(), name)
