"""These commands write a new sweep file, or read results from the store."""

import enum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from spsim.cli.app import STORE, TABLE, Name, Out, Store, app, path_option
from spsim.cli.help import Command
from spsim.errors import SweepError


@app.command("list", cls=Command)
def list_all(store: Store = STORE) -> None:
    """Show the bundled sweeps and past launches."""
    from spsim.commands import stored

    stored.list_all(store)


@app.command(cls=Command)
def init(
    name: Annotated[
        str, Argument(metavar="FILE", help="The new file; a bundled sweep's name copies it.")
    ] = "sweep",
) -> None:
    """Write a commented sweep file to start from."""
    from spsim.commands.init import init as write

    write(name)


@app.command(cls=Command)
def compare(
    name: Name = "latest",
    other: Annotated[
        str | None, Argument(metavar="OTHER", help="A second launch, which holds the baseline.")
    ] = None,
    baseline: Annotated[
        str | None, Option(metavar="LABEL", help="The method to subtract, or AXIS=VALUE.")
    ] = None,
    metric: Annotated[
        str | None,
        Option(metavar="METRIC", help="What to compare.  [default: a rate that all have]"),
    ] = None,
    at: Annotated[
        str | None,
        Option(
            metavar="METRIC[=LEVEL]", help="Where each curve crosses a level, or another curve."
        ),
    ] = None,
    along: Annotated[
        str | None,
        Option(metavar="AXIS", help="The axis for --at.  [default: the first numeric one]"),
    ] = None,
    out: Out = None,
    store: Store = STORE,
) -> None:
    """Show differences from a baseline, or where curves cross."""
    from spsim.commands import compare as command

    if at is None and along:
        raise SweepError("--along goes with --at, as in --at ber=1e-3 --along snr_db")
    if at is None:
        command.compare(store, [name, other] if other else [name], baseline, metric, out)
    elif other or metric:
        raise SweepError("--at names its own metric, and reads one launch: leave the other out")
    else:
        command.crossings(store, name, at, baseline, along, out)


@app.command(cls=Command)
def export(
    out: Annotated[Path, path_option("FILE", TABLE)],
    name: Name = "latest",
    per_user: Annotated[bool, Option("--per-user", help="A row for each user and drop.")] = False,
    candidates: Annotated[
        bool, Option("--candidates", help="Every candidate of `best`, the losers too.")
    ] = False,
    store: Store = STORE,
) -> None:
    """Write a launch's results table."""
    from spsim.commands import stored

    stored.export(store, name, out, per_user=per_user, candidates=candidates)


@app.command(cls=Command)
def report(
    out: Annotated[
        Path, path_option("FILE", "An .html report, or .pdf, .png, .svg or .tex figures.")
    ],
    name: Name = "latest",
    dashboard: Annotated[
        str | None, Option(metavar="FILE", help="A file or a bundled name.  [default: the sweep's]")
    ] = None,
    store: Store = STORE,
) -> None:
    """Write a launch's report or figures."""
    from spsim.commands import stored

    stored.report(store, name, out, dashboard)


class Free(enum.StrEnum):
    """These are the values that `spsweep store --free` takes."""

    stale = "stale"
    shards = "shards"


@app.command("store", cls=Command)
def store_size(
    free: Annotated[
        Free | None,
        Option(
            metavar="stale|shards",
            help="Delete the shards of other versions of the code, or all shards.",
        ),
    ] = None,
    store: Store = STORE,
) -> None:
    """Show the store's size, or free it."""
    from spsim.commands import stored

    stored.store_size(store, free)
