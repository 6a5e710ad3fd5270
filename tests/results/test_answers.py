"""Each answer that the product gives, against the long way round: a plain sweep and pandas."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from scipy.io import loadmat

import spsim
from spsim.commands import stored as commands
from spsim.engine.stats.notes import CLOSE_NOTE

from helpers import SMALL, row

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
BASE = {"system": SMALL, "samples": {"drops": 30, "blocks": 4}}
CHOICES = {"data_fraction": [0.1, 0.5, 0.9], "sp_power": [0.1, 1]}
NUMBERS = ["value", "low", "high"]
SEEDS = int(os.environ.get("COVERAGE_SEEDS", 120))


@pytest.mark.parametrize(("metric", "pick"), [("rate", "idxmax"), ("ber", "idxmin")])
def test_best_has_the_best_candidates_own_numbers(run, metric, pick):
    tuned = {"method": "sp-ls"} | {name: {"best": values} for name, values in CHOICES.items()}
    grid = {"snr_db": [-10, 20]}
    found = run(BASE | {"grid": grid, "methods": [tuned], "metrics": [metric]})
    plain = spsim.simulate(BASE | {"grid": grid | CHOICES, "methods": ["sp-ls"]})
    assert sorted(found.candidates.value) == sorted(plain.value)
    for snr, rows in plain.groupby("snr_db"):
        best = rows.loc[getattr(rows[rows.metric == metric].value, pick)()]
        theirs = rows[(rows.data_fraction == best.data_fraction) & (rows.sp_power == best.sp_power)]
        ours = found.table[found.table.snr_db == snr]
        assert ours[NUMBERS].values.tolist() == theirs[NUMBERS].values.tolist()
        assert set(ours.chosen) == {
            f"data_fraction={best.data_fraction}, sp_power={best.sp_power:g}"
        }


@pytest.mark.parametrize(("values", "close"), [([0.5, 0.500001, 0.01], True), ([0.5, 0.01], False)])
def test_a_narrow_win_is_noted(values, close):
    method = {"method": "sp-ls", "label": "0", "data_fraction": {"best": values}}
    table = spsim.simulate(BASE | {"methods": [method], "metrics": ["ber"]})
    assert (CLOSE_NOTE in row(table, "ber").note) == close


def lone_user(snrs, blocks, seed=1):
    """With 10⁸ antennas and a noisy pilot, its channel is Gaussian noise."""
    system = {"cells": 1, "users": 1, "antennas": 1e8, "placement": "ring", "uplink_symbols": 40}
    sweep = {"system": system, "grid": {"snr_db": snrs}, "methods": ["tp-ls"], "seed": seed}
    return sweep | {"samples": {"blocks": blocks}}


def lone_crossing(ber):
    def gap(snr_db):
        noise = 10 ** (-snr_db / 10)
        return stats.norm.sf((1e8 / (noise * (2 + noise))) ** 0.5) - ber

    return optimize.brentq(gap, -50, -30)


def test_a_crossing_is_the_closed_forms_and_says_what_it_cannot_know(run):
    found = run(lone_user("-40:1:-31", 3000))
    (crossing,) = found.crossing("ber", 1e-2).itertuples()
    assert crossing.low < lone_crossing(1e-2) < crossing.high < crossing.low + 0.1
    assert "never crosses" in found.crossing("ber", 0.4).note[0]
    assert "no errors" in found.crossing("ber", 1e-9).note[0]
    assert "too coarse" in run(lone_user([-45, -35], 300)).crossing("ber", 0.1).note[0]
    peak = run(BASE | {"grid": {"data_fraction": "0.05:0.1:0.95"}, "methods": ["sp-ls"]})
    twice = peak.crossing("sinr_db", peak.table.query("metric == 'sinr_db'").value.max() - 1)
    assert twice.note.str.contains("more than once").tolist() == [True, True]


def test_curves_cross_each_other_where_their_difference_changes_sign(run):
    grid = {"uplink_symbols": "40:10:300"}
    system = {"placement": "ring", "antennas": 1e6, "data_fraction": 0.75}
    found = run(
        {"system": system, "grid": grid, "methods": ["tp-ls", "sp-ls"], "baseline": "tp-ls"}
    )
    gaps = found.compare(metric="sinr_db")
    (crossing,) = found.crossing("sinr_db").itertuples()
    assert crossing.value == pytest.approx(np.interp(0, gaps.difference, gaps.uplink_symbols), 0.01)
    assert crossing.ahead_after == "sp-ls"


@pytest.mark.slow
def test_crossings_and_percentiles_are_covered_95_times_in_100(run):
    def rate_p05(drops, seed):
        sweep = {"system": SMALL, "methods": [{"method": "sp-ls", "label": "0"}], "seed": seed}
        samples = {"samples": {"drops": drops, "blocks": 1}, "metrics": ["rate_p05"]}
        return row(spsim.simulate(sweep | samples), "rate_p05")

    truths, hits = (lone_crossing(2e-2), rate_p05(60_000, 0).value), np.zeros(2)
    for seed in range(1, SEEDS + 1):
        crossing = run(lone_user([-38, -37, -36], 100, seed)).crossing("ber", 2e-2).iloc[0]
        found = crossing, rate_p05(300, seed)
        hits += [each.low <= truth <= each.high for each, truth in zip(found, truths, strict=True)]
    print(f"\ncrossing and rate_p05: {hits / SEEDS}")
    assert (hits >= stats.binom.ppf(0.001, SEEDS, 0.95)).all()
    assert hits.sum() < 2 * SEEDS


@pytest.mark.parametrize("kept", [10, 400])
def test_percentiles_and_means_are_those_of_the_per_user_table(kept):
    names = ["rate_uatf_p05", "sinr_uatf_p50_db", "nmse_p95_db"]
    sweep = BASE | {"methods": [{"method": "sp-joint", "label": "0"}], "metrics": names}
    sweep["samples"] = {"drops": 400, "blocks": 20}
    users = spsim.simulate(sweep, per_user=True)
    table = spsim.simulate(sweep, set={"per_user_drops": kept})
    assert len(spsim.simulate(sweep, set={"per_user_drops": kept}, per_user=True)) == 2 * kept
    columns = ("rate_uatf", 0.05), ("sinr_uatf_db", 0.5), ("nmse_db", 0.95)
    for name, (column, level) in zip(names, columns, strict=True):
        assert (users[column] < row(table, name).value).mean() == pytest.approx(level, abs=0.005)
        assert row(table, name).low < users[column].quantile(level) < row(table, name).high
    by_drop = users.groupby("drop").rate_uatf
    assert row(table, "min_rate_uatf").value == pytest.approx(by_drop.min().mean(), rel=1e-6)


def test_the_per_user_table_in_every_format(run, tmp_path):
    sweep = BASE | {"grid": {"measured_cells": [1, 3]}, "methods": ["hybrid", "tp-ls"]}
    users = run(sweep).per_user
    pd.testing.assert_frame_equal(users, spsim.simulate(sweep, per_user=True))
    centre = users[users.cell == 0]
    np.testing.assert_allclose(
        centre.gain_db, 30 * np.log10(1000 / np.hypot(centre.x_m, centre.y_m)), atol=1e-4
    )
    share = users.query("method == 'hybrid' and measured_cells == 3").sp.mean()
    assert spsim.simulate(sweep).query("metric == 'sp_share'").value.tolist() == pytest.approx(
        [share] * 2
    )
    readers = {"csv": pd.read_csv, "parquet": pd.read_parquet, "json": pd.read_json, "mat": loadmat}
    for suffix, read in readers.items():
        commands.export(tmp_path, "sweep", out := tmp_path / f"u.{suffix}", per_user=True)
        np.testing.assert_allclose(np.ravel(read(out)["rate"]), users.rate)


def test_paired_axes_and_methods_that_cannot_run():
    methods = ["sp-ls", {"method": "tp-ls", "pilot_reuse": 7}]
    sweep = {"system": {"cells": 3}, "methods": methods, "samples": BASE["samples"]}
    paired = sweep | {"grid": {"users, uplink_symbols": [[1, 10], [2, 12]]}}
    with pytest.raises(spsim.SweepError, match="skip_impossible"):
        spsim.simulate(paired)
    with pytest.warns(UserWarning, match="Left out at users=2, uplink_symbols=12"):
        table = spsim.simulate(paired | {"skip_impossible": True})
    assert table.groupby("users").method.nunique().tolist() == [2, 1]
    alone = spsim.simulate(sweep, set={"users": 1, "uplink_symbols": 10})
    assert table[table.users == 1].value.tolist() == alone.value.tolist()


def test_an_own_metric_is_a_metric_like_any_other(run, tmp_path):
    (plugin := tmp_path / "m.py").write_text(
        "import spsim\n@spsim.metric('cost', better='lower', title='Cost')\n"
        "def cost(users, point, scale=1.0):\n"
        "    return -scale * users.rate.sum() / point.antennas\n"
    )
    tuned = {"method": "sp-ls", "label": "0", "data_fraction": {"best": [0.01, 0.5]}}
    sweep = BASE | {"plugins": [plugin], "methods": [tuned, "tp-ls"], "metrics": ["cost"]}
    found = run(sweep | {"system": SMALL | {"scale": 24}})
    cost, rate = row(found.table, "cost"), row(found.table, "sum_rate")
    assert (cost.value, cost.low) == pytest.approx((-rate.value, -rate.high), rel=1e-9)
    assert cost.chosen == "data_fraction=0.5"
    ours, theirs = found.compare("tp-ls"), found.compare("tp-ls", "sum_rate")
    assert (ours.verdict[0], ours.wins[0]) == (theirs.verdict[0], theirs.wins[0])
    assert found.plot().axes[0].get_xlabel() == "Cost"
    until = {"drops": 1e6, "blocks": 1, "until": {"metric": "cost", "relative": 0.2}}
    assert set(spsim.simulate(sweep | {"samples": until}).drops) == {256}


def test_load_takes_the_latest_launch_and_starts_nothing(stored, tmp_path):
    stored(BASE | {"methods": ["tp-ls"], "name": "old"})
    stored(BASE | {"methods": ["tp-ls", "sp-ls"], "name": "<new>"})
    (tmp_path / "spsweep-store").mkdir()
    (tmp_path / "launches").rename(tmp_path / "spsweep-store/launches")
    code = (
        "import sys, spsim; run = spsim.load(); assert spsim.load('old').name == 'old'; "
        "print(run._repr_html_()); assert not {'ray', 'mlflow'} & set(sys.modules)"
    )
    page = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert "&lt;new&gt;" in page
    assert "<td>sp-ls</td>" in page


def test_candidates_that_are_one_receiver_are_no_narrow_win():
    method = {"method": "tp", "label": "0", "combiner": "zf", "estimator": {"best": ["ls", "mmse"]}}
    table = spsim.simulate(BASE | {"methods": [method], "metrics": ["rate_gmi"]})
    assert CLOSE_NOTE not in row(table, "rate_gmi").note
