"""The values of a grid axis are compared just as methods are."""

import shutil

import numpy as np
import pandas as pd
import pytest

import spsim
from spsim import SweepError
from spsim.results.report.charts import figure_specs
from spsim.results.report.compare import compare
from spsim.results.report.digest import digest
from spsim.results.report.panels import panels
from spsim.sweep.load import load_sweep

from helpers import EXAMPLES, SMALL

NAMES = ["greedy", "random", "all-tp"]
SWEEP = {
    "system": SMALL,
    "grid": {"partition": NAMES},
    "methods": ["hybrid"],
    "metrics": ["sum_rate"],
    "baseline": "partition=greedy",
    "samples": {"drops": 30, "blocks": 2},
}
TP = {"system": {"cells": 3, "uplink_symbols": 16}, "methods": ["tp-ls"], "metrics": ["sum_rate"]}
NUMBERS = ["difference", "low", "high", "wins", "ties", "paired", "verdict"]
GAINS = EXAMPLES / "gains-3x2.csv"


def test_an_axis_gives_what_the_same_values_give_as_methods(stored):
    methods = [{"method": "hybrid", "partition": n, "label": f"partition={n}"} for n in NAMES]
    on_grid = stored(SWEEP | {"grid": {"partition": NAMES, "snr_db": [0, 10]}})
    as_methods = stored(SWEEP | {"grid": {"snr_db": [0, 10]}, "methods": methods})
    found = compare(on_grid, "Partition = Greedy")
    pd.testing.assert_frame_equal(found, compare(as_methods, "partition=greedy"))
    assert found.paired.all()
    assert digest(on_grid).sentences == digest(as_methods).sentences
    assert digest(on_grid).table == digest(as_methods).table


def test_each_method_is_set_against_itself_unless_it_ignores_the_axis(stored, spsweep):
    zf = {"method": "hybrid", "combiner": "zf", "label": "zf"}
    results = stored(SWEEP | {"methods": ["tp-ls", "hybrid", zf], "metrics": ["ber"]})
    found = compare(results, results.baseline)
    assert found.method.tolist() == [
        f"{m} partition={n}" for m in ("hybrid", "zf") for n in NAMES[1:]
    ]
    assert found.baseline.tolist() == [
        f"{m} partition=greedy" for m in ("hybrid", "zf") for _ in "12"
    ]
    value = results.rows("ber", {"method": "zf"}).set_index("partition").value
    assert found.difference.iloc[-1] == value["all-tp"] - value["greedy"]
    assert "Left out, as partition doesn't change them: tp-ls" in spsweep("compare")
    (chart,) = figure_specs(results, panels(results)[0])[0].charts
    assert chart.y.names[:3] == ["tp-ls", "hybrid, greedy", "hybrid, random"]


def test_names_get_bars_and_a_winner(run):
    found = run(SWEEP)
    value = found.table.query("metric == 'sum_rate'").set_index("partition").value
    for figure in (found.plot(), found.plot(x="partition"), spsim.plot(found.table)):
        (ax,) = figure.axes
        assert [label.get_text() for label in ax.get_yticklabels()] == NAMES
        assert [bar.get_width() for bar in ax.patches] == value.tolist()
    (ax,) = found.plot(kind="differences").axes
    gaps = (value.drop("greedy") - value["greedy"]).sort_values(ascending=False)
    assert [bar.get_width() for bar in ax.patches] == gaps.tolist()
    assert f"partition={value.idxmax()}" in repr(found).splitlines()[1]


def test_a_method_as_baseline_is_subtracted_at_each_name(run):
    found = run(SWEEP | {"methods": ["tp-ls", "hybrid"], "baseline": "hybrid"})
    (ax,) = found.plot(kind="differences").axes
    assert sorted(bar.get_width() for bar in ax.patches) == sorted(found.compare().difference)
    assert len(ax.patches) == len(NAMES)


def test_crossings_and_single_users_follow_a_baseline_on_an_axis(run):
    found = run(SWEEP | {"grid": {"snr_db": [-15, -5, 5], "partition": NAMES[:2]}})
    crossed = found.crossing("sum_rate", 0.5)
    assert crossed.method.tolist() == ["partition=greedy", "partition=random"]
    assert crossed.difference.tolist() == (crossed.value - crossed.value[0]).tolist()
    assert found.crossing("sum_rate").baseline.unique().tolist() == ["partition=greedy"]
    with pytest.raises(SweepError, match="curves run along snr_db"):
        found.crossing("sum_rate", baseline="snr_db=5")
    rate = found.per_user.query("snr_db == -15").groupby("partition").rate
    dots = found.plot("rate", kind="users", difference=True).axes[0].lines[:-2]
    expected = rate.get_group("random").values - rate.get_group("greedy").values
    drawn = np.concatenate([line.get_ydata() for line in dots])
    np.testing.assert_allclose(np.sort(drawn), np.sort(expected), atol=1e-6)


@pytest.mark.parametrize(
    ("grid", "drops", "paired"),
    [
        ({"snr_db": [10, 8]}, 1, True),
        ({"antennas": [16, 20]}, 1, True),
        ({"antennas": [16, 20]}, 64, True),
        ({"users": [2, 3]}, 1, False),
        ({"fading": ["iid", "scattering"]}, 64, True),  # the users stay where they are
        ({"fading": ["iid", "scattering"]}, 1, False),  # the two samplers share nothing
        ({"placement": ["uniform", "ring"], "fading": ["scattering"]}, 64, False),
    ],
    ids=str,
)
def test_points_are_paired_where_their_samples_move_together(stored, grid, drops, paired):
    (axis, (first, _)), *_ = grid.items()
    system = {k: v for k, v in SMALL.items() if k not in grid}
    samples = {"drops": drops, "blocks": 128 if drops == 1 else 4}
    results = stored(TP | {"system": system, "grid": grid, "samples": samples})
    (row,) = compare(results, f"{axis}={first}", "nmse_db").itertuples()
    assert row.paired == paired == (not np.isnan(row.wins))
    a, b = (results.summaries(at)["tp-ls"] for at in results.grid.points())
    correlation = np.corrcoef(a.column("deviations", "nmse_db"), b.column("deviations", "nmse_db"))
    assert (correlation[0, 1] > 0.4) == paired  # 64 unrelated groups stay below 3.2/√64


def test_an_unpaired_comparison_says_so_everywhere(stored, spsweep, tmp_path):
    sweep = TP | {"grid": {"users": [2, 3]}, "baseline": "users=2"}
    results = stored(sweep | {"samples": {"drops": 10, "blocks": 2}})
    assert "interval: unpaired" in spsweep("compare")
    assert all("unpaired" in sentence for sentence in digest(results).sentences)
    (spec,) = figure_specs(results, panels(results)[-1])
    assert "minus that of 2 users per cell, unpaired" in spec.caption
    assert spec.charts[0].y.names == ["3 (unpaired)"]


def test_a_baseline_among_files_survives_in_the_stored_sweep(stored, tmp_path):
    files = [tmp_path / folder / "gains.csv" for folder in "ab"]
    for path, source in zip(files, (GAINS, EXAMPLES / "gains-angles-3x2.csv"), strict=True):
        path.parent.mkdir()
        shutil.copy(source, path)
    baseline = f"gains={files[1]}"
    sweep = {"grid": {"gains": files}, "methods": ["tp-ls"], "samples": {"blocks": 20}}
    dashboard = {"panels": [{"kind": "differences", "metric": "rate", "baseline": baseline}]}
    results = stored(sweep | {"baseline": baseline, "dashboard": dashboard})
    again = stored(results.launch.sweep_file)
    assert again.baseline == panels(again)[0].baseline == "gains=_gains.csv"
    first, second = (compare(each, each.baseline)[NUMBERS] for each in (results, again))
    pd.testing.assert_frame_equal(first, second)
    assert first.paired.all()


def test_a_plugins_parameter_is_an_axis_like_any_other(stored, tmp_path):
    (tmp_path / "p.py").write_text(
        "import spsim\n@spsim.metric('level')\n"
        "def level(users, *, kind='mean'):\n    return users.rate.agg(kind)\n"
    )
    more = {"plugins": [tmp_path / "p.py"], "metrics": ["level"], "baseline": "kind=mean"}
    results = stored(SWEEP | more | {"grid": {"kind": ["mean", "max", "min"]}})
    assert compare(results, results.baseline).verdict.tolist() == ["better", "worse"]
    assert digest(results).sentences[0].startswith("kind=max has the best level")


@pytest.mark.parametrize(
    ("grid", "typed", "meant"),
    [
        ({"snr_db": [10, -10]}, "snr_db=−10.0", "snr_db=-10"),
        ({"modulation": ["qpsk", "16-qam"]}, "modulation=QPSK", "modulation=4-qam"),
        ({"wrap_around": [False, True]}, "wrap_around=off", "wrap_around=False"),
        ({"users, antennas": [[2, 8], [2, 9]]}, "antennas=9", "users=2, antennas=9"),
    ],
)
def test_a_baseline_is_read_as_the_axis_is(grid, typed, meant):
    for text in (typed, meant):
        assert load_sweep({"methods": ["tp"], "grid": grid, "baseline": text}).baseline == meant


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("partition=gredy", "no partition=gredy: did you mean 'greedy'"),
        ("partiton=greedy", "no axis of the grid: did you mean 'partition'"),
        ("greedy", "did you mean 'partition=greedy'"),
        ("users=2", "one step of the paired axes, as in 'users=2, antennas=8'"),
        ("partition=greedy, antennas=8", "lies on one axis"),
        ("snr_db=0", "snr_db has one value"),
    ],
)
def test_a_wrong_baseline_gets_one_message(typed, message):
    grid = {"partition": NAMES, "users, antennas": [[2, 8], [2, 9]], "snr_db": [0]}
    with pytest.raises(SweepError, match=message) as error:
        load_sweep({"methods": ["hybrid"], "grid": grid, "baseline": typed})
    assert len(str(error.value).splitlines()) == 1
