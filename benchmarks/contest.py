"""What `prune` saves on the contest of release 0.2.0, and whether it keeps the winners.

`make bench` runs three of the contest's 30 points. For all of them, which takes an hour, or to
time a checkout of another release as the side without `prune`, run:

    python -m benchmarks.contest --all --against FOLDER
"""

import argparse
import io
import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import pandas as pd
import yaml

import spsim
from benchmarks.timing import Line

ROOT = Path(__file__).parents[1]
CONTEST = ROOT / "tests/release/0.2.0/sweeps/contest.yaml"
SPREAD = (16, 5, "scattering"), (50, 10, "iid"), (150, 2, "scattering")


def sweep_at(points, **samples):
    sweep = yaml.safe_load(CONTEST.read_text())
    del sweep["dashboard"]
    sweep["grid"] = {", ".join(sweep["grid"]): list(map(list, points))}
    return sweep | {"samples": sweep["samples"] | samples}


def timed(sweep):
    """The processor time of `simulate`, and its rows for the deciding metric."""
    warnings.simplefilter("ignore")
    spsim.simulate(sweep_at([(16, 2, "iid"), (16, 2, "scattering")], drops=2))  # compile first
    started = time.process_time()
    table = spsim.simulate(sweep)
    return time.process_time() - started, table[table.metric == sweep["metrics"][0]]


def timed_in(folder, sweep):
    """The same for the checkout in this folder, in a process and with a cache of its own."""
    code = (
        f"import spsim, sys; sys.path.insert(0, {str(ROOT)!r}); import json\n"
        "from benchmarks.contest import timed\n"
        "seconds, rows = timed(json.load(sys.stdin))\n"
        "print(json.dumps([seconds, rows.to_csv(index=False)]))"
    )
    with tempfile.TemporaryDirectory() as cache:
        own = os.environ | {"PYTHONPATH": str(folder), "SPSWEEP_CACHE_DIR": cache}
        command = [sys.executable, "-c", code]
        printed = subprocess.check_output(
            command, input=json.dumps(sweep), cwd=folder, env=own, text=True
        )
    seconds, rows = json.loads(printed)
    return seconds, pd.read_csv(io.StringIO(rows))


def measure(points=SPREAD, against=None):
    pruned, found = timed(sweep_at(points, prune=True))
    whole, expected = timed_in(against, sweep_at(points)) if against else timed(sweep_at(points))
    what = f"`contest` at {len(points)} points with `prune` / without"
    yield Line(what, pruned / whole, f"{pruned:.0f} s / {whole:.0f} s of one core", most=0.25)
    other = found.chosen.to_numpy() != expected.chosen.to_numpy()
    loss = 1 - found.value.to_numpy() / expected.value.to_numpy()
    lost = other & (loss > 1e-5)  # single precision decides between equal receivers
    detail = (
        f"of {len(found)}; {sum(other & ~lost)} more are ties; at most {loss.max():.2%} is lost"
    )
    yield Line("winners that change", lost.sum(), detail, most=0, unit="")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all", action="store_true")
    parser.add_argument("--against", type=lambda folder: Path(folder).resolve())
    given = parser.parse_args()
    every = list(itertools.product(*yaml.safe_load(CONTEST.read_text())["grid"].values()))
    print(*measure(every if given.all else SPREAD, given.against), sep="\n")
