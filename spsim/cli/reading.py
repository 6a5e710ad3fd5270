"""The commands that write a sweep, or read results from the store."""

import enum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from spsim.cli.app import STORE, TABLE, Name, Store, app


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
    out: Annotated[Path, Option(metavar="FILE", help=TABLE)],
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
