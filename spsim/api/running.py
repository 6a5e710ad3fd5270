"""This module runs sweeps for notebooks and scripts."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from spsim.commands.terminal import DEFAULT_STORE
from spsim.engine.stats.summary import Summary
from spsim.errors import LaunchError
from spsim.results.report.results import Results, build_table
from spsim.results.report.users import users_table
from spsim.schedule.pool import InProcess
from spsim.schedule.scheduler import Failed, Finished, Scheduler
from spsim.sweep.best import point_result
from spsim.sweep.load import SweepSource, load_sweep


def simulate(
    sweep: SweepSource, *, set: Mapping[str, Any] | None = None, per_user: bool = False
) -> pd.DataFrame:
    """Run a sweep in this process, with no Ray, MLflow or store, and return its results table.

    `sweep` is a file, a bundled sweep's name or a dict. `set` changes it as `--set` does.
    `per_user` gives the per-user table instead.
    """
    loaded = load_sweep(sweep, set or {})
    kept = ("users", "user_columns") if per_user else ()
    for note in loaded.notes:
        warnings.warn(note, stacklevel=2)
    found: dict[int, dict[int, Summary]] = {}
    for event in Scheduler(loaded, InProcess()):
        if isinstance(event, Failed):
            raise LaunchError(f"{event.subject} failed: {event.cause}")
        if isinstance(event, Finished):
            curves = point_result(loaded, event.point, event.summaries).curves
            found[event.point.index] = {i: curves[i].only(*kept) for i in sorted(curves)}
    labels = [method.label for method in loaded.methods]
    if per_user:
        table, shortfall = users_table(
            (p.coordinates, p.system.users, {labels[i]: s for i, s in found[p.index].items()})
            for p in loaded.points
        )
        if shortfall:
            warnings.warn(shortfall, stacklevel=2)
        return table
    table = build_table(
        loaded.grid,
        labels,
        ((p.coordinates, found[p.index]) for p in loaded.points),
        loaded.own_metrics,
    )
    methods, own = [method.name for method in loaded.methods], loaded.own_metrics
    return Results(loaded.grid, labels, methods, table, None, list(loaded.metrics), own).table


def launch(
    sweep: SweepSource,
    *,
    set: Mapping[str, Any] | None = None,
    workers: int | None = None,
    address: str | None = None,
    store: str | os.PathLike[str] = DEFAULT_STORE,
    tracking_uri: str | None = None,
    out: str | os.PathLike[str] | None = None,
) -> pd.DataFrame:
    """Run a sweep on Ray, save it in the store, log it to MLflow, and return its results table.

    The keywords are the flags of `spsweep launch`. The table equals that of `spsim.simulate`.
    """
    from spsim.commands import launch as command

    loaded, path = load_sweep(sweep, set or {}), Path(out) if out else None
    options = command.Options(Path(store), workers, address, tracking_uri, path)
    return command.launch(loaded, options).table
