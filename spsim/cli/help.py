"""This module lays out `--help`, with an example for each command and plain placeholders."""

from typing import Any

from typer.core import TyperCommand, TyperGroup

# For each command, in the order of the program's help: what to type, and what that does.
EXAMPLES = {
    "spsweep": {
        "spsweep launch quickstart": "run a small bundled sweep",
        "spsweep init my.yaml": "write a sweep file of your own",
        "spsweep ui": "see the latest launch's curves",
        "spsweep report --out figure.pdf": "draw them for a paper",
        "spsweep launch --help": "see a command's options",
    },
    "launch": {
        "spsweep launch quickstart": "run a bundled sweep",
        "spsweep launch my.yaml --dry-run": "see how long it would take",
        "spsweep launch my.yaml --set snr_db=-10:5:20": "sweep the SNR, in steps of 5",
        "spsweep launch my.yaml --out table.mat": "write the table for MATLAB too",
    },
    "ui": {
        "spsweep ui": "show the latest launch",
        "spsweep ui 6f2b 91ac": "lay two launches over each other",
    },
    "sync": {
        "spsweep sync": "log the latest launch",
        "spsweep sync --tracking-uri http://lab:5000": "log it there",
    },
    "status": {"spsweep status": "show the latest detached launch"},
    "logs": {"spsweep logs --follow": "watch the latest detached launch"},
    "stop": {"spsweep stop 6f2b": "stop the launch whose id ends in 6f2b"},
    "fetch": {"spsweep fetch --out table.csv": "fetch the latest, and write its table"},
    "list": {"spsweep list --store ~/study": "show the launches of another store"},
    "init": {
        "spsweep init my.yaml": "write a commented template",
        "spsweep init contest": "copy a bundled sweep",
    },
    "compare": {
        "spsweep compare --baseline tp-ls": "each method minus tp-ls",
        "spsweep compare --at ber=1e-3": "where each curve reaches that BER",
        "spsweep compare --at sum_rate": "where the curves cross each other",
        "spsweep compare 6f2b 91ac": "one launch minus another",
    },
    "export": {
        "spsweep export --out table.csv": "write the latest launch's table",
        "spsweep export --per-user --out users.mat": "write each user's values",
    },
    "report": {
        "spsweep report --out report.html": "write a page that works offline",
        "spsweep report --out figure.pdf": "draw the figures for a paper",
    },
    "store": {
        "spsweep store": "show what takes the room",
        "spsweep store --free stale": "delete the shards of other versions",
    },
    "reproduce": {"spsweep reproduce --quick": "check the paper with fewer samples"},
}


def _write_examples(name: str, formatter: Any) -> None:
    if name in EXAMPLES:
        with formatter.section("Examples"):
            formatter.write_dl(list(EXAMPLES[name].items()), col_max=46)


class Program(TyperGroup):
    """This class lays out the program's help, with examples."""

    def list_commands(self, ctx: Any) -> list[str]:
        return [name for name in {**EXAMPLES, **self.commands} if name in self.commands]

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        _write_examples("spsweep", formatter)


class Command(TyperCommand):
    """This class lays out a command's help, with examples and without the arguments' types."""

    def _arguments(self) -> list[Any]:
        return [each for each in self.params if each.param_type_name == "argument"]

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        names = (
            each.metavar if each.required else f"[{each.metavar}]" for each in self._arguments()
        )
        return ["[OPTIONS]", *names]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        arguments = self._arguments()
        if arguments:
            with formatter.section("Arguments"):
                formatter.write_dl([(a.metavar, a.get_help_record(ctx)[1]) for a in arguments])
        options = (each for each in self.get_params(ctx) if each not in arguments)
        with formatter.section("Options"):
            formatter.write_dl([row for each in options if (row := each.get_help_record(ctx))])

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        _write_examples(self.name or "", formatter)
