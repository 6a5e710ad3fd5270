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
