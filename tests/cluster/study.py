"""A sweep whose shards can be held up by stage or by host, and which notes where they ran."""

import json
import shutil
import tempfile
from pathlib import Path

import pandas as pd

import spsim

from machine import assert_same

PLUGIN = """
import os, pathlib, time
import spsim

@spsim.strategy("gate")
def gate(drop, *, stage=0):
    folder, host = pathlib.Path({folder!r}), os.uname().nodename
    with open(folder / f"at-{{stage}}-{{host}}", "a") as file:
        file.write(".")
    while (folder / f"shut-{{stage}}").exists() or (folder / f"shut-{{host}}").exists():
        time.sleep(0.1)
    return drop.distance_m > 700
"""


class Study:
    """It is `my.yaml` in `work`. Its plug-in's text differs from any other's, so none is saved."""

    def __init__(self, bed, work, stages=8, shut=()):
        self.folder, self.work = Path(tempfile.mkdtemp(dir=bed.folder)), work
        self.sweep = {
            "plugins": ["gate.py"],
            "system": {"cells": 3, "users": 2, "uplink_symbols": 16},
            "grid": {"stage": list(range(stages))},
            "methods": ["tp-ls", {"method": "hybrid", "partition": "gate"}],
            "samples": {"drops": 30, "blocks": 2},
            "dashboard": {"panels": [{"metric": "ber"}]},
        }
        (work / "gate.py").write_text(PLUGIN.format(folder=str(self.folder)))
        (work / "my.yaml").write_text(json.dumps(self.sweep))
        shutil.rmtree(work / "spsweep-store", ignore_errors=True)
        self.expected = spsim.simulate(work / "my.yaml")
        for path in self.folder.iterdir():
            path.unlink()
        self.shut(*shut)

    def shut(self, *gates):
        for gate in gates:
            (self.folder / f"shut-{gate}").touch()

    def open(self):
        for path in self.folder.glob("shut-*"):
            path.unlink()

    def hosts(self):
        return {path.name.split("-")[2] for path in self.folder.glob("at-*")}

    def visits(self, stage):
        return sum(path.stat().st_size for path in self.folder.glob(f"at-{stage}-*"))

    def check(self, host):
        """The latest launch in the store there has the table of a simulation here."""
        host.run(f"cd ~/{self.work.relative_to(host.home)}; spsweep export --out t.parquet")
        assert_same(pd.read_parquet(self.work / "t.parquet"), self.expected)
