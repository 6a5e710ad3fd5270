"""This module declares the program, and the flags that its commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from spsim import __version__
from spsim.cli.help import Program

app = typer.Typer(
    cls=Program,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def path_option(metavar: str, text: str) -> Any:
    """Declare an option that takes a path, in which `~` stands for the home folder."""
    return Option(metavar=metavar, help=text, callback=lambda path: path and path.expanduser())


STORE = Path("spsweep-store")
Store = Annotated[Path, path_option("DIR", "Holds shards, results and MLflow's data.")]
Name = Annotated[
    str, Argument(metavar="LAUNCH", help="A launch's id or its end, a sweep's name, or 'latest'.")
]
TABLE = "Write the table: .csv, .parquet, .json, .mat or .tex."
Out = Annotated[Path | None, path_option("FILE", TABLE)]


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
    """Time-multiplexed, superimposed or hybrid pilots? Monte Carlo sweeps for massive MIMO."""
