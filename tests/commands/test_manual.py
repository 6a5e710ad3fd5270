"""The manual's short pieces of code run, and the files that it names exist."""

import re

import numpy as np
import pytest

import spsim

from helpers import ROOT


def python_in(page):
    return re.findall(r"(?s)```python\n(.*?)```", (ROOT / "docs" / page).read_text())


def test_the_guide_to_the_code_names_only_files_that_exist():
    paths = re.findall(r"`(\w+/[\w/]*(?:\.py)?)`", (ROOT / "docs/code.md").read_text())
    assert len(paths) > 50
    homes = (
        ROOT,
        ROOT / "spsim",
        *(ROOT / "spsim" / name for name in ("model", "engine", "results")),
    )
    assert not [path for path in paths if not any((home / path).exists() for home in homes)]


def test_every_plugin_of_the_manual_changes_what_it_should(tmp_path):
    (path := tmp_path / "mine.py").write_text(
        "\n".join(["import numpy as np", *python_in("plugins.md")])
    )
    changed = {
        "far": {"method": "hybrid", "partition": "far"},
        "clip": {"method": "tp", "impairment": "clip", "limit": 1.0},
        "by-distance": {"method": "tp", "pilot_assignment": "by-distance"},
        "halve": {"method": "tp", "powers": "halve"},
    }
    sweep = {
        "plugins": [str(path)],
        "system": {"antennas": 16, "cells": 3, "uplink_symbols": 30, "fading": "exponential"},
        "methods": ["tp", "my-filter", *({"label": name} | m for name, m in changed.items())],
        "metrics": ["rate_gmi", "outage"],
        "samples": {"drops": 3, "blocks": 4},
    }
    with pytest.warns(UserWarning, match="left out"):
        table = spsim.simulate(sweep)
    rates = table[table.metric == "rate_gmi"].set_index("method").value
    same = {name for name, rate in rates.items() if rate == pytest.approx(rates["tp"], rel=1e-4)}
    assert same == {"tp", "my-filter"}
    assert table[table.metric == "outage"].value.between(0, 1).sum() == 6


def test_the_example_of_training_data_finds_the_noise():
    exec(python_in("learning.md")[0], found := {})
    assert np.mean(abs(found["noise"]) ** 2) == pytest.approx(found["batch"].noise_power, rel=0.02)


def test_the_example_of_closed_forms_agrees_with_its_own_comment():
    exec(python_in("theory.md")[0], found := {})
    kappa = spsim.theory.kappa(found["gains"], data_fraction=found["split"])
    limit = spsim.theory.sp_sinr_limit(found["gains"], symbols=100, data_fraction=found["split"])
    assert ((limit > found["tp"]) == (kappa < 100)).all()
