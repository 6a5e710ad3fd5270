"""Figures: what they show, what their keys do, and that a journal would take them."""

import json
import pickle
import struct
import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.text import Text

import spsim
from spsim.commands import stored as commands
from spsim.files.nodes import from_python
from spsim.results.report import charts, panels, style
from spsim.results.report.results import Results
from spsim.results.store.launches import Launch

from helpers import EXAMPLES, LABELS, ODD_SWEEP, SMALL, program

# The odd labels here are meant to be unreadable as mathtext.
pytestmark = pytest.mark.filterwarnings("ignore::spsim.errors.LabelWarning")

KINDS = [{"metric": "limit_sinr_db"}, {"kind": "cdf", "metric": "rate"}, {"kind": "map"}]
KINDS += [
    {"kind": kind, "metric": "ber"}
    for kind in ("curves", "heatmap", "bars", "differences", "users", "winners")
]
CDF = {"kind": "cdf", "metric": "rate_gmi"}
PLAIN = {
    "system": {"cells": 3, "users": 2},
    "grid": {"antennas": [50, 100, 200, 400]},
    "methods": ["tp-ls", "sp-ls"],
    "samples": {"drops": 6, "blocks": 5},
}


@pytest.fixture(autouse=True)
def _closed():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def table():
    return spsim.simulate(PLAIN)


def labels(legend):
    return [text.get_text() for text in legend.texts]


@pytest.mark.slow
@pytest.mark.slow
def test_every_kind_of_panel_as_a_report_and_compiled_by_latex(stored, tmp_path):
    methods = [*ODD_SWEEP["methods"], {"method": "sp", "label": r"$\rho^2$ \input{x} & #1 中"}]
    stored(ODD_SWEEP | {"methods": [*methods, {"method": "tp-ls", "label": r"$\beta_{k}$, ]é"}]})
    (dashboard := tmp_path / "d.json").write_text(json.dumps({"panels": KINDS}))
    commands.report(tmp_path, "latest", tmp_path / "r.html", str(dashboard))
    page = (tmp_path / "r.html").read_text()
    assert page.count('src="data:image/png') >= len(KINDS)
    assert "<script>alert" not in page
    assert "&lt;b&gt;odd" in page
    assert "/sweep/sweep.yaml --store" in page
    with pytest.raises(spsim.SweepError, match=r"(?s)contest.yaml:\d+: methods: 'TP reuse 1 MR'"):
        commands.report(tmp_path, "latest", tmp_path / "r.html", "fair-contest")

    commands.report(tmp_path, "latest", tmp_path / "f.tex", str(dashboard))
    commands.export(tmp_path, "latest", tmp_path / "f-table.tex")
    inputs = "\n\n".join(rf"\input{{{path.name}}}" for path in tmp_path.glob("f-*.tex"))
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage[paperwidth=20in,paperheight=20in]{geometry}"
        r"\usepackage{pgfplots,booktabs}\pgfplotsset{compat=1.16}"
        rf"\begin{{document}}{inputs}\end{{document}}"
    )
    command = [program("pdflatex"), "-halt-on-error", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    text = subprocess.check_output([program("pdftotext"), tmp_path / "paper.pdf", "-"], text=True)
    assert "<script>alert(1)</script>" in text
    assert "\\input{x} & #1" in text


def test_a_figure_fits_an_ieee_column_and_its_pdf_is_vector(stored, tmp_path):
    stored(PLAIN)
    for suffix in ("png", "pdf", "svg"):
        commands.report(tmp_path, "latest", tmp_path / f"f.{suffix}", "fig5")
    assert struct.unpack(">I", (tmp_path / "f.png").read_bytes()[16:20]) == (3.5 * 300,)
    assert b"/Subtype /Image" not in (tmp_path / "f.pdf").read_bytes()
    assert b'width="252pt"' in (tmp_path / "f.svg").read_bytes()


def test_no_way_of_saving_gives_type_3_fonts_or_changes_the_users_settings(table, tmp_path):
    before = dict(matplotlib.rcParams)
    figure = spsim.plot(table)
    figure.savefig(tmp_path / "a.pdf")
    pyplot.savefig(tmp_path / "b.pdf")
    pickle.loads(pickle.dumps(figure)).savefig(tmp_path / "c.pdf")
    theirs, ax = pyplot.subplots()
    assert spsim.plot(table, "ber", ax=ax) is theirs
    theirs.savefig(tmp_path / "d.pdf")
    for name in "abcd":
        assert b"/FontFile2" in (tmp_path / f"{name}.pdf").read_bytes()
    figure.savefig(tmp_path / "e.eps")
    assert b"/FontType 3" not in (tmp_path / "e.eps").read_bytes()
    with PdfPages(tmp_path / "f.pdf") as pages:
        pages.savefig(figure)
    assert not [path for path in tmp_path.glob("*.pdf") if b"/Type3" in path.read_bytes()]
    assert min(text.get_size() for text in figure.findobj(Text) if text.get_text()) >= 8
    assert dict(matplotlib.rcParams) == before
    code = "import matplotlib as m; a = str(m.rcParams); import spsim; spsim.plot; "
    subprocess.run([sys.executable, "-c", code + "assert a == str(m.rcParams)"], check=True)


def test_curves_show_the_table_with_theory_dashed(table):
    rows = table[table.method == "tp-ls"].set_index("metric")
    (ax,) = spsim.plot(table[::-1], "sinr_db").axes
    solid, dashed = ax.lines[2:4]
    assert solid.get_xydata().tolist() == rows.loc["sinr_db", ["antennas", "value"]].values.tolist()
    assert dashed.get_ydata().tolist() == rows.value["theory_sinr_db"].tolist()
    assert (dashed.get_linestyle(), dashed.get_color()) == ("--", solid.get_color())
    assert (ax.get_ylabel(), ax.get_xscale()) == ("SINR (dB)", "log")
    assert labels(ax.legend()) == ["sp-ls", "tp-ls", "theory"]


def test_a_point_without_errors_is_no_value(run):
    found = run(ODD_SWEEP | {"grid": {"antennas": [4, 2000]}})
    (ax,) = found.plot("ber", methods=[LABELS[0]]).axes
    ax.figure.draw_without_rendering()
    curve, mark, _ = ax.lines
    assert np.isnan(curve.get_ydata()[1])
    heights = [line.get_transform().transform(line.get_xydata())[0, 1] for line in (mark, curve)]
    assert ax.bbox.y0 < heights[0] < heights[1]
    assert labels(ax.get_legend())[-1] == "no errors"
    bars = found.plot("ber", kind="bars", methods=[LABELS[0]]).axes[1]
    assert not bars.patches
    assert {text.get_text() for text in bars.texts} == {"no errors"}


def test_keys_do_what_they_say(table):
    figure = spsim.plot(
        table,
        "rate",
        width=2,
        title="$broken^$",
        x_label=r"$\mu$",
        y_label="y",
        x_scale="linear",
        x_limits=[0, 500],
        y_limits=[0, 9],
        x_ticks="0:250:500",
        y_ticks=[1, 2],
        legend="none",
        styles={"tp-ls": {"color": "red", "marker": "star", "dash": ":"}},
    )
    (ax,) = figure.axes
    assert (figure.get_figwidth(), ax.get_title()) == (7.16, r"\$broken^\$")
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_legend()) == (r"$\mu$", "y", None)
    assert (ax.get_xlim(), ax.get_ylim()) == ((0, 500), (0, 9))
    assert ([*ax.get_xticks()], [*ax.get_yticks()]) == ([0, 250, 500], [1, 2])
    line = ax.lines[0]
    assert (line.get_color(), line.get_marker(), line.get_linestyle()) == ("#ff0000", "*", ":")


@pytest.mark.parametrize(
    ("panel", "message"),
    [
        ({"metric": "berr"}, "did you mean 'ber'"),
        ({"metric": "ber", "y": "antennas"}, "a curves panel has no use"),
        ({"metric": "ber", "theory": "limit_sinr_db"}, "is a SINR"),
        ({"kind": "cdf", "metric": "sum_rate"}, "use one such as rate"),
        ({"metric": "ber", "y_limits": [1]}, "two different numbers"),
        ({"metric": "ber", "scale": "log", "y_limits": [0, 1]}, "above 0"),
        ({"metric": "ber", "styles": {"tp-ls": {"color": "blurple"}}}, "is no colour"),
        ({"kind": "cdf"}, "use spsim.load"),
    ],
)
def test_a_key_that_would_do_nothing_is_refused(table, panel, message):
    with pytest.raises(spsim.SweepError, match=message):
        spsim.plot(table, **panel)


def test_a_map_of_a_gain_table_is_refused_before_any_work():
    with pytest.raises(spsim.SweepError, match="no positions"):
        spsim.simulate(
            EXAMPLES / "gain-table.yaml", set={"dashboard": {"panels": [{"kind": "map"}]}}
        )


@pytest.mark.parametrize("place", ["below", "above", "right", "upper left", "lower right"])
def test_no_legend_covers_data_or_leaves_the_figure(table, place):
    figure = spsim.plot(table, legend=place)
    figure.draw_without_rendering()
    (ax,) = figure.axes
    box = ax.get_legend().get_window_extent()
    assert figure.bbox.contains(*box.min)
    assert figure.bbox.contains(*box.max)
    assert not box.overlaps(ax.xaxis.label.get_window_extent())
    for line in ax.lines:
        assert not box.count_contains(ax.transData.transform(line.get_xydata()))


def test_facets_are_plots_or_curves(run):
    found = run(ODD_SWEEP)
    figure = found.plot("rate", x="data_fraction")
    assert [ax.get_title() for ax in figure.axes] == ["4 antennas", "2000 antennas"]
    (ax,) = found.plot("rate", facets=[]).axes
    assert len({(line.get_color(), line.get_linestyle()) for line in ax.lines}) == 6
    for ax in found.plot(kind="cdf").axes:
        low, high = ax.get_xlim()
        assert all(low < x < high for x in ax.lines[0].get_xdata())


def test_a_cdf_and_the_users_panel_show_the_per_user_table(run):
    found = run(PLAIN | {"grid": {}, "baseline": "tp-ls", "samples": {"drops": 40, "blocks": 2}})
    tp, sp = (found.per_user.query(f"method == '{name}-ls'") for name in ("tp", "sp"))
    (ax,) = found.plot("rate", kind="cdf").axes
    x, share = ax.lines[0].get_xydata().T
    assert share == pytest.approx([(tp.rate < each).mean() for each in x], abs=1e-9)
    (ax,) = found.plot("rate", kind="users", difference=True).axes
    expected = np.hypot(sp.x_m, sp.y_m), sp.rate.values - tp.rate.values
    np.testing.assert_allclose(ax.lines[0].get_xydata().T, expected, rtol=1e-5)


def test_a_figure_never_mixes_the_two_sinrs_unmarked(run):
    grid = {"combiner": ["mr", "zf"], "antennas": [4, 9]}
    found = run(ODD_SWEEP | {"methods": ["tp-ls", "tp-evd"], "baseline": "tp-ls", "grid": grid})
    table = found.table
    assert Results.of_table(table).headline_metrics() == ["sinr_uatf_db", "sum_rate_uatf", "ber"]
    for kind in ("curves", "differences"):
        assert found.plot("rate_qam", kind=kind).axes[0].get_xlabel().startswith("UatF")
    assert found.plot("rate_qam", methods=["tp-evd"]).axes[0].get_xlabel().startswith("QAM")
    (ax,) = spsim.plot(table.query("metric == 'rate_qam' and combiner == 'zf'"), x="antennas").axes
    assert labels(ax.get_legend()) == ["tp-ls (UatF)", "tp-evd"]


def test_a_method_keeps_its_look_and_no_two_share_one_in_grey():
    crowd = style.line_styles([*map(str, range(20)), "SP"], ["tp-ls"] * 20 + ["sp-ls"])
    assert style.line_styles(["SP"], ["sp-ls"])["SP"] == crowd["SP"]
    assert len({(look.marker, look.filled) for look in crowd.values()}) == 21


@pytest.mark.parametrize(
    ("grid", "kinds"),
    [
        ({}, {"bars", "cdf"}),
        ({"snr_db": [0, 1]}, {"curves"}),
        ({"snr_db": [0, 1], "sp_power": "1:7"}, {"heatmap"}),
        ({"snr_db, sp_power": [[n, n] for n in range(1, 8)]}, {"curves"}),
    ],
)
def test_the_default_dashboard_suits_the_grid(stored, grid, kinds):
    results = stored({"system": SMALL, "grid": grid, "methods": ["sp-ls"], "samples": {"drops": 2}})
    assert {panel.kind for panel in panels.panels(results)} == kinds


def test_the_map_of_winners_agrees_with_compare_and_shows_ties(run):
    grid = {"uplink_symbols": [8, 200], "antennas": [50, 1000]}
    methods = ["tp-ls", "sp-ls", {"method": "hybrid", "partition": "all-tp", "label": "H"}]
    found = run(
        {
            "system": {"placement": "ring"},
            "grid": grid,
            "methods": methods,
            "samples": {"drops": 60, "blocks": 3},
        }
    )
    (ax,) = found.plot("rate", kind="winners").axes
    cells = {text.get_position(): text.get_text() for text in ax.texts}
    verdicts = found.compare("tp-ls", "rate").query("method == 'sp-ls'").verdict.tolist()
    assert {"better", "worse"} <= set(verdicts)
    for place, verdict in zip(sorted(cells), verdicts, strict=True):
        assert cells[place].startswith("SP\n+") == (verdict == "better")
        assert ("=" in cells[place]) == (verdict != "better")


@pytest.mark.parametrize(("blocks", "marked"), [(4, True), (400, False)])
def test_a_cdf_that_few_blocks_have_widened_says_so(run, tmp_path, blocks, marked):
    samples = {"drops": 100, "blocks": blocks}
    found = run({"system": SMALL, "methods": ["sp"], "samples": samples, "metrics": ["rate_gmi"]})
    (line, *_) = found.plot("rate_gmi", kind="cdf").axes[0].lines
    results = Results.of_launch(Launch(next((tmp_path / "launches").iterdir())))
    (panel,) = panels.read_panels(results, from_python({"panels": [CDF]}, "test"))
    (spec,) = charts.figure_specs(results, panel)
    assert ("too few blocks" in line.get_label()) == ("raise blocks to" in spec.caption) == marked


@pytest.mark.parametrize("second", [[5, 7], [6, 9]], ids=["equal", "different"])
def test_the_legend_stays_below_the_title_of_paired_axes(run, second):
    grid = {"pilot_symbols, sp_pilot_count": list(zip([5, 7], second, strict=True))}
    figure = run({"grid": grid, "methods": ["tp", "sp"], "samples": {"drops": 2}}).plot("rate")
    figure.draw_without_rendering()
    (ax,) = figure.axes
    assert ax.get_legend().get_window_extent().y1 < ax.xaxis.label.get_window_extent().y0
    assert ("lower row" in ax.get_xlabel()) == (second != [5, 7])
