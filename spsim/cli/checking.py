"""The command that checks published results."""

from typing import Annotated

from typer import Option

from spsim.cli.app import STORE, Store, app
from spsim.cli.help import Command
from spsim.cli.running import Address, Tracking, Workers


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
