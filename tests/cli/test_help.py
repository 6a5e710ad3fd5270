"""`--help` has examples that parse, and placeholders that a person can read."""

import re
import shlex

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from spsim.cli import app

COMMANDS = get_command(app).commands


@pytest.mark.parametrize("name", ["", *(n for n, each in COMMANDS.items() if not each.hidden)])
def test_help_has_examples_and_plain_placeholders(name):
    shown = CliRunner().invoke(app, [*name.split(), "--help"], prog_name="spsweep").output
    assert not re.search(r"[<>{}]|\[other\]", shown)
    examples = re.findall(r"^  spsweep (.+?)(?:  |$)", shown.partition("Examples:")[2], re.M)
    assert examples
    for command, *words in map(shlex.split, examples):
        assert command == name or not name
        if words != ["--help"]:
            COMMANDS[command].make_context(command, words)  # raises unless it parses


def test_a_port_out_of_range_is_refused(spsweep):
    assert "from 1 to 65535" in spsweep("ui", "--port", "70000", status=2)
