"""Whole launches, with real Ray and MLflow, timed from when Ray is up to the very end."""

from statistics import median

from benchmarks.engine import FOUR, product
from benchmarks.probe import probe
from benchmarks.timing import Line


def measure():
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
