"""This module times short shards in a process of their own, which is ended at a deadline.

Nothing else bounds a trial, since compiling, a search or a plug-in can take minutes on one block.
"""

import json
import os
import pickle
import subprocess
import sys
from dataclasses import dataclass, replace

from spsim.engine.shard import Failure, Shard, run_shard
from spsim.errors import LaunchError

_ENOUGH_SECONDS, _LONG_SECONDS = 0.1, 1.5
_CHILD = "import sys; sys.path[:] = sys.argv[1:]; from spsim.schedule.trial import main; main()"


@dataclass(frozen=True)
class Trial:
    """A trial runs the first units of a shard, until they take long enough to be timed."""

    where: str  # the point, for messages
    shard: Shard
    unit_cost: float  # in rough seconds
    setup_cost: float  # the same, for each run


def paces(trials: list[Trial], seconds: float) -> dict[int, float]:
    """Return the real seconds for each rough second, for the trials that ran within this time.

    The keys are places in `trials`. Raises a LaunchError if one of them fails.
    """
    command, status = [sys.executable, "-c", _CHILD, *sys.path], 0
    try:
        child = subprocess.run(
            command, input=pickle.dumps(trials), stdout=subprocess.PIPE, timeout=seconds
        )
        printed, status = child.stdout, child.returncode
    except subprocess.TimeoutExpired as late:
        printed = late.stdout or b""
    found = dict(map(json.loads, printed.split(b"\n")[:-1]))
    for number, outcome in found.items():
        if isinstance(outcome, str):
            raise LaunchError(f"the trial at {trials[number].where} failed:\n{outcome}")
    if status:
        raise LaunchError(
            f"the trial's process died (status {status}): a method crashes or runs out of memory; "
            "try each alone with spsim.simulate"
        )
    return found


def main() -> None:
    """Run the trials on the standard input, and print each pace as soon as it is known."""
    with os.fdopen(os.dup(1), "w") as results:
        os.dup2(2, 1)  # plug-ins may print
        for number, trial in enumerate(pickle.load(sys.stdin.buffer)):
            outcome = _pace(trial)
            print(json.dumps([number, outcome]), file=results, flush=True)
            if isinstance(outcome, str):
                return


def _pace(trial: Trial) -> float | str:
    """Return the real seconds for each rough second, or the cause of a failure."""
    shard, count, is_first = trial.shard, 1, True
    while True:
        table = shard.table and shard.table.of_drops(0, count if shard.drop is None else 1)
        outcome = run_shard(replace(shard, units=range(count), table=table))
        if isinstance(outcome, Failure):
            return outcome.cause
        if outcome.seconds < _ENOUGH_SECONDS and count < len(shard.units):
            count = min(4 * count, len(shard.units))
        # A first run also loads code and fills caches, which matters unless it is a long one.
        elif not is_first or (shard.drop is None and outcome.seconds > _LONG_SECONDS):
            return outcome.seconds / (count * trial.unit_cost + trial.setup_cost)
        is_first = False
