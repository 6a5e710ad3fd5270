"""An OFDM slot on one core, and a worker's memory with seven cells."""

import spsim
from benchmarks.engine import drawing
from benchmarks.probe import probe
from benchmarks.timing import Line, ratio, seconds_each

SIONNA_UNITS = 820  # Sionna 2.2 on the slot of one cell, over NumPy drawing 81,000 Gaussians
SLOT = {"antennas": 64, "subcarriers": 48, "speed_kmh": 300, "delay_spread_ns": 100}
SLOT |= {"placement": "ring", "modulation": "16-qam", "estimator": "mmse", "combiner": "mmse"}
ONE_CELL = SLOT | {"cells": 1, "users": 4}
UNIT = "NumPy drawing 81,000 Gaussians"


def slots(system, method, count):
    def run(blocks):
        spsim.simulate({"system": system, "methods": [method], "samples": {"blocks": blocks}})

    return seconds_each(run, count)


def measure():
    unit = seconds_each(drawing, 300)
    for method in ("tp", "sp"):
        what = f"{method} on 14 × 48, with one cell of 4 users, LMMSE and MMSE / {UNIT}"
        yield ratio(
            what, slots(ONE_CELL, method, 300), unit, repeats=5, most=round(SIONNA_UNITS / 250, 1)
        )
    what = "sp on that slot, with 7 cells of 5 users"
    yield ratio(f"{what} / {UNIT}", slots(SLOT, "sp", 60), unit, repeats=3)
    joint = {"method": "sp-joint", "leave_out": True}
    yield ratio(f"four rounds of sp-joint there / {UNIT}", slots(SLOT, joint, 8), unit, repeats=1)
    methods = ["tp", "sp", "hybrid", {"method": "sp", "sp_data": "avoid-cell"}, joint]
    sweep = {"system": SLOT | {"placement": "uniform", "speed_kmh": 500}, "methods": methods}
    peak = probe(sweep | {"metrics": ["rate_gmi"], "samples": {"drops": 2, "blocks": 2}})[
        "worker_mb"
    ]
    what = "a worker's peak memory with 7 cells of 5 users on 14 × 48, at 500 km/h"
    yield Line(what, peak, "five methods", most=1074, unit=" MB")
