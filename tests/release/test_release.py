"""What was written or stored with a release keeps working. `0.1.0/` holds that release's own
sweeps, dashboards and plug-ins, the tables that it computed from them, and a store that it wrote.
"""

import json
import re
import runpy
import signal
import tarfile
import urllib.request
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import spsim

from machine import free_port, machine_in

RELEASE = Path(__file__).with_name("0.1.0")
SAMPLES = json.loads((RELEASE / "samples.json").read_text())


def assert_within(table, released):
    """The same rows and columns, and each value inside its released interval."""
    assert list(table.columns) == list(released.columns)
    keys = [c for c in released if c not in ("value", "low", "high", "note")]
    pd.testing.assert_frame_equal(table[keys], released[keys], check_dtype=False)
    slack = 1e-7 * abs(released.value.where(np.isfinite(released.value), 0))  # the file's rounding
    outside = ~table.value.between(released.low - slack, released.high + slack)
    assert not outside.any(), pd.concat([table[outside], released[outside]])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", SAMPLES)
def test_sweeps_and_plugins_give_the_released_tables(name):
    changes, dashboard = SAMPLES[name], RELEASE / "dashboards" / Path(name).name
    if dashboard.exists():
        changes = changes | {"dashboard": dashboard}
    with zipfile.ZipFile(RELEASE / "tables.zip") as tables:
        released = pd.read_csv(tables.open(f"{name}.csv"))
    assert_within(spsim.simulate(RELEASE / name, set=changes), released)
    if name.startswith("sweeps") and name != "sweeps/partitions.yaml":
        assert_within(spsim.simulate(Path(name).stem, set=SAMPLES[name]), released)


def test_a_program_on_the_public_names():
    program = runpy.run_path(RELEASE / "script.py")
    pyplot.close(program["figure"])
    assert program["errors"] == (True, True)
    for name, released in json.loads((RELEASE / "script.json").read_text()).items():
        assert np.ravel(program["found"][name]) == pytest.approx(released, rel=1e-5), name


def test_a_released_store_exports_compares_reports_and_opens_in_mlflow(tmp_path):
    with machine_in(tmp_path) as machine:
        with tarfile.open(RELEASE / "store.tar.xz") as archive:
            archive.extractall(machine.work, filter="data")
        ids = sorted(path.name for path in machine.store.glob("launches/*"))
        for launch, name in zip(ids, ("mine", "drops"), strict=True):
            machine.run("export", launch, "--out", "t.csv")
            assert (machine.work / "t.csv").read_bytes() == (
                machine.work / f"{name}.csv"
            ).read_bytes()
            machine.run("compare", launch, "--out", "c.csv")
            pd.testing.assert_frame_equal(
                pd.read_csv(machine.work / "c.csv"),
                pd.read_csv(machine.work / f"{name}-comparison.csv"),
            )
        machine.run("report", "--out", "r.html")
        assert "hybrid" in (machine.work / "r.html").read_text()
        again = spsim.simulate(machine.store / "launches" / ids[0] / "sweep/sweep.yaml")
        assert_within(again, pd.read_csv(machine.work / "mine.csv"))

        port = free_port()
        ui = machine.start("ui", "--port", port)
        ui.until(lambda: re.search(r"http\S+\n", ui.out), "the link")
        client, runs = machine.runs(uri := f"http://127.0.0.1:{port}")
        assert [run.info.status for run in runs] == ["FINISHED"] * 7
        (curve,) = [run for run in runs if run.info.run_name == "tp-rzf"]
        assert len(client.get_metric_history(curve.info.run_id, "ber")) == 2
        for run in (run for run in runs if run.data.tags["kind"] == "summary"):
            address = f"{uri}/get-artifact?path=table.csv&run_uuid={run.info.run_id}"
            assert b"sinr_db" in urllib.request.urlopen(address).read()
        ui.popen.send_signal(signal.SIGTERM)
        ui.finish(130)
