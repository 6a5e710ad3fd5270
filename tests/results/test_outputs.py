"""Exports from the store."""

import csv
import json
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

import spsim
from spsim.commands import stored as commands
from spsim.commands.compare import compare
from spsim.results.report import panels
from spsim.results.report.charts import all_figure_specs
from spsim.results.report.results import Results
from spsim.results.store.launches import find_launch

from helpers import LABELS, ROOT
from helpers import ODD_SWEEP as SWEEP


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


def test_a_store_of_format_1_opens_whole(tmp_path):
    shutil.copytree(ROOT / "tests/results/store-format-1", store := tmp_path / "store")
    launch = find_launch(store, "latest")
    commands.export(store, launch.id, tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text() == (store / "table.csv").read_text()
    compare(store, [launch.id], None, None, tmp_path / "c.csv")
    pd.testing.assert_frame_equal(
        pd.read_csv(tmp_path / "c.csv"), pd.read_csv(store / "comparison.csv")
    )
    results = Results.of_launch(launch)
    assert len(all_figure_specs(results, panels.panels(results))) == 3
    assert set(spsim.simulate(launch.sweep_file).metric) >= set(results.table.metric)

    for ask in (lambda run: run.per_user, lambda run: run.plot("rate", kind="cdf")):
        with pytest.raises(spsim.SweepError, match="get them with `spsweep launch "):
            ask(spsim.load(store=store))

    launch.update(format=3)
    with pytest.raises(spsim.LaunchError, match="upgrade spsweep"):
        find_launch(store, "latest")
