"""How the time and the store's files grow with the candidates of `best`."""

import tempfile
import time
from pathlib import Path

from benchmarks.timing import Line
from spsim.results.store.shards import ShardStore
from spsim.schedule.pool import InProcess
from spsim.schedule.scheduler import Scheduler
from spsim.sweep.load import load_sweep


def cost(count, drops):
    """The processor time and the files of so many candidates, on one core and without `prune`."""
    fractions = {"best": {"from": 0.1, "to": 0.9, "points": count}}
    methods = [{"method": "sp", "data_fraction": fractions}]
    sweep = load_sweep({"methods": methods, "metrics": ["rate"], "samples": {"drops": drops}})
    with tempfile.TemporaryDirectory() as store:
        started = time.process_time()
        for _ in Scheduler(sweep, InProcess(), ShardStore(Path(store))):
            pass
        return time.process_time() - started, len([*Path(store).rglob("*.npz")])


def measure():
    cost(2, 2)  # compile first
    for few, drops in ((10, 60), (100, 20)):
        (seconds, files), (more_seconds, more_files) = cost(few, drops), cost(10 * few, drops)
        what = f"{10 * few:,} candidates / {few}, on {drops} drops"
        detail = f"{more_seconds:.1f} s / {seconds:.1f} s"
        yield Line(f"the time for {what}", more_seconds / seconds, detail, most=12)
        yield Line(f"the files for {what}", more_files / files, f"{more_files} / {files}", most=12)
