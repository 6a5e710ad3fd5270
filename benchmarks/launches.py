"""Whole launches, with real Ray and MLflow.

`python -m benchmarks.launches` times only the start and the end, against an earlier commit.
"""

import ctypes
import io
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from statistics import median

from benchmarks.engine import FOUR, product
from benchmarks.probe import probe
from benchmarks.timing import Line
from spsim.kernels.cache import cache_home

ROOT = Path(__file__).parents[1]
EARLIER = "6cc7b28"  # the commit against which the start and the end are timed
SHORT = "launch", "quickstart", "--set", "blocks=10"


@contextmanager
def counting_orphans():
    """Adopt and collect the processes that a launch kills, so that their CPU time counts."""
    set_child_subreaper, prctl = 36, ctypes.CDLL(None).prctl
    prctl(set_child_subreaper, 1)
    yield
    prctl(set_child_subreaper, 0)
    with suppress(ChildProcessError):
        while True:
            os.wait()


def short_launch(source, cache, work):
    """Run the command of the code in `source`, and return its seconds."""
    variables = os.environ | {"PYTHONPATH": str(source), "SPSWEEP_CACHE_DIR": str(cache)}
    variables.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    command = [sys.executable, "-m", "spsim", *SHORT]
    found, before = {}, resource.getrusage(resource.RUSAGE_CHILDREN)
    started = time.perf_counter()
    with (
        counting_orphans(),
        subprocess.Popen(
            command, cwd=work, env=variables, stdout=subprocess.PIPE, stderr=subprocess.PIPE
        ) as process,
    ):
        for line in process.stdout:
            if b"95% intervals" in line:
                found["table"] = time.perf_counter() - started
        messages = process.communicate()[1].decode()
        found["end"] = time.perf_counter() - started
    if process.returncode:
        sys.exit(messages)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return found | {"cpu": sum(after[:2]) - sum(before[:2])}


def start_and_end(repeats=5):
    """Time a short launch into a new store and then once more, in turn with the earlier commit."""
    archive = subprocess.run(["git", "archive", EARLIER], cwd=ROOT, capture_output=True, check=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder / "earlier", filter="data")

        def twice(source, cache):
            work = tempfile.mkdtemp(dir=folder)
            return [short_launch(source, cache, work) for _ in range(2)]

        sides = (ROOT, cache_home()), (folder / "earlier", cache_home() / EARLIER)
        for side in sides:  # this fills the caches
            short_launch(*side, tempfile.mkdtemp(dir=folder))
        pairs = [[twice(*side) for side in sides] for _ in range(repeats)]
    load = f"load {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores"
    for what, turn, key, target in (
        ("the table of a short launch", 0, "table", {"most": 0.5}),
        ("its end", 0, "end", {"most": 0.75}),
        ("its CPU time", 0, "cpu", {}),
        ("the end of the same launch again", 1, "end", {"most": 0.6}),
        ("its CPU time", 1, "cpu", {}),
    ):
        times = [(now[turn][key], then[turn][key]) for now, then in pairs]
        now, then = map(median, zip(*times, strict=True))
        detail = f"{now:.1f} s / {then:.1f} s, {load}"
        yield Line(f"{what} / {EARLIER}'s", median(a / b for a, b in times), detail, **target)


def measure():
    yield from start_and_end()
    # The rest is timed from when Ray is up to the very end.
    antennas = [50, 100, 300, 1000]
    product(FOUR, 300)()  # compile first
    # Sized by the fastest timing, so that two workers need over a minute even if the rest is slow.
    blocks = round(150 / sum(min(product(FOUR, m)() for _ in range(3)) for m in antennas))
    sweep = {"system": {"placement": "ring"}, "grid": {"antennas": antennas}, "methods": FOUR}
    sweep["samples"] = {"blocks": blocks}
    runs = [(probe(sweep, 1), probe(sweep, 2)) for _ in range(3)]
    one, two = (median(run["wall"] for run in side) for side in zip(*runs, strict=True))
    speedup = median(a["wall"] / b["wall"] for a, b in runs)
    yield Line("two workers against one", speedup, f"{one:.1f} s / {two:.1f} s", least=1.85)
    yield Line(
        "a launch's wall time / its pure computing, on two workers",
        median(b["wall"] / b["computing"] for _, b in runs),
        f"{two:.1f} s / {median(b['computing'] for _, b in runs):.1f} s",
        most=1.05,
    )

    large = (
        {"system": {"placement": "ring", "antennas": 10**8}, "samples": {"blocks": 200_000}},
        {"samples": {"drops": 200_000, "blocks": 1}},
        {"methods": ["tp-evd", "sp-joint", "hybrid"], "samples": {"drops": 50, "blocks": 50}},
        {"system": {"cells": 127, "measured_cells": 7}, "samples": {"drops": 100, "blocks": 10}},
    )
    peaks = [probe({"methods": FOUR} | each)["worker_mb"] for each in large]
    detail = "M = 1e8; 200,000 drops; joint receivers; 127 cells: " + ", ".join(
        f"{p:.0f}" for p in peaks
    )
    yield Line("a worker's peak memory", max(peaks), detail, most=500, unit=" MB")


if __name__ == "__main__":
    print(*start_and_end(*map(int, sys.argv[1:])), sep="\n")
