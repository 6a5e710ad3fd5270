"""How busy the driver keeps 100, 1,000 and 10,000 workers. This is a simulation.

The scheduler, the pool, the store and the MLflow thread are the real ones, and the workers are
those of `virtual_cluster`. The tallies come from a network so small that one core can compute them,
while each drop of a candidate is said to take seconds. So `prune` and `until` decide on real noise.

To keep this to minutes, the first shard after each checkpoint carries the tallies up to the next,
and goes through the store. The others carry empty tallies, and are charged the same time a file.
"""

import random
import sys
import tempfile
import time
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks.timing import Line
from benchmarks.virtual_cluster import Clock, VirtualCluster
from spsim.engine.shard import run_shard
from spsim.engine.stats.tally import Tally
from spsim.results.store.launches import Launch, new_id
from spsim.results.store.shards import ShardStore, encode
from spsim.schedule import layout
from spsim.schedule.pool import TaskResult
from spsim.schedule.scheduler import Finished, Scheduler
from spsim.sweep.load import load_sweep
from spsim.tracking.background import BackgroundSync
from spsim.tracking.settings import tracking_settings

POWERS = {"best": ["inversion", "none"]}
SWEEP = {
    "system": {"cells": 3, "users": 2, "modulation": "gaussian"},
    "grid": {"antennas": [16, 32, 64, 128], "uplink_symbols": [8, 10, 12, 16, 20]},
    "methods": [
        {"method": "tp", "label": "TP", "pilot_reuse": {"best": [1, 3]}, "power_control": POWERS},
        {"method": "sp", "data_fraction": {"best": "0.05:0.1:0.95"}, "power_control": POWERS},
    ],
    "metrics": ["rate"],
    "samples": {"drops": 1e5, "blocks": 1, "prune": True, "per_user_drops": 100}
    | {"until": {"metric": "rate", "relative": 0.01}},
}
DROP_SECONDS = 7.0  # for one candidate; the driver's first guess is half of this


class Tallies:
    """Makes the simulated workers' results, and remembers them for the next cluster."""

    def __init__(self, sweep):
        point = sweep.points[0]
        stops = {
            *layout.prune_checkpoints(sweep, point),
            *layout.precision_checkpoints(sweep, point),
        }
        self._stops, self._files = dict(pairwise(sorted({0, *stops, point.units}))), {}
        self._empty, self.empty_files = {}, 0

    def of(self, task):
        shard, start = task.shard, task.shard.units.start
        if start not in self._stops:
            self.empty_files += len(task.keys)
            return [self._tally(shard, s, None) for s in shard.methods]
        found = (self._tally(shard, s, start) for s in shard.methods)
        return [encode(key, shard.units, each) for key, each in zip(task.keys, found, strict=True)]

    def _tally(self, shard, s, start):
        if (s, start) not in self._files:
            if start is None:
                whole = self._tally(shard, s, 0)
                sums = replace(whole.sums, limbs=0 * whole.sums.limbs)
                sums = replace(sums, special=np.zeros_like(sums.special))
                found = Tally(0 * whole.units, sums, None)
            else:
                units = range(start, self._stops[start])
                (found,) = run_shard(replace(shard, methods=(s,), units=units, known=())).tallies
            self._files[s, start] = found
        return self._files[s, start]


class ChargedScheduler(Scheduler):
    """Charges an empty tally the mean time that a real one has taken to be saved and read."""

    clock, files, file_seconds = None, 0, 0.0

    def _saved(self, task, index, result):
        if isinstance(result, Tally):
            self.clock.skip(self.file_seconds / max(self.files, 1))
            return result
        started = time.thread_time()
        tally = super()._saved(task, index, result)
        self.files += 1
        self.file_seconds += time.thread_time() - started
        return tally


def simulate(sweep, tallies, workers):
    """Return each candidate's drops, the seconds taken, the busy core-seconds and the cluster."""
    noise, clock, drops = random.Random(2), Clock(), {}

    def seconds(task):
        usual = DROP_SECONDS * len(task.shard.methods) * len(task.shard.units)
        return usual * noise.uniform(0.7, 1.3)

    cluster = VirtualCluster(workers, clock, seconds, lambda t, s: TaskResult(tallies.of(t), s))
    with (
        tempfile.TemporaryDirectory() as store,
        tracking_settings(None),
        mock.patch("spsim.engine.cost.rough_seconds", lambda *_: (0.0, DROP_SECONDS / 2)),
        cluster.pool() as pool,
    ):
        record = Launch(Path(store, "launches", new_id()))
        scheduler = ChargedScheduler(sweep, pool, ShardStore(Path(store)))
        scheduler.clock = clock
        with record.running(sweep, None):
            logging = BackgroundSync(record, None, print)
            for event in scheduler:
                if isinstance(event, Finished):
                    record.save_point(sweep, event.point, event.summaries)
                    drops |= {(event.point.index, i): s.drops for i, s in event.summaries.items()}
            took = clock.now()
            record.update(status="stopped")  # so that no report is drawn
            logging.finish()
    busy = sum(min(end, took) - start for start, end in cluster.spans)
    return drops, took, busy, cluster


def measure(sizes=(100, 1000, 10_000)):
    sweep, expected = load_sweep(SWEEP), None
    tallies = Tallies(sweep)
    for workers in sizes:
        drops, took, busy, cluster = simulate(sweep, tallies, workers)
        assert drops == (expected := expected or drops), "the workers changed where things stop"
        needed = DROP_SECONDS * sum(drops.values())
        detail = (
            f"{needed / 3600:.0f} core-hours in {took / 60:.1f} min and {len(cluster.spans):,} "
            f"shards; {busy / workers / took:.0%} with repeated and unneeded shards"
        )
        what = f"time that {workers:,} simulated workers spend on needed work"
        least = 90 if workers == 1000 else 0
        yield Line(what, 100 * needed / workers / took, detail, least=least, unit="%")


if __name__ == "__main__":
    for line in measure(list(map(int, sys.argv[1:]))):
        print(line, flush=True)
