"""Each recipe of docs/recipes.md is run as it stands, without Ray, which tests/system adds."""

import doctest
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from spsim.commands.overview import show_overview

from helpers import EXAMPLES, ROOT

PAGE = (ROOT / "docs/recipes.md").read_text()
RECIPES = dict(section.split("\n", 1) for section in PAGE.split("\n## ")[1:])
ERRORS, NOTEBOOK = "How many antennas for a BER of 1e-3?", "Look at yesterday's run in a notebook"
NUMBER = re.compile(r"[-+]?\d+\.?\d*(?:e-?\d+)?")


def assert_shown(expected, printed):
    """Processors round differently, which may change a last digit."""
    words = " ".join(printed.split())
    for line in expected:
        texts = NUMBER.split(line := " ".join(line.split()))
        wanted = [*map(float, NUMBER.findall(line))]
        pattern = f"({NUMBER.pattern})".join(map(re.escape, texts))
        assert any(
            all(
                abs(float(a) - b) <= 0.02 * abs(b)
                for a, b in zip(found.groups(), wanted, strict=True)
            )
            for found in re.finditer(f"(?={pattern})", words)
        ), (line, printed)


def save(block):
    """Write a file of the page. One from examples/ must be shown as it is."""
    path = Path(block.split()[1])
    if path.parts[0] == "examples":
        assert yaml.safe_load(block) == yaml.safe_load(path.read_text())
    else:
        path.write_text(block)


@pytest.fixture
def follow(stored, spsweep, capsys, tmp_path, monkeypatch):
    """Follows a recipe in a folder that has the examples, and checks all output that it shows."""
    work = tmp_path / "work"
    shutil.copytree(EXAMPLES, work / "examples", ignore=shutil.ignore_patterns("weights.npz"))
    (work / "spsweep-store").symlink_to(tmp_path)
    monkeypatch.chdir(work)

    def output(program, *words):
        if program == "python":
            return subprocess.check_output([sys.executable, *words], text=True)
        assert program == "spsweep"
        if words[0] == "launch":
            show_overview(results := stored(*words[1:]))
            return "\n".join([*results.record.notes, capsys.readouterr().out])
        printed = spsweep(*words)
        assert "--out" not in words or Path(words[words.index("--out") + 1]).exists()
        return printed

    def recipe(title):
        blocks = re.findall(r"(?s)```(\w+)\n(.*?)```", RECIPES[title])
        assert blocks[-1][0] in ("console", "pycon")
        for kind, block in blocks:
            if kind == "pycon":
                session = doctest.DocTestParser().get_doctest(block, {}, title, None, 0)
                assert not doctest.DocTestRunner().run(session).failed
            elif kind == "console":
                for command, *expected in map(str.splitlines, block.split("$ ")[1:]):
                    assert_shown(expected, output(*shlex.split(command)))
            else:
                save(block)

    return recipe


@pytest.mark.slow
@pytest.mark.parametrize("title", [title for title in RECIPES if title not in (ERRORS, NOTEBOOK)])
def test_a_recipe_gives_the_output_that_is_shown(follow, title):
    follow(title)


def test_the_notebook_opens_the_launch_of_an_earlier_recipe(follow):
    follow(ERRORS)
    follow(NOTEBOOK)
