"""What was written or stored with a release keeps working. Each release's folder holds its own
sweeps, dashboards and plug-ins, the tables that it computed from them, and a store that it wrote.
"""

import json
import re
import runpy
import shutil
import signal
import tarfile
import urllib.request
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from matplotlib import pyplot

import spsim
from spsim.sweep.load import load_sweep

from helpers import ROOT
from machine import free_port, machine_in

HERE = Path(__file__).parent
SAMPLES = {
    release: json.loads((HERE / release / "samples.json").read_text())
    for release in ("0.1.0", "0.2.0")
}
# 0.2.0 had these biased by too few blocks. The codes and the example's metric rest on `rate_gmi`.
CORRECTED = "rate_gmi|rate_total|rate_dl|sinr_dl|bler|goodput|energy_efficiency"
# Bundled sweeps that have been given other methods since that release.
CONTESTS = "contest", "contest-coded", "contest-downlink"
REDONE = {("0.1.0", "sweeps/partitions.yaml"), *(("0.2.0", f"sweeps/{n}.yaml") for n in CONTESTS)}


def assert_within(table, released):
    """The same rows and columns, and each value inside its released interval.

    A value that has been corrected need only have an interval that meets the released one.
    """
    assert list(table.columns) == list(released.columns)
    keys = [c for c in released if c not in ("value", "low", "high", "note", "chosen")]
    pd.testing.assert_frame_equal(table[keys], released[keys], check_dtype=False)
    slack = 1e-7 * abs(released.value.where(np.isfinite(released.value), 0))  # the file's rounding
    low, high = released.low - slack, released.high + slack
    corrected = released.metric.str.contains(CORRECTED)
    if "chosen" in released:  # `best` went by a corrected value, and may now choose otherwise
        corrected |= table.chosen.fillna("") != released.chosen.fillna("")
    fine = table.value.between(low, high) | corrected & (table.low <= high) & (table.high >= low)
    assert fine.all(), pd.concat([table[~fine], released[~fine]]).to_string()


def unpack_store(release, folder):
    with tarfile.open(HERE / release / "store.tar.xz") as archive:
        archive.extractall(folder, filter="data")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("release", "name"), [(r, name) for r in SAMPLES for name in SAMPLES[r]])
@pytest.mark.slow
def test_sweeps_and_plugins_give_the_released_tables(release, name, tmp_path):
    folder, samples = HERE / release, SAMPLES[release][name]
    if name == "examples/channel-file.yaml":
        folder = shutil.copytree(folder, tmp_path / release)
        runpy.run_path(folder / "examples/make_channels.py")
    changes, dashboard = samples, folder / "dashboards" / Path(name).name
    if dashboard.exists():
        changes = changes | {"dashboard": dashboard}
    with zipfile.ZipFile(folder / "tables.zip") as tables:
        released = pd.read_csv(tables.open(f"{name}.csv"))
    assert_within(spsim.simulate(folder / name, set=changes), released)
    if name.startswith("sweeps") and (release, name) not in REDONE:
        assert_within(spsim.simulate(Path(name).stem, set=samples), released)


@pytest.mark.parametrize(
    "path", sorted(HERE.glob("*/sweeps/*.yaml")), ids=lambda path: str(path.relative_to(HERE))
)
def test_a_released_sweep_still_fits_the_bundled_dashboard_that_it_names(path):
    assert load_sweep(path).points


@pytest.mark.parametrize("name", CONTESTS)
def test_a_redone_contest_keeps_its_labels_and_axes(name):
    then, now = (
        yaml.safe_load((folder / f"sweeps/{name}.yaml").read_text())
        for folder in (HERE / "0.2.0", ROOT)
    )
    assert {m["label"] for m in then["methods"]} <= {m["label"] for m in now["methods"]}
    assert then["grid"].items() <= now["grid"].items()
    assert then["metrics"][0] in now["metrics"]


def assert_found(release, program):
    for name, released in json.loads((HERE / release / "script.json").read_text()).items():
        assert np.ravel(program["found"][name]) == pytest.approx(released, rel=1e-5), name


def test_a_program_on_the_public_names_of_0_1_0():
    program = runpy.run_path(HERE / "0.1.0/script.py")
    pyplot.close(program["figure"])
    assert program["errors"] == (True, True)
    assert_found("0.1.0", program)


@pytest.mark.filterwarnings("ignore")
def test_a_program_on_the_public_names_of_0_2_0(tmp_path):
    unpack_store("0.2.0", tmp_path)
    given = {"store": tmp_path / "spsweep-store", "folder": tmp_path}
    program = runpy.run_path(HERE / "0.2.0/script.py", given)
    for figure in program["figures"]:
        assert figure.axes[0].has_data()
        pyplot.close(figure)
    assert_found("0.2.0", program)


@pytest.mark.parametrize(
    ("release", "names", "runs", "curve"),
    [("0.1.0", ("mine", "drops"), 7, "tp-rzf"), ("0.2.0", ("tuned", "coded"), 7, "SP")],
)
@pytest.mark.slow
def test_a_released_store_exports_compares_reports_and_opens_in_mlflow(
    release, names, runs, curve, tmp_path
):
    with machine_in(tmp_path) as machine:
        unpack_store(release, machine.work)
        ids = sorted(path.name for path in machine.store.glob("launches/*"))
        for launch, name in zip(ids, names, strict=True):
            machine.run("export", launch, "--out", "t.csv")
            assert (machine.work / "t.csv").read_bytes() == (
                machine.work / f"{name}.csv"
            ).read_bytes()
            machine.run("compare", launch, "--out", "c.csv")
            pd.testing.assert_frame_equal(
                pd.read_csv(machine.work / "c.csv"),
                pd.read_csv(machine.work / f"{name}-comparison.csv"),
            )
        machine.run("report", ids[release == "0.1.0"], "--out", "r.html")
        assert "hybrid" in (machine.work / "r.html").read_text()
        again = spsim.simulate(machine.store / "launches" / ids[0] / "sweep/sweep.yaml")
        assert_within(again, pd.read_csv(machine.work / f"{names[0]}.csv"))

        port = free_port()
        ui = machine.start("ui", "--port", port)
        ui.until(lambda: re.search(r"http\S+\n", ui.out), "the link")
        client, found = machine.runs(uri := f"http://127.0.0.1:{port}")
        assert [run.info.status for run in found] == ["FINISHED"] * runs
        (run,) = [run for run in found if run.info.run_name == curve]
        assert len(client.get_metric_history(run.info.run_id, "ber")) == 2
        for run in (run for run in found if run.data.tags["kind"] == "summary"):
            address = f"{uri}/get-artifact?path=table.csv&run_uuid={run.info.run_id}"
            assert b"sinr_db" in urllib.request.urlopen(address).read()
        ui.popen.send_signal(signal.SIGTERM)
        ui.finish(130)
