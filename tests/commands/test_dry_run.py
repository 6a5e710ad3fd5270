"""A dry run of a very large sweep reads a part of it, and scales its estimate to the whole."""

import pytest

from spsim.commands.dry_run import dry_run
from spsim.commands.launch import Options
from spsim.errors import SweepError
from spsim.schedule import estimate, layout
from spsim.sweep.load import load_sweep

TUNED = {"method": "sp", "data_fraction": {"best": "0.1:0.1:0.9"}}
SWEEP = {"grid": {"snr_db": "1:30"}, "methods": [TUNED], "metrics": ["rate"]}


@pytest.fixture(autouse=True)
def small_excerpts(monkeypatch):
    monkeypatch.setattr("spsim.sweep.excerpt._MOST_RESULTS", 40)
    monkeypatch.setattr(estimate, "paces", lambda trials, seconds: {0: 1.0})


def test_the_estimate_is_for_the_whole_sweep(tmp_path, capsys):
    part, whole = load_sweep(SWEEP, excerpt=True), load_sweep(SWEEP)
    assert [len(point.methods) for point in part.points] == [5] * 8
    cost = sum(layout.point_cost(whole, point) for point in whole.points)
    assert estimate.core_seconds(part, [[0] * 5] * 8) == pytest.approx(cost)
    dry_run(part, Options(tmp_path))
    printed = capsys.readouterr()
    assert "30 points × 1 method, from 9 candidates" in printed.out
    assert "a random 15%" in printed.err


def test_a_mistake_is_reported_as_for_the_whole_sweep():
    wrong, messages = SWEEP | {"methods": ["tp", TUNED]}, []
    for excerpt in (True, False):
        with pytest.raises(SweepError) as error:
            load_sweep(wrong | {"system": {"uplink_symbols": 4}}, excerpt=excerpt)
        messages.append(str(error.value))
    assert messages[0] == messages[1]
