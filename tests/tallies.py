"""Prints a checksum of every tally of some small sweeps, to show that a change moves no bit.

    .venv/bin/python tests/tallies.py > before.txt      # then make the change
    .venv/bin/python tests/tallies.py | diff before.txt -

The bits depend on the processor, so compare runs on one machine.
"""

import hashlib
import tempfile
import warnings
from pathlib import Path

import numpy as np

from spsim.engine.shard import Failure, Shard, run_shard
from spsim.sweep.load import load_sweep

EXAMPLES = Path(__file__).parents[1] / "examples"
SMALL = {"cells": 3, "users": 2, "antennas": 12, "uplink_symbols": 20, "measured_cells": 2}
LINEAR = [
    {"method": method, "estimator": estimator, "combiner": name, "precoder": name}
    for method in ("tp", "sp", "hybrid")
    for estimator in ("ls", "mmse")
    for name in ("mr", "zf", "mmse")
]
OTHERS = [{"method": name} for name in ("tp-evd", "sp-iterative", "tp-joint", "sp-joint")]
TURBO = [{"method": name, "turbo": True} for name in ("tp-joint", "sp-joint")]
PARTITIONS = ("greedy", "optimal", "max-rate", "max-min", "kappa", "distance", "random", "all-tp")
HYBRIDS = [{"method": "hybrid", "partition": name} for name in PARTITIONS]
CHANNELS = [
    {},
    {"antennas": 200},
    {"snr_db": 120, "power_control": "none"},  # double precision
    {"fading": "scattering"},
    {"fading": "scattering", "snr_db": 100, "rician_k_db": 3},
    {"rician_k_db": 3, "shadowing_db": 6, "wrap_around": True},
]


def cases(folder):
    """Yield a system, its methods, and the rest of the sweep."""
    gmi = {"metrics": ["rate_gmi"]}
    for channel in CHANNELS:
        yield SMALL | channel, LINEAR + OTHERS, {}
        yield SMALL | channel | {"modulation": "gaussian", "downlink_snr_db": 5}, LINEAR, {}
        coded = {"modulation": "16-qam", "payload_bits": 30, "downlink_snr_db": 5}
        yield SMALL | channel | coded, LINEAR[::4] + OTHERS + TURBO, {}
        yield SMALL | channel | {"sp_power": 3, "uplink_symbols": 6}, HYBRIDS, {}
    yield SMALL | {"sp_pilots": "block-diagonal", "pilot_reuse": 3}, LINEAR + OTHERS, gmi
    yield SMALL | {"sp_reuse": 1, "feedback": "fixed", "placement": "ring"}, LINEAR + OTHERS, gmi
    yield SMALL | {"downlink_snr_db": 0, "downlink_weight": 0.5}, HYBRIDS, {}
    yield {"gains": EXAMPLES / "gains-angles-3x2.csv", "fading": "scattering"}, LINEAR, gmi
    samples = np.random.default_rng(1).normal(size=(3, 8, 3, 6, 3, 4)).view(complex)
    np.save(folder / "H.npy", samples)
    known = [each for each in LINEAR if each["estimator"] == "ls"]
    yield {"channels": folder / "H.npy", "downlink_snr_db": 5}, known + OTHERS, {}


def checksums(sweep):
    """Yield one for each method: over three whole drops, and over the blocks of one."""
    for point in sweep.points:
        for drop, units in ((None, range(3)), (0, range(5))):
            table = point.table and point.table.of_drops(0, 3 if drop is None else 1)
            given = {"seed": 1, "blocks": 20, "table": table, "plugins": sweep.plugins}
            outcome = run_shard(Shard(methods=point.methods, units=units, drop=drop, **given))
            assert not isinstance(outcome, Failure), outcome.cause
            for settings, tally in zip(point.methods, outcome.tallies, strict=True):
                content = b"".join(array.tobytes() for array in tally.to_arrays().values())
                yield settings.method, drop, hashlib.sha256(content).hexdigest()[:16]


def main():
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        for number, (system, methods, more) in enumerate(cases(Path(folder))):
            labelled = [each | {"label": str(i)} for i, each in enumerate(methods)]
            sweep = {"system": system, "methods": labelled, "samples": {"drops": 3, "blocks": 20}}
            for line in checksums(load_sweep(sweep | more)):
                print(number, *line)
    for name in ("my-receiver", "my-strategy", "my-fading", "energy"):
        for line in checksums(load_sweep(EXAMPLES / f"{name}.yaml")):
            print(name, *line)


if __name__ == "__main__":
    main()
