"""The lowest versions of Ray, MLflow and Numba that are accepted, on every host."""

import json
import re

import pandas as pd
import pytest
from packaging.version import Version

import spsim

from cluster import manual
from cluster.bed import LOWEST, running_bed
from cluster.lab import at_laptop, bring_up, prepare
from cluster.lowest import lowest_versions
from cluster.study import Study
from helpers import ROOT, wait_until
from machine import assert_same


@pytest.fixture(scope="module")
def bed():
    with running_bed() as bed:
        prepare(bed, bed.nodes, LOWEST)
        yield bed


def assert_ran_on_the_lowest(store):
    """The latest launch in this store did, and MLflow has all of it."""
    record = json.loads(max(store.glob("launches/*/launch.json")).read_text())
    for name, bound in lowest_versions().items():
        assert Version(record["versions"][name]) == Version(bound)
    assert record["tracking"]["state"] == "closed"


def test_the_private_names_are_there(bed):
    tests = ROOT / "tests/test_library_internals.py"
    bed.laptop.run(f"python -m pytest --noconftest -p no:cacheprovider {tests}")


def test_the_quickstart_gives_the_same_table_and_the_ui_shows_it(bed):
    laptop = bed.laptop
    (laptop.home / "q").mkdir()
    # Without the test bed's switches: the product must keep Ray and MLflow quiet by itself.
    bare = "cd q; unset RAY_USAGE_STATS_ENABLED RAY_USAGE_STATS_REPORT_URL MLFLOW_DISABLE_TELEMETRY"
    said = laptop.run(f"{bare}; spsweep launch quickstart --out t.parquet").out
    assert "Curves in MLflow" in said and "MLflow at" not in said
    assert not laptop.processes("raylet")
    assert_ran_on_the_lowest(laptop.home / "q/spsweep-store")
    assert_same(pd.read_parquet(laptop.home / "q/t.parquet"), spsim.simulate("quickstart"))

    ui = laptop.start(f"{bare}; echo $$ > pid; exec spsweep ui")
    ui.until(lambda: "Open that link" in ui.out, "the link")
    get = "python -c 'import sys, urllib.request as r; print(r.urlopen(sys.argv[1]).read())'"
    assert "workflowType_v1" in laptop.run(f"{get} http://127.0.0.1:5000/").out
    asked = "http://127.0.0.1:5000/api/2.0/mlflow/experiments/get?experiment_id=1"
    assert "mlflow.sharedViewState" in laptop.run(f"{get} {asked}").out
    laptop.run("kill $(cat q/pid)")
    ui.finish(130)


def test_a_lab_comes_up_and_takes_detached_and_attached_launches(bed):
    head, gates = bed.nodes[0], ["node0", "node1", "node2"]
    bring_up(bed)
    assert "CPU" in at_laptop(bed, manual.NODES).out
    cores = int(re.search(r"[=,]CPU,(\d+)", " ".join(head.processes("raylet")[0].cmdline()))[1])
    study = Study(bed, bed.clone, stages=6 * cores, shut=gates)
    refused = at_laptop(bed, f"RAY_AUTH_TOKEN=wrong {manual.DETACH}", status=1)
    assert "needs its token" in refused.out
    at_laptop(bed, manual.DETACH)
    wait_until(lambda: len(study.hosts()) == 3, "work on every node")
    study.open()
    at_laptop(bed, f"{manual.LOGS}; {manual.FETCH}")
    study.check(bed.laptop)
    assert_ran_on_the_lowest(head.home / "spsweep-store")

    study = Study(bed, head.home, 2)
    script = f'import spsim; spsim.launch("my.yaml", address="{head.address}:6379")'
    head.run(f"unset RAY_AUTH_MODE; python -c '{script}'")
    study.check(head)
    assert_ran_on_the_lowest(head.home / "spsweep-store")
