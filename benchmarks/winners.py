"""How often `prune` loses the true winner, and whether the winner's interval still covers.

Each seed runs a small sweep with `prune` and without. The true values come from one sweep with
100 times the samples. `python -m benchmarks.winners SEEDS` takes another number of seeds.
"""

import sys

import numpy as np

from benchmarks.timing import Line
from spsim.schedule.pool import InProcess
from spsim.schedule.scheduler import Scheduler
from spsim.sweep.best import direction, point_result
from spsim.sweep.load import load_sweep

SYSTEM = {"cells": 3, "users": 2, "antennas": 24, "uplink_symbols": 16}
METHOD = {"method": "sp", "data_fraction": {"best": [0.2, 0.35, 0.45, 0.55, 0.7]}}
UNTIL = {"metric": "rate", "relative": 0.025}
CASES = {
    "`rate`, 40 drops": ("rate", {"drops": 40, "blocks": 8}),
    "`rate`, one drop of 500 blocks": ("rate", {"drops": 1, "blocks": 500}),
    "`rate`, with `until`": ("rate", {"drops": 600, "blocks": 1, "until": UNTIL}),
    "`ber`, 100 drops": ("ber", {"drops": 100, "blocks": 4}),
    "`rate_p05`, 300 drops": ("rate_p05", {"drops": 300, "blocks": 4}),
}


def run(metric, samples, seed):
    system = SYSTEM | {"placement": "ring" if samples["drops"] == 1 else "uniform"}
    document = {"system": system, "methods": [METHOD], "metrics": [metric], "samples": samples}
    sweep = load_sweep(document | {"seed": seed})
    (event,) = filter(None, Scheduler(sweep, InProcess()))
    return sweep, point_result(sweep, event.point, event.summaries)


def true_values(metric, samples):
    """Each candidate's value, and the best candidate."""
    unit = "drops" if samples["drops"] > 1 else "blocks"
    sweep, found = run(metric, samples | {unit: 100 * samples[unit], "until": None}, 0)
    values = {s.chosen: s.estimates[metric].value for _, s in found.candidates}
    return values, max(values, key=lambda chosen: direction(sweep) * values[chosen])


def outcome(metric, samples, seed, values, best):
    """Whether the true winner dropped out or won, whether the interval covers, and the work."""
    _, found = run(metric, samples, seed)
    winner, sizes = found.curves[0], {s.chosen: s.drops * s.blocks for _, s in found.candidates}
    estimate = winner.estimates[metric]
    covers = estimate.low <= values[winner.chosen] <= estimate.high
    return sizes[best] < sizes[winner.chosen], winner.chosen == best, covers, sum(sizes.values())


def measure(seeds=200):
    for name, (metric, samples) in CASES.items():
        truth = true_values(metric, samples)
        (lost, wins, covers, work), (_, all_wins, all_covers, all_work) = (
            np.mean([outcome(metric, each, 1 + seed, *truth) for seed in range(seeds)], axis=0)
            for each in (samples | {"prune": True}, samples)
        )
        first, second = sorted(truth[0].values(), key=lambda v: abs(v - truth[0][truth[1]]))[:2]
        detail = (
            f"{seeds} seeds; it leads by {abs(second / first - 1):.1%}; it wins {wins:.1%} "
            f"({all_wins:.1%} without `prune`); the interval covers {covers:.1%} "
            f"({all_covers:.1%}); {work / all_work:.0%} of the work"
        )
        yield Line(f"the true winner drops out: {name}", 100 * lost, detail, unit="%")


if __name__ == "__main__":
    for line in measure(*map(int, sys.argv[1:])):
        print(line, flush=True)
