"""What MLflow is sent, so that its charts agree with the figures."""

import colorsys
import html
import json
import math

import pytest
from matplotlib.colors import to_rgb

from spsim.commands import ui
from spsim.results.report import style
from spsim.tracking import names, view
from spsim.tracking.client import Destination
from spsim.tracking.layout import RunLayout

SWEEP = {
    "system": {"cells": 3},
    "grid": {"users, uplink_symbols": [[1, 9], [4, 12], [5, 30]], "snr_db": [0, 10]},
    "methods": [
        {"method": "sp-ls", "label": r"$\rho^2=\frac{1}{2}$"},
        {"method": "tp-ls", "pilot_reuse": 3, "label": "TP"},
    ],
    "metrics": ["sum_rate"],
    "skip_impossible": True,
    "samples": {"drops": 3, "blocks": 2},
}


@pytest.mark.parametrize(("snr_db", "views"), [([0, 10], 1), ([0, 1, 2], 1), ([0, 1, 2, 3], 4)])
def test_a_method_keeps_its_hue_and_no_two_curves_of_a_view_look_alike(stored, snr_db, views):
    results = stored(SWEEP | {"grid": {"users": [1, 2], "snr_db": snr_db}})
    assert len(list(view.views(results, "key", "title", "x"))) == views + 1  # with the summary's
    for label, look in style.line_styles(results.labels, results.methods).items():
        colours = {names.curve_colour(results.launch, i, label, 0) for i in range(len(snr_db))}
        assert look.colour in colours
        assert len(colours) == len(snr_db) // views
        hues = [colorsys.rgb_to_hls(*to_rgb(colour))[0] for colour in colours]
        assert max(hues) - min(hues) < 0.01


@pytest.mark.slow
def test_names_gaps_and_legends_in_a_real_database(stored, tmp_path):
    launch = stored(SWEEP).launch
    ui.sync(tmp_path, launch.id, None)
    client = Destination(tmp_path, None).client
    (experiment,) = (each for each in client.search_experiments() if each.name != "Default")

    def shown(key):
        state = json.loads(json.loads(experiment.tags[f"mlflow.sharedViewState.{key}"])["state"])
        runs = client.search_runs([experiment.experiment_id], state["searchFilter"])
        return {run.info.run_name: run for run in runs}

    curves = shown(launch.id)
    assert set(curves) == {f"{name} | SNR {n} dB" for name in ("ρ²=1/2", "TP") for n in (0, 10)}
    assert len({run.data.tags["mlflow.runColor"] for run in curves.values()}) == 4
    assert sum("mlflow.loggedImages" in run.data.tags for run in curves.values()) == 1

    def history(key):
        found = client.get_metric_history(curves["TP | SNR 0 dB"].info.run_id, key)
        return [metric.value for metric in sorted(found, key=lambda metric: metric.step)]

    assert history("users") == [1, 4, 5]
    assert [*map(math.isnan, history("sum_rate"))] == [False, True, False]
    (summary,) = shown(f"{launch.id}-summary").values()
    description = html.unescape(summary.data.tags["mlflow.note.content"])
    assert "ρ²=1/2" in description
    assert "frac" not in description


NAMED = {
    "system": {"cells": 3, "users": 2, "uplink_symbols": 16},
    "methods": ["hybrid"],
    "metrics": ["sum_rate"],
    "baseline": "partition=greedy",
    "samples": {"drops": 3, "blocks": 2},
}
PARTITIONS = ["greedy", "random", "all-tp", "max-rate"]


@pytest.mark.slow
def test_each_name_on_an_axis_is_a_run_in_one_chart(stored, tmp_path):
    for more in ({}, {"antennas_per_user": [4, 8]}):
        results = stored(NAMED | {"grid": {"partition": PARTITIONS} | more})
        ui.sync(tmp_path, results.launch.id, None)
        client = Destination(tmp_path, None).client
        experiment = client.get_experiment_by_name("sweep")
        saved = json.loads(experiment.tags[f"mlflow.sharedViewState.{results.launch.id}"])
        state = json.loads(saved["state"])
        assert state["compareRunCharts"][-1]["type"] == ("LINE" if more else "BAR")
        runs = client.search_runs([experiment.experiment_id], state["searchFilter"])
        runs = {run.info.run_name.partition(" | ")[0]: run.data for run in runs}
        assert set(runs) == set(PARTITIONS)
        assert len({data.tags["mlflow.runColor"] for data in runs.values()}) == len(runs)
        last = results.rows("sum_rate", {}).groupby("partition").value.last()
        for name, data in runs.items():
            assert data.params["partition"] == data.tags["strategy"] == name
            assert ("antennas" in data.params) == (not more)  # it moves along the curve
            assert data.metrics["sum_rate"] == last[name]
            assert data.metrics.get("difference/sum_rate", 0) == last[name] - last["greedy"]


def test_a_launch_of_an_earlier_release_keeps_its_runs(stored):
    launch = stored(NAMED | {"grid": {"partition": PARTITIONS[:2]}}).launch
    assert (RunLayout(launch).x_key, len(RunLayout(launch).facets)) == (None, 2)
    launch.update(along=None)
    assert (RunLayout(launch).x_key, len(RunLayout(launch).facets)) == ("partition_index", 1)
