"""This module opens a stored launch for notebooks and scripts."""

import html
import os
import warnings
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from spsim.api.plotting import figure_of
from spsim.commands.terminal import DEFAULT_STORE
from spsim.errors import LaunchError
from spsim.results.report import text
from spsim.results.report.compare import compare
from spsim.results.report.crossings import level_crossings, mutual_crossings
from spsim.results.report.digest import digest
from spsim.results.report.results import Results
from spsim.results.report.users import stored_users, users_table
from spsim.results.store.launches import find_launch

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Run:
    """A run gives the tables, comparisons and figures of a stored launch.

    `spsim.load` returns one. `id` is the launch's id, and `name` is its sweep's name.
    """

    def __init__(self, results: Results) -> None:
        assert results.launch is not None
        self._results, self.id, self.name = results, results.launch.id, results.record.name

    @cached_property
    def table(self) -> pd.DataFrame:
        """This table has a row for each point, method and metric."""
        return self._results.table.copy()

    @cached_property
    def per_user(self) -> pd.DataFrame:
        """This table has a row for each point, method, drop and measured user."""
        table, shortfall = users_table(stored_users(self._results, self._results.grid.points()))
        if shortfall:
            warnings.warn(shortfall, stacklevel=3)
        return table

    @cached_property
    def candidates(self) -> pd.DataFrame:
        """This table has the results of every candidate that `best` tried, the losers too."""
        return self._results.candidates()

    def compare(self, baseline: str | None = None, metric: str | None = None) -> pd.DataFrame:
        """Return each method's difference from the baseline, with paired intervals.

        The baseline is a method's label, or a value of an axis, as in 'partition=greedy'.
        """
        return compare(self._results, baseline or self._results.baseline, metric)

    def crossing(
        self,
        metric: str,
        level: float | None = None,
        *,
        baseline: str | None = None,
        along: str | None = None,
    ) -> pd.DataFrame:
        """Return where the curves of a metric cross a level, or cross each other.

        `crossing('ber', 1e-3)` finds where each curve reaches that BER. `crossing('sum_rate')`
        finds where each curve crosses the baseline's or, with no baseline, each of the others.
        `along` names the axis, which is the first numeric one by default.
        """
        baseline = baseline or self._results.baseline
        if level is None:
            return mutual_crossings(self._results, metric, baseline, along)
        return level_crossings(self._results, metric, level, baseline, along)

    def plot(
        self, metric: str | None = None, *, ax: "Axes | None" = None, **panel: Any
    ) -> "Figure":
        """Draw one metric. Unlike `spsim.plot`, this can draw every kind of dashboard panel."""
        return figure_of(self._results, metric, ax, panel)

    def __repr__(self) -> str:
        title = f"{self.name}: launch {self.id} ({self._results.record.status})"
        return "\n".join([title, *digest(self._results).sentences])

    def _repr_html_(self) -> str:
        results, metrics = self._results, self._results.headline_metrics()
        head, *rows = text.overview(results, metrics)
        title, *sentences = map(html.escape, repr(self).split("\n"))
        notes = map(html.escape, text.footnotes(results, metrics))
        table: str = pd.DataFrame(rows, columns=head).to_html(index=False, max_rows=30)
        return f"<h4>{title}</h4><p>{' '.join(sentences)}</p>{table}<p>{'<br>'.join(notes)}</p>"


def load(name: str = "latest", *, store: str | os.PathLike[str] = DEFAULT_STORE) -> Run:
    """Open a stored launch by its id or its sweep's name.

    This starts neither Ray nor MLflow, and changes nothing in the store.
    """
    launch = find_launch(Path(store).expanduser(), str(name))
    if not (done := len(launch.finished_points())):
        raise LaunchError(f"launch {launch.id} has no finished point yet: wait, or launch it again")
    if done < launch.grid.size:
        warnings.warn(f"only {done} of {launch.grid.size} points are finished", stacklevel=2)
    return Run(Results.of_launch(launch))
