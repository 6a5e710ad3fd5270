"""The results table, and what stands behind its rows."""

import itertools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import pandas as pd

from spsim.settings import Value
from spsim.stats.summary import DECISION_NOTE, Summary
from spsim.store.launches import Launch
from spsim.sweep.parameters import COLUMNS

Coordinates = Mapping[str, Value]


def build_table(
    axes: Iterable[str], labels: list[str], points: Iterable[tuple[Coordinates, dict[int, Summary]]]
) -> pd.DataFrame:
    """The long table: a row for each point, method and metric."""
    rows = [
        (*at.values(), labels[i], name, e.value, e.low, e.high, s.drops, s.blocks, e.note)
        for at, summaries in points
        for i, s in sorted(summaries.items())
        for name, e in s.estimates.items()
    ]
    return pd.DataFrame(rows, columns=[*axes, *COLUMNS])


@dataclass
class Results:
    grid: dict[str, list[Value]]
    labels: list[str]
    methods: list[str]  # the method behind each label
    table: pd.DataFrame
    launch: Launch | None = None  # None if there is only the table

    @classmethod
    def of_launch(cls, launch: Launch) -> "Results":
        at = launch.coordinates()
        points = ((at[index], launch.summaries(index)) for index in launch.finished_points())
        table = build_table(launch.grid, launch.labels, points)
        return cls(launch.grid, launch.labels, launch.record["methods"], table, launch)

    @classmethod
    def of_table(cls, table: pd.DataFrame) -> "Results":
        axes = table.columns[: list(table.columns).index("method")]
        grid = {axis: table[axis].drop_duplicates().tolist() for axis in axes}
        labels = table["method"].drop_duplicates().tolist()
        return cls(grid, labels, [str(label).partition(" ")[0] for label in labels], table)

    @property
    def record(self) -> dict[str, Any]:
        return self.launch.record if self.launch else {}

    def combinations(self, axes: Iterable[str]) -> list[dict[str, Value]]:
        names = list(axes)
        values = itertools.product(*(self.grid[name] for name in names))
        return [dict(zip(names, each, strict=True)) for each in values]

    def rows(self, metric: str, at: Coordinates) -> pd.DataFrame:
        return select(self._by_metric.get(metric, self.table[:0]), at)

    @cached_property
    def _by_metric(self) -> dict[str, pd.DataFrame]:
        return dict(iter(self.table.groupby("metric", sort=False)))

    def summaries(self, at: Coordinates) -> dict[str, Summary]:
        """With their details, by label. Empty for a point that is not there."""
        if self.launch is None or any(at[axis] not in values for axis, values in self.grid.items()):
            return {}
        return self._load(self.index(at))

    def settings(self, at: Coordinates) -> dict[str, dict[str, Value]]:
        """The parameters of each method at a finished point, by label."""
        assert self.launch is not None
        return {self.labels[i]: each for i, each in self.launch.settings(self.index(at)).items()}

    def index(self, at: Coordinates) -> int:
        """A point's number."""
        index = 0
        for axis, values in self.grid.items():
            index = index * len(values) + values.index(at[axis])
        return index

    @cached_property
    def _load(self) -> Callable[[int], dict[str, Summary]]:
        launch = self.launch
        assert launch is not None
        finished = set(launch.finished_points())

        @lru_cache(maxsize=4)
        def load(index: int) -> dict[str, Summary]:
            found = launch.summaries(index, details=True) if index in finished else {}
            return {self.labels[i]: summary for i, summary in found.items()}

        return load

    def headline_metrics(self) -> list[str]:
        """A SINR, a rate and the BER that put all methods on one footing."""
        have = {name: len(rows) for name, rows in self._by_metric.items()}
        everyone = max(have.values(), default=0)  # each method, at each point
        uatf = have.get("sinr_db") != everyone and "sinr_uatf_db" in have
        suffix = "_uatf" if uatf else ""
        decides = (self.rows("rate" + suffix, {})["note"] == DECISION_NOTE).any()
        rate = "rate_qam" if decides and have.get("rate_qam") == everyone else "sum_rate"
        return [name for name in (f"sinr{suffix}_db", rate + suffix, "ber") if name in have]


def select(rows: pd.DataFrame, at: Coordinates) -> pd.DataFrame:
    for column, value in at.items():
        rows = rows[rows[column] == value]
    return rows
