"""The results table, and what stands behind its rows."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import pandas as pd

from spsim.plugins.catalogue import COLUMNS
from spsim.reading.kinds import Value
from spsim.stats.notes import DECISION_NOTE
from spsim.stats.summary import Summary
from spsim.store.launches import Launch
from spsim.store.record import Record
from spsim.sweep.grid import Coordinates, Grid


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
    grid: Grid
    labels: list[str]
    methods: list[str]  # the method behind each label
    table: pd.DataFrame
    launch: Launch | None = None  # None if there is only the table

    @classmethod
    def of_launch(cls, launch: Launch) -> "Results":
        at = launch.coordinates()
        points = ((at[index], launch.summaries(index)) for index in launch.finished_points())
        table = build_table(launch.grid, launch.labels, points)
        return cls(launch.grid, launch.labels, launch.record.methods, table, launch)

    @classmethod
    def of_table(cls, table: pd.DataFrame) -> "Results":
        axes = table.columns[: list(table.columns).index("method")]
        grid = {axis: table[axis].drop_duplicates().tolist() for axis in axes}
        labels = table["method"].drop_duplicates().tolist()
        return cls(Grid(grid), labels, [str(label).partition(" ")[0] for label in labels], table)

    @property
    def record(self) -> Record:
        assert self.launch is not None
        return self.launch.record

    def rows(self, metric: str, at: Coordinates) -> pd.DataFrame:
        return select(self._by_metric.get(metric, self.table[:0]), at)

    @cached_property
    def _by_metric(self) -> dict[str, pd.DataFrame]:
        return dict(iter(self.table.groupby("metric", sort=False)))

    def summaries(self, at: Coordinates) -> dict[str, Summary]:
        """With their details, by label. Empty for a point that is not there."""
        index = self.grid.index(at)
        return {} if self.launch is None or index is None else self._load(index)

    def settings(self, at: Coordinates) -> dict[str, dict[str, Value]]:
        """The parameters of each method at a finished point, by label."""
        assert self.launch is not None
        return {self.labels[i]: each for i, each in self.launch.settings(self.index(at)).items()}

    def index(self, at: Coordinates) -> int:
        """A point's number."""
        index = self.grid.index(at)
        assert index is not None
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
        decides = has_note(self.rows("rate" + suffix, {}), DECISION_NOTE)
        rate = "rate_qam" if decides and have.get("rate_qam") == everyone else "sum_rate"
        return [name for name in (f"sinr{suffix}_db", rate + suffix, "ber") if name in have]


def select(rows: pd.DataFrame, at: Coordinates) -> pd.DataFrame:
    for column, value in at.items():
        rows = rows[rows[column] == value]
    return rows


def has_note(rows: pd.DataFrame, note: str) -> bool:
    return any(note in notes for notes in rows["note"].unique())
