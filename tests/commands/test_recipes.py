"""docs/recipes.md, run from top to bottom. tests/system launches the same way with Ray."""

import doctest
import re
import shlex
from pathlib import Path

from spsim.commands.overview import show_overview

from helpers import ROOT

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


def test_every_recipe_gives_the_output_that_is_shown(
    stored, spsweep, capsys, tmp_path, monkeypatch
):
    (work := tmp_path / "work").mkdir()
    (work / "spsweep-store").symlink_to(tmp_path)
    monkeypatch.chdir(work)
    page = (ROOT / "docs/recipes.md").read_text()
    assert page.count("\n## ") == 7
    for kind, block in re.findall(r"(?s)```(\w+)\n(.*?)```", page):
        if kind == "pycon":
            session = doctest.DocTestParser().get_doctest(block, {}, "recipes", None, 0)
            assert not doctest.DocTestRunner().run(session).failed
        elif kind != "console":
            Path(block.split()[1]).write_text(block)
        for command, *expected in map(str.splitlines, block.split("$ spsweep ")[1:]):
            words = shlex.split(command)
            if words[0] == "launch":
                show_overview(results := stored(words[1]))
                printed = "\n".join([*results.record.notes, capsys.readouterr().out])
            else:
                printed = spsweep(*words)
            assert_shown(expected, printed)
    assert {"all.csv", "users.mat"} <= {path.name for path in work.iterdir()}
