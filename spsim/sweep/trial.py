"""Tries plug-ins on one block before any work starts, for faults that only a run can show."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spsim.engine.shard import Failure, Outcome, Shard, run_shard
from spsim.engine.stats import score
from spsim.model.receivers.precoders import NO_ESTIMATES
from spsim.model.settings import Settings
from spsim.sweep.metrics import Conflict
from spsim.sweep.model import Point, Sweep


def trial_conflicts(sweep: Sweep) -> Iterator[Conflict]:
    """Yield each plug-in receiver that lacks the downlink's estimates, or mixes its blocks."""
    for method in (each for each in sweep.methods if each.name in sweep.catalogue.sources):
        cases = [(p, s) for p in sweep.points for s in sweep.settings(p, method)]
        for point, s in [case for case in cases if case[1].has_downlink][:1]:
            found = _run(sweep, point, s, range(1))
            if isinstance(found, Failure) and found.cause == NO_ESTIMATES:
                yield method, "method", f"for '{method.label}', {NO_ESTIMATES}"
        if cases and sweep.catalogue.receivers[method.name].batched and _mixes(sweep, *cases[0]):
            yield (
                method,
                "method",
                f"for '{method.label}', a block's output changes with the other blocks of its "
                "batch: treat each block alone, put a network in evaluation mode, and draw only "
                "from block.rng",
            )


def _run(sweep: Sweep, point: Point, s: Settings, blocks: range) -> Outcome | Failure:
    table = point.table and point.table.of_drops(0, 1)
    return run_shard(
        Shard(
            methods=(s,), seed=sweep.seed, units=blocks, drop=0, table=table, plugins=sweep.plugins
        )
    )


def _mixes(sweep: Sweep, point: Point, s: Settings) -> bool:
    """Tell whether three blocks give other sums together than they do in two calls."""
    s = replace(s, fitting_blocks=0, downlink_snr_db=None, measured_cells=1, own_metrics=())
    runs = [_run(sweep, point, s, blocks) for blocks in (range(3), range(1), range(1, 3))]
    sums = [each.tallies[0].sums.total() for each in runs if isinstance(each, Outcome)]
    if len(sums) < len(runs):
        return False  # the launch reports that failure, with its traceback
    whole, *parts = (each.reshape(-1, score.FIELDS)[:, score.ERROR] for each in sums)
    return not np.allclose(whole, sum(parts), rtol=1e-3, atol=0)
