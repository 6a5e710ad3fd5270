"""What many tests share."""

import os
import shutil
import subprocess
import time
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest

import spsim

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"

FIG6 = {
    "cells": 19,
    "measured_cells": 7,
    "antennas": 1000,
    "uplink_symbols": 40,
    "modulation": "gaussian",
    "sp_power": 10,
}
SMALL = {"cells": 3, "users": 2, "antennas": 24, "uplink_symbols": 16}
GMI = {"metrics": ["rate_gmi"]}
ANGLED = {"gains": EXAMPLES / "gains-angles-3x2.csv", "power_control": "none", "snr_db": 0}
ANGLED |= {"antennas": 32, "measured_cells": 3, "modulation": "gaussian", "fading": "scattering"}
LABELS = ['=1+1, "quoted"', "_ρ² [red]$x^$ it's 100%", "<script>alert(1)</script>"]
ODD_SWEEP = {
    "name": "<b>odd</b> $name$",
    "system": {"cells": 1, "users": 2, "uplink_symbols": 16, "placement": "ring"},
    "grid": {"antennas": [4, 2000], "data_fraction": ["approx", 0.25]},
    "methods": [
        {"method": m, "label": label}
        for m, label in zip(("tp-ls", "sp-ls", "hybrid"), LABELS, strict=True)
    ],
    "samples": {"blocks": 30},
    "baseline": LABELS[0],
}


def simulate(system, methods, *, seed=1, grid=None, more=None, per_user=False, **samples):
    """The table, with the methods labelled '0', '1', … unless they have a label."""
    entries = [{"method": m} if isinstance(m, str) else m for m in methods]
    labelled = [{"label": str(i)} | entry for i, entry in enumerate(entries)]
    sweep = {"seed": seed, "system": system, "grid": grid, "methods": labelled, "samples": samples}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return spsim.simulate(sweep | (more or {}), per_user=per_user)


def row(table, metric, method=0):
    """The one row of this metric and method."""
    (found,) = table[(table.metric == metric) & (table.method == str(method))].itertuples()
    return found


def value(table, metric, method=0):
    return row(table, metric, method).value


def wait_until(condition, what, seconds=120):
    """The condition's first true value. The time only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"never happened: {what}"
        time.sleep(0.05)
    return found


def save_v7_3(path, **arrays):
    """As MATLAB's `save -v7.3` lays it out: HDF5 behind a header, with the axes reversed."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            array = np.ascontiguousarray(np.array(array, ndmin=2).T)
            if array.dtype.kind == "c":
                array = array.view([("real", array.real.dtype), ("imag", array.real.dtype)])
            file.create_dataset(name, data=array, compression="gzip")
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def program(name):
    """Its path. Without it the test is skipped, except in CI."""
    if not shutil.which(name) and not os.environ.get("CI"):
        pytest.skip(f"needs {name}")
    return shutil.which(name)


def octave(code, folder):
    command = [program("octave-cli"), "--no-init-file", "--quiet", "--eval", code]
    done = subprocess.run(command, cwd=folder, capture_output=True, check=True)
    return done.stdout.decode()
