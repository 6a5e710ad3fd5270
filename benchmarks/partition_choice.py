"""How much sum rate `max-rate` loses to a brute-force search, with `avoid-own` and MMSE.

    .venv/bin/python -m benchmarks.partition_choice

Three wrapped cells of two users have 64 partitions, and each is simulated on the same blocks.
Taking the best of 64 noisy results flatters the search a little.
"""

import tempfile
import warnings
from pathlib import Path

import spsim

EVERY_MASK = """
import numpy as np, spsim

@spsim.strategy("given")
def given(drop, code=0):
    return (code >> np.arange(6) & 1).reshape(3, 2)
"""
SYSTEM = {"cells": 3, "wrap_around": True, "users": 2, "measured_cells": 3, "antennas": 64}
SYSTEM |= {"modulation": "gaussian", "combiner": "mmse", "estimator": "mmse"}
SYSTEM |= {"sp_data": "avoid-own", "data_fraction": 0.2}
CASES = [
    {"uplink_symbols": 20},
    {"uplink_symbols": 100},
    {"uplink_symbols": 20, "pilot_symbols": 4},
    {"uplink_symbols": 40, "snr_db": -5, "power_control": "none", "data_fraction": 0.4},
    {"uplink_symbols": 40, "antennas": 32, "fading": "scattering"},
]


def loss(case, plugin, drops=8):
    methods = [{"method": "hybrid", "partition": "given", "code": code} for code in range(64)]
    methods.append({"method": "hybrid", "partition": "max-rate", "label": "max-rate"})
    sweep = {"plugins": [plugin], "system": SYSTEM | case, "methods": methods}
    sweep |= {"metrics": ["rate_gmi"], "samples": {"drops": drops, "blocks": 40}}
    rates = (
        spsim.simulate(sweep, per_user=True).groupby(["method", "drop"]).rate_gmi.sum().unstack()
    )
    return 1 - rates.loc["max-rate"].mean() / rates.max().mean()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "every.py").write_text(EVERY_MASK)
        for case in CASES:
            print(f"{loss(case, Path(folder, 'every.py')):.1%}", case, flush=True)
