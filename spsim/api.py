"""The functions for notebooks and scripts."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from spsim.commands import launch as command
from spsim.commands.terminal import DEFAULT_STORE
from spsim.dashboard.reader import read_dashboard
from spsim.errors import LaunchError, SweepError
from spsim.plugins.catalogue import COLUMNS
from spsim.reading.nodes import Problems, from_python
from spsim.report.results import Results, build_table
from spsim.schedule.pool import InProcess
from spsim.schedule.scheduler import Failed, Finished, Scheduler
from spsim.sweep.load import SweepSource, load_sweep

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def simulate(sweep: SweepSource, *, set: Mapping[str, Any] | None = None) -> pd.DataFrame:
    """The results table, computed in this process, with no Ray, MLflow or store.

    `sweep` is a file, a bundled sweep's name or a dict. `set` changes it as `--set` does.
    """
    loaded, finished = load_sweep(sweep, set or {}), {}
    for note in loaded.notes:
        warnings.warn(note, stacklevel=2)
    for event in Scheduler(loaded, InProcess()):
        if isinstance(event, Failed):
            raise LaunchError(f"{event.subject} failed: {event.cause}")
        if isinstance(event, Finished):
            finished[event.point.index] = {
                i: s.without_details() for i, s in event.summaries.items()
            }
    points = ((point.coordinates, finished[point.index]) for point in loaded.points)
    return build_table(loaded.grid, [method.label for method in loaded.methods], points)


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
    """`spsweep launch`: on Ray, into the store and MLflow. The table equals `simulate`'s."""
    loaded = load_sweep(sweep, set or {})
    options = command.Options.of(
        Path(store), workers, address, tracking_uri, Path(out) if out else None
    )
    return command.launch(loaded, options).table


def plot(table: pd.DataFrame, metric: str | None = None, **panel: Any) -> "Figure":
    """Draw one metric of a results table. Keywords are a dashboard panel's, such as x or scale."""
    from matplotlib import pyplot

    from spsim.report import figures, panels

    if (
        not isinstance(table, pd.DataFrame)
        or not len(table)
        or any(c not in table for c in COLUMNS)
    ):
        raise SweepError(
            "plot needs rows of the table that simulate or launch returns, with all columns"
        )
    if panel.get("kind") in ("cdf", "map", "differences"):
        raise SweepError(f"a table has too little for kind {panel['kind']}: use `spsweep report`")
    results, problems = Results.of_table(table), Problems()
    metric = metric or [*results.headline_metrics(), table["metric"].iloc[0]][0]
    described = read_dashboard(
        from_python({"panels": [{"metric": metric, **panel}]}, "plot"),
        Path(),
        problems,
        grid=results.grid,
        labels=results.labels,
        baseline=None,
        metrics=table["metric"].unique(),
    )
    problems.raise_if_any()
    shown, left_out = figures.plots_of(results, panels.panels(results, described)[0])
    if left_out:
        warnings.warn(f"{left_out} facets are left out: plot fewer rows at a time", stacklevel=2)
    with figures.styled():
        return figures.draw(shown, pyplot.figure)
