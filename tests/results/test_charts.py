"""Lines claim no more than was computed, and facets and legends use words and units."""

import numpy as np
import pytest

from spsim.results.report.charts import figure_specs
from spsim.results.report.panels import panels
from spsim.results.report.parameter_words import in_words, label_in_words
from spsim.results.report.render import browser, figures, latex

SKIPPED = {
    "system": {"cells": 3},
    "grid": {"users, antennas, uplink_symbols": [[1, 8, 9], [2, 9, 9], [4, 10, 12], [5, 20, 30]]},
    "methods": ["sp-ls", {"method": "tp-ls", "pilot_reuse": 3, "label": "TP"}],
    "skip_impossible": True,
    "samples": {"drops": 3, "blocks": 2},
}


def spec_of(results, **panel):
    return figure_specs(results, *panels(results, {"panels": [panel]}))[0]


@pytest.mark.parametrize("panel", [{}, {"x": "antennas"}, {"x": "rate"}])
def test_a_line_and_its_band_break_where_the_method_cannot_run(stored, panel):
    spec = spec_of(stored(SKIPPED), metric="sum_rate", **panel)
    (ax,) = figures.draw(spec).axes
    whole, broken = (line.get_ydata() for line in ax.lines)
    assert (np.isnan(whole).sum(), np.isnan(broken).sum(), len(broken)) == (0, 1, 4)
    if panel.get("x") != "rate":
        assert np.isnan(broken[2])
    traces = [t for t in browser.as_plotly(spec.charts[0])["data"] if "TP" in t["legendgroup"]]
    assert sorted(len(trace["x"]) for trace in traces) == [2, 4, 4]  # two bands, and the line
    assert traces[-1]["y"].count(None) == 1
    assert latex.pgfplots(spec).count(b" nan\n") == 1


def test_paired_axes_are_named_with_their_values(stored):
    x = spec_of(stored(SKIPPED), metric="sum_rate").charts[0].x
    assert x.title == "Users per cell $K$\nlower rows: antennas, uplink symbols"
    assert x.names[2] == "4\n10\n12"


def test_steps_that_share_a_value_of_a_paired_axis_stay_apart(stored):
    grid = {"users, antennas": [[2, 8], [2, 80], [3, 80]], "snr_db": [0, 10]}
    results = stored(SKIPPED | {"grid": grid})
    expected = results.rows("rate", {"method": "sp-ls", "snr_db": 0}).value.tolist()
    chart = spec_of(results, metric="rate").charts[0]
    assert list(chart.x.names) == ["2\n8", "2\n80", "3\n80"]
    assert (chart.series[0].x.tolist(), chart.series[0].y.tolist()) == ([0, 1, 2], expected)
    cells = spec_of(results, kind="heatmap", metric="rate").charts[0].cells
    assert cells.values[0].tolist() == expected


@pytest.mark.parametrize(
    ("values", "text"),
    [
        ({"snr_db": -5, "antennas": 100}, "SNR −5 dB, 100 antennas"),
        ({"users": 1}, "1 user per cell"),
        ({"fading": "iid", "turbo": True}, "fading: i.i.d., turbo: on"),
        ({"angle_spread_deg": 10, "cell_radius_m": 250.5}, "angle spread 10°, cell radius 250.5 m"),
        ({"my_threshold_db": 3}, "my threshold 3 dB"),
    ],
)
def test_parameters_are_put_in_words(values, text):
    assert in_words(values) == text


def test_no_facet_or_legend_has_a_raw_key(stored):
    methods = ["sp-ls", {"method": "tp", "combiner": "zf", "pilot_reuse": 3}]
    grid = {"antennas": [8, 16], "snr_db": [0, 10]}
    results = stored(SKIPPED | {"grid": grid, "methods": methods})
    assert [c.title for c in spec_of(results, metric="ber").charts] == ["SNR 0 dB", "SNR 10 dB"]
    (chart,) = spec_of(results, metric="ber", facets=[]).charts
    assert "tp, combiner: ZF, pilot reuse 3, SNR 10 dB" in [s.label for s in chart.series]
    for kind in ("bars", "heatmap", "winners"):
        assert not [t for t in spec_of(results, kind=kind, metric="ber").texts if "_" in t]
    assert label_in_words("tp r=3", "tp", ["pilot_reuse"]) == "tp r=3"  # the user's own


def test_each_of_many_curves_hides_its_own_theory_which_the_legend_explains(stored):
    methods = [{"method": "sp-ls", "data_fraction": i / 20, "label": f"m{i}"} for i in range(1, 14)]
    results = stored(SKIPPED | {"grid": {"antennas": [8, 16]}, "methods": methods})
    data = browser.as_plotly(spec_of(results, metric="sinr_db").charts[0])["data"]
    listed = {trace["name"]: trace for trace in data if trace.get("showlegend", True)}
    assert list(listed) == [*results.labels, "theory"]
    for label in results.labels:
        group = [t for t in data if t.get("legendgroup") == listed[label]["legendgroup"]]
        _band, _curve, theory = group
        assert theory["y"] == results.rows("theory_sinr_db", {"method": label}).value.tolist()


def test_a_short_logarithmic_axis_has_round_ticks_in_latex(stored):
    spec = spec_of(stored(SKIPPED), metric="ber", y_limits=[0.1, 0.2])
    assert b"yticklabels={{0.1},{0.125},{0.15},{0.175},{0.2}}" in latex.pgfplots(spec)
