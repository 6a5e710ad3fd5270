"""Tries plug-ins on one block before any work starts, for faults that only a run can show."""

from collections.abc import Iterator

from spsim.engine.shard import Failure, Shard, run_shard
from spsim.model.receivers.precoders import NO_ESTIMATES
from spsim.sweep.metrics import Conflict
from spsim.sweep.model import Sweep


def trial_conflicts(sweep: Sweep) -> Iterator[Conflict]:
    """Yield each plug-in receiver that gives the downlink no estimates."""
    for method in (each for each in sweep.methods if each.name in sweep.catalogue.sources):
        cases = ((p, s) for p in sweep.points for s in sweep.settings(p, method) if s.has_downlink)
        if case := next(cases, None):
            point, s = case
            table = point.table and point.table.of_drops(0, 1)
            shard = Shard(
                methods=(s,),
                seed=sweep.seed,
                units=range(1),
                drop=0,
                table=table,
                plugins=sweep.plugins,
            )
            if isinstance(found := run_shard(shard), Failure) and found.cause == NO_ESTIMATES:
                yield method, "method", f"for '{method.label}', {NO_ESTIMATES}"
