"""How far the driver scales: with cores, with drops and with points."""

import tempfile
import time
from contextlib import closing
from itertools import pairwise
from pathlib import Path
from statistics import median
from unittest import mock

from benchmarks.engine import FOUR, product
from benchmarks.probe import probe
from benchmarks.timing import Line
from spsim.results.store.shards import ShardStore
from spsim.schedule.scheduler import Scheduler, longest_shard
from spsim.sweep.load import load_sweep

CORES = 1000


def intake():
    """Shards of four methods for each second of the driver's processor time.

    They are real, run on real Ray, and are saved and merged. They are short, so that two cores
    can finish many, and as many are in flight as there would be on a cluster of 1,000 cores.
    """
    from spsim.cluster.pool import RayPool
    from spsim.commands.workers import Workers

    sweep = load_sweep(
        {"system": {"placement": "ring"}, "methods": FOUR, "samples": {"blocks": 1e8}}
    )
    with (
        tempfile.TemporaryDirectory() as store,
        closing(Workers(None, 2, Path(store, "ray.log"), lambda: None)) as pool,
        mock.patch("spsim.cluster.pool._DEPTH", CORES),
        mock.patch.object(RayPool, "workers", CORES),
        mock.patch.object(Scheduler, "_shard_cost", return_value=0.01),
    ):
        pool.start()
        scheduler, marks = Scheduler(sweep, pool, ShardStore(Path(store))), []
        for _ in scheduler:
            if scheduler.shards_computed >= 300 * (len(marks) + 1):
                marks.append((scheduler.shards_computed, time.process_time()))
            if len(marks) == 4:
                return median((b[0] - a[0]) / (b[1] - a[1]) for a, b in pairwise(marks))


def tenfold(what, sweeps, cost, unit, most):
    runs = [[probe(sweep)[cost] for sweep in sweeps] for _ in range(3)]
    small, large = (median(side) for side in zip(*runs, strict=True))
    return Line(what, large / small, f"{large:.1f} {unit} / {small:.1f} {unit}", most=most)


def measure():
    product(FOUR, 300, 10, "uniform")()  # compile first
    rate, seconds = intake(), longest_shard(CORES)
    yield Line("shards that the driver takes in", rate, "its processor time", unit=" a second")
    detail = f"{rate:.0f} a second × the {seconds:g} s that a shard lasts on {CORES:,} cores"
    yield Line("cores that it can keep busy", rate * seconds, detail, least=1000, unit="")

    ls = {"methods": ["tp-ls", "sp-ls"]}
    sweeps = [ls | {"samples": {"drops": drops, "blocks": 1}} for drops in (30_000, 300_000)]
    yield tenfold(
        "the driver's peak memory at 300,000 drops / at 30,000", sweeps, "driver_mb", "MB", 1.1
    )
    ls |= {"system": {"placement": "ring"}, "samples": {"blocks": 64}}
    sweeps = [ls | {"grid": {"antennas": f"101:{100 + points}"}} for points in (60, 600)]
    yield tenfold(
        "the driver's processor time at 600 points / at 60", sweeps, "driver_cpu", "s", 10
    )
