"""Exports, figures and reports, all from the store."""

import csv
import json
import shutil
import struct

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy.io import loadmat

import spsim
from spsim.commands import stored as commands
from spsim.report import figures, panels, style
from spsim.report.results import Results
from spsim.store.launches import find_launch

from helpers import LABELS, ROOT, SMALL

SWEEP = {
    "name": "<b>odd</b> $name$",
    "system": {"cells": 1, "users": 2, "uplink_symbols": 16, "placement": "ring"},
    "grid": {"antennas": [4, 2000], "data_fraction": ["approx", 0.25]},
    "methods": [
        {"method": m, "label": label}
        for m, label in zip(("tp-ls", "sp-ls", "hybrid"), LABELS, strict=True)
    ],
    "samples": {"blocks": 30},
    "baseline": LABELS[0],
}


def drawn(results, **panel):
    (found,) = panels.panels(results, {"panels": [panel]})
    with figures.styled():
        return figures.draw(figures.plots_of(results, found)[0])


def test_every_format_holds_the_table(stored, tmp_path):
    table = stored(SWEEP).table
    pd.testing.assert_frame_equal(table, spsim.simulate(SWEEP), check_exact=True)
    assert np.isinf(table.value).any()
    for suffix in ("csv", "parquet", "json", "mat"):
        commands.export(tmp_path, "latest", tmp_path / f"out/t.{suffix}")

    with open(tmp_path / "out/t.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["value"]) for row in rows] == table.value.tolist()
    assert {row["method"] for row in rows} == {f"'{LABELS[0]}", *LABELS[1:]}

    pd.testing.assert_frame_equal(
        pd.read_parquet(tmp_path / "out/t.parquet"), table.astype({"data_fraction": str})
    )

    rows = json.loads((tmp_path / "out/t.json").read_text(), parse_constant=pytest.fail)
    assert [(row["method"], float(row["value"])) for row in rows] == list(
        zip(table.method, table.value, strict=True)
    )

    mat = loadmat(tmp_path / "out/t.mat", squeeze_me=True)
    assert mat["method"].tolist() == LABELS
    assert mat["antennas"].tolist() == [4, 2000]
    assert mat["ber_high"].ravel().tolist() == table[table.metric == "ber"].high.tolist()
    assert np.isnan(mat["sp_share"][:, :, :2]).all()

    with pytest.raises(spsim.SweepError, match=r"\.csv or \.parquet"):
        commands.export(tmp_path, "latest", tmp_path / "t.xlsx")


def test_every_kind_of_panel_as_a_report_and_as_figures(stored, tmp_path):
    stored(SWEEP)
    kinds = [{"metric": "limit_sinr_db"}, {"kind": "cdf"}, {"kind": "map"}]
    kinds += [
        {"kind": kind, "metric": "ber"} for kind in ("curves", "heatmap", "bars", "differences")
    ]
    (dashboard := tmp_path / "d.json").write_text(json.dumps({"panels": kinds}))
    commands.report(tmp_path, "latest", tmp_path / "r.html", str(dashboard))
    page = (tmp_path / "r.html").read_text()
    assert page.count('src="data:image/png') == 7
    assert "<script" not in page
    assert "&lt;b&gt;odd" in page
    assert "/sweep/sweep.yaml --store" in page
    with pytest.raises(
        spsim.SweepError, match=r"(?s)fair-contest.yaml:\d+: methods: 'TP reuse 1 MR'"
    ):
        commands.report(tmp_path, "latest", tmp_path / "r.html", "fair-contest")


def test_a_figure_fits_an_ieee_column_and_its_pdf_is_vector(stored, tmp_path):
    stored(SWEEP | {"grid": {"antennas": [4, 2000]}})
    for suffix in ("png", "pdf"):
        commands.report(tmp_path, "latest", tmp_path / f"f.{suffix}", "fig5")
    assert struct.unpack(">I", (tmp_path / "f.png").read_bytes()[16:20]) == (3.5 * 300,)
    pdf = (tmp_path / "f.pdf").read_bytes()
    assert b"/Subtype /Image" not in pdf
    assert b"/Type3" not in pdf


def test_curves_show_the_table_with_theory_dashed_and_bounds_marked(stored):
    results = stored(SWEEP | {"grid": {"antennas": [2000, 4]}})
    rows = results.table[results.table.method == LABELS[0]].set_index(["metric", "antennas"])
    (ax,) = drawn(results, metric="sinr_db").axes
    solid, dashed = ax.lines[:2]
    assert solid.get_xydata().tolist() == [[m, rows.value["sinr_db", m]] for m in (4, 2000)]
    assert dashed.get_ydata().tolist() == [rows.value["theory_sinr_db", m] for m in (4, 2000)]
    assert (dashed.get_linestyle(), dashed.get_color()) == ("--", solid.get_color())
    assert ax.get_ylabel() == "SINR (dB)"
    (ax,) = drawn(results, metric="ber").axes
    assert ax.get_yscale() == "log"
    assert (ax.lines[1].get_marker(), ax.lines[1].get_xydata().tolist()) == (
        "v",
        [[2000, rows.high["ber", 2000]]],
    )


def test_a_figure_never_mixes_the_two_sinrs_unmarked(stored):
    grid = {"combiner": ["mr", "zf"], "antennas": [4, 9]}
    results = stored(SWEEP | {"methods": ["tp-ls", "tp-evd"], "baseline": "tp-ls", "grid": grid})
    assert results.headline_metrics() == ["sinr_uatf_db", "sum_rate_uatf", "ber"]
    for kind in ("curves", "differences"):
        assert drawn(results, metric="rate_qam", kind=kind).axes[0].get_ylabel().startswith("UatF")
    alone = drawn(results, metric="rate_qam", methods=["tp-evd"])
    assert alone.axes[0].get_ylabel().startswith("QAM")
    only_that = Results.of_table(results.rows("rate_qam", {"combiner": "zf"}))
    (legend,) = drawn(only_that, metric="rate_qam").legends
    assert [text.get_text() for text in legend.texts] == ["tp-ls (UatF)", "tp-evd"]


def test_no_facet_and_no_point_falls_outside_the_axes(stored):
    results = stored(SWEEP | {"grid": {"snr_db": [-30, 30]}})
    for panel in ({"kind": "cdf"}, {"metric": "sinr_db", "x_scale": "log"}):
        for ax in drawn(results, **panel).axes:
            low, high = ax.get_xlim()
            assert all(low < x < high for x in ax.lines[0].get_xdata())


def test_a_method_keeps_its_look_and_no_two_share_one():
    alone, crowd = (
        style.looks(["SP"], ["sp-ls"]),
        style.looks([*map(str, range(20)), "SP"], ["tp-ls"] * 20 + ["sp-ls"]),
    )
    assert alone["SP"] == crowd["SP"]
    assert len({(look.marker, look.filled) for look in crowd.values()}) == 21


@pytest.mark.parametrize(
    ("grid", "kinds"),
    [
        ({}, {"bars", "cdf"}),
        ({"snr_db": [0, 1]}, {"curves"}),
        ({"snr_db": [0, 1], "sp_power": "1:7"}, {"heatmap"}),
    ],
)
def test_the_default_dashboard_suits_the_grid(stored, grid, kinds):
    results = stored({"system": SMALL, "grid": grid, "methods": ["sp-ls"], "samples": {"drops": 2}})
    assert {panel.kind for panel in panels.panels(results)} == kinds


def test_plot_in_one_call():
    table = spsim.simulate(SWEEP)
    figure = spsim.plot(table, "rate", x="data_fraction")
    assert [ax.get_title() for ax in figure.axes] == ["antennas=4", "antennas=2000"]
    pyplot.close(figure)
    with pytest.raises(spsim.SweepError, match="did you mean 'ber'"):
        spsim.plot(table, "berr")


def test_a_store_of_format_1_opens_whole(tmp_path):
    shutil.copytree(ROOT / "tests/reports/store-format-1", store := tmp_path / "store")
    launch = find_launch(store, "latest")
    commands.export(store, launch.id, tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text() == (store / "table.csv").read_text()
    commands.compare(store, [launch.id], None, None, tmp_path / "c.csv")
    pd.testing.assert_frame_equal(
        pd.read_csv(tmp_path / "c.csv"), pd.read_csv(store / "comparison.csv")
    )
    results = Results.of_launch(launch)
    assert len(figures.pictures(results, panels.panels(results))) == 3
    assert set(spsim.simulate(launch.sweep_file).metric) >= set(results.table.metric)

    launch.update(format=2)
    with pytest.raises(spsim.LaunchError, match="upgrade spsweep"):
        find_launch(store, "latest")
