"""The panel that draws an OFDM slot."""

import numpy as np
import pytest

import spsim
from spsim.results.report.charts import figure_specs
from spsim.results.report.panels import panels
from spsim.sweep.load import load_sweep

SYSTEM = {"cells": 1, "users": 2, "antennas": 64, "subcarriers": 12, "placement": "ring"}
SYSTEM |= {"speed_kmh": 500, "delay_spread_ns": 100, "estimator": "mmse"}
METHODS = [{"method": "tp", "pilot_reuse": 3}, "sp", {"method": "tp", "estimator": "perfect"}]
PANEL = {"panels": [{"kind": "grid"}]}


def test_it_shows_the_pilots_and_the_error_on_each_element(stored):
    sweep = {"system": SYSTEM, "methods": METHODS, "samples": {"blocks": 40}, "dashboard": PANEL}
    results = stored(sweep)
    (spec,) = figure_specs(results, *panels(results))
    tp, sp = spec.charts  # perfect estimates have no error to draw
    (dots,) = tp.series
    assert set(zip(dots.x, dots.y, strict=True)) == {(t, f) for t in (2, 11) for f in (0, 1, 6, 7)}
    assert not sp.series
    assert "SP pilots" in sp.title
    assert tp.cells.scale == sp.cells.scale
    assert tp.cells.values.shape == (12, 14)
    assert tp.cells.values[:, [2, 11]].max() < tp.cells.values[:, [6, 7]].min() - 3
    for chart, overall in zip(spec.charts, results.rows("nmse_db", {}).value, strict=True):
        assert 10 * np.log10(np.mean(10 ** (chart.cells.values / 10))) == pytest.approx(
            overall, abs=0.2
        )


def test_it_needs_a_grid():
    with pytest.raises(spsim.SweepError, match="add subcarriers"):
        load_sweep({"methods": ["tp"], "dashboard": PANEL})
