"""Builds the table of results, and looks up the stored values behind its rows."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import combinations

import pandas as pd

from spsim.engine.plugins.catalogue import COLUMNS
from spsim.engine.stats.metrics import METRICS, Metric, built_in
from spsim.engine.stats.notes import DECIDES
from spsim.engine.stats.summary import Summary
from spsim.errors import SweepError
from spsim.files.kinds import Value
from spsim.files.text import find, suggest
from spsim.model.settings import DECLARED
from spsim.results.report.constant_note import noted_estimate
from spsim.results.report.parameter_words import in_words, label_in_words
from spsim.results.store.launches import Launch
from spsim.results.store.record import Record
from spsim.sweep.baseline import baseline_step, read_baseline
from spsim.sweep.dashboard.reader import metrics_in
from spsim.sweep.grid import Coordinates, Grid
from spsim.sweep.metric_names import percentile_meant

Curves = Mapping[int, Summary] | list[tuple[int, Summary]]  # by the method's index
_ATTRIBUTE = "spsweep"


def build_table(
    axes: Iterable[str],
    labels: list[str],
    points: Iterable[tuple[Coordinates, Curves]],
    own_metrics: Collection[str] = (),
) -> pd.DataFrame:
    """Return the table of results, with a row for each point, method and metric.

    If a method is tuned, the column `chosen` holds the values that won.
    """
    rows = [
        (*at.values(), labels[i], name, e.value, e.low, e.high, s.drops, s.blocks, e.note, s.chosen)
        for at, curves in points
        for i, s in (curves if isinstance(curves, list) else sorted(curves.items()))
        for name in s.estimates
        for e in [noted_estimate(name, s, own_metrics)]
    ]
    table = pd.DataFrame(rows, columns=[*axes, *COLUMNS, None])
    chosen = table.pop(None)
    return table.assign(chosen=chosen) if (chosen != "").any() else table


@dataclass
class Results:
    """This holds a table of results with its grid and methods, and the launch behind it if any."""

    grid: Grid
    labels: list[str]
    methods: list[str]  # the method behind each label
    table: pd.DataFrame
    launch: Launch | None = None  # None if there is only the table
    leading: list[str] = field(default_factory=list)  # the sweep's `metrics`
    own_metrics: dict[str, tuple[str, int]] = field(default_factory=dict)  # as in `Record`

    def __post_init__(self) -> None:
        """Attach to the table what `of_table` could otherwise only guess."""
        known = {"paired": self.grid.paired, "leading": self.leading, "own": self.own_metrics}
        self.table.attrs[_ATTRIBUTE] = known

    @classmethod
    def of_launch(cls, launch: Launch, indices: Iterable[int] | None = None) -> "Results":
        """Read a launch's finished points, or only those with these indices."""
        at, record = launch.coordinates(), launch.record
        points = ((at[i], launch.summaries(i)) for i in indices or launch.finished_points())
        table = build_table(launch.grid, launch.labels, points, record.own_metrics)
        more = record.metrics, record.own_metrics
        return cls(launch.grid, launch.labels, record.methods, table, launch, *more)

    @classmethod
    def of_table(cls, table: pd.DataFrame) -> "Results":
        """Rebuild the grid and the methods from a table alone, which the user may have filtered."""
        axes, known = list(table)[: list(table).index("method")], table.attrs.get(_ATTRIBUTE, {})
        groups = known.get("paired", _paired_axes(table, axes))
        paired = [list(names) for names in groups if set(names) <= set(axes)]
        grid = {axis: table[axis].drop_duplicates().tolist() for axis in axes}
        for names in paired:
            grid |= table[names].drop_duplicates().to_dict("list")
        labels = table["method"].drop_duplicates().tolist()
        methods = [str(label).partition(" ")[0] for label in labels]
        own = {name: (name, 1) for name in table["metric"].unique() if not built_in(name)}
        more = known.get("leading", []), own | known.get("own", {})
        return cls(Grid(grid, paired), labels, methods, table.copy(deep=False), None, *more)

    @property
    def stored(self) -> Launch:
        """Return the launch, for callers that know that these results come from a store."""
        assert self.launch is not None
        return self.launch

    @property
    def record(self) -> Record:
        return self.stored.record

    @property
    def baseline(self) -> str | None:
        return self.launch.record.baseline if self.launch else None

    @property
    def has_positions(self) -> bool:
        """Tell whether any point has users with positions. Gains from a file have none."""
        return any(s["placement"] != "table" for s in self._stored_settings())

    @property
    def has_slots(self) -> bool:
        """Tell whether any point is on an OFDM grid."""
        return any("subcarriers" in s for s in self._stored_settings())

    def _stored_settings(self, most_points: int | None = None) -> Iterator[dict[str, Value]]:
        if self.launch:
            for index in self.launch.finished_points()[:most_points]:
                yield from self.launch.settings(index).values()

    @cached_property
    def metrics(self) -> dict[str, Metric]:
        """Return all built-in and plug-in metrics by name, even those that the table lacks.

        Of the percentiles that a sweep has to name, it has those that this one named.
        """
        panels = metrics_in(self.record.dashboard if self.launch else None)
        named = {n: m for n in (*self._by_metric, *self.leading, *panels) if (m := built_in(n))}
        return METRICS | named | {name: Metric(*each) for name, each in self.own_metrics.items()}

    @cached_property
    def legend_names(self) -> dict[str, str]:
        """Return what figures call each label."""
        parameters = {*DECLARED, *(name for each in self._stored_settings(1) for name in each)}
        pairs = zip(self.labels, self.methods, strict=True)
        names = {label: label_in_words(str(label), method, parameters) for label, method in pairs}
        distinct = len(set(names.values())) == len(names)
        return names if distinct else {label: label for label in self.labels}

    def metric_named(self, typed: str) -> str:
        """Return the metric that a typed name means. Raises a SweepError if the table lacks it."""
        try:
            name = find(typed, self.metrics) or percentile_meant(typed)
        except ValueError as error:
            raise SweepError(f"the metric {error}") from None
        if not name:
            raise SweepError(f"there is no metric '{typed}'; {suggest(typed, self._by_metric)}")
        if name not in self._by_metric:
            raise SweepError(
                f"these results have no {name}: name it under `metrics` in the sweep, and launch "
                "that again"
            )
        return name

    def baseline_named(self, typed: str) -> str:
        """Return the label or the value of an axis that is meant, or raise a SweepError."""
        try:
            return read_baseline(typed, self.labels, self.grid)
        except ValueError as error:
            hint = str(error).removeprefix(f"'{typed}' is not known: ")
            raise SweepError(f"there is no baseline '{typed}'; {hint}") from None

    def baseline_step(self, baseline: str | None) -> dict[str, Value]:
        """Return the values of the axes that a baseline names, or nothing if it is a label."""
        return baseline_step(baseline, self.labels, self.grid)

    def baseline_words(self, baseline: str) -> str:
        """Return what figures call a baseline."""
        return self.legend_names.get(baseline) or in_words(self.baseline_step(baseline))

    def source(self, at: Coordinates, label: str) -> tuple[Coordinates, str]:
        """Return the launch's own point and label behind a point and a label of these results."""
        return at, label

    def reference(self, label: str, baseline: str) -> str | None:
        """Return the label that is subtracted from this one, or None for the baseline itself."""
        return None if label == baseline else baseline

    def share_draws(self, at: Coordinates, first: str, second: str, drops: int) -> bool:
        """Tell whether two labels saw the same random draws at a point, as all methods do."""
        return True

    def rows(self, metric: str, at: Coordinates) -> pd.DataFrame:
        """Return a metric's rows that have the values `at` in their columns."""
        return select(self._by_metric.get(metric, self.table[:0]), at)

    @cached_property
    def _by_metric(self) -> dict[str, pd.DataFrame]:
        bare = pd.DataFrame(self.table)  # pandas would copy `attrs` at every step
        return dict(iter(bare.groupby("metric", sort=False)))

    def summaries(self, at: Coordinates, *, details: bool = True) -> dict[str, Summary]:
        """Return a point's summaries by label, or none if it isn't stored.

        Without `details` they lack their arrays, and are much quicker to read.
        """
        index = self.grid.index(at)
        return {} if self.launch is None or index is None else self._load(index, details)

    def settings(self, at: Coordinates) -> dict[str, dict[str, Value]]:
        """Return the parameters of each method at a point, by label, or none if it isn't stored."""
        found = self.stored.settings(index) if (index := self.index(at)) in self._finished else {}
        return {self.labels[i]: each for i, each in found.items()}

    def index(self, at: Coordinates) -> int:
        """Return the index of a point, which must be on the grid."""
        index = self.grid.index(at)
        assert index is not None
        return index

    @cached_property
    def _finished(self) -> set[int]:
        return set(self.stored.finished_points())

    @cached_property
    def _load(self) -> Callable[[int, bool], dict[str, Summary]]:
        @lru_cache(maxsize=4)
        def load(index: int, details: bool) -> dict[str, Summary]:
            found = self.stored.summaries(index, details=details) if index in self._finished else {}
            return {self.labels[i]: summary for i, summary in found.items()}

        return load

    def candidates(self) -> pd.DataFrame:
        """Return the table of every tuning candidate, with its values under `chosen`."""
        at, launch = self.grid.points(), self.stored
        points = ((at[index], launch.candidates(index)) for index in launch.finished_points())
        if not len(table := build_table(self.grid, self.labels, points, self.own_metrics)):
            raise SweepError("this launch has no candidates: tune a parameter with {best: […]}")
        return table

    def headline_metrics(self) -> list[str]:
        """Return the sweep's `metrics`, or else a SINR, a rate and an error rate to lead with."""
        have = {name: len(rows) for name, rows in self._by_metric.items()}
        if leading := [name for name in self.leading if name in have]:
            return leading
        if "bler" in have or "rate_dl" in have:
            names = ("bler", "goodput", "rate_gmi", "rate_dl", "rate_total")
            return [name for name in names if name in have]
        everyone = max(have.values(), default=0)  # each method, at each point
        uatf = have.get("sinr_db") != everyone and "sinr_uatf_db" in have
        suffix = "_uatf" if uatf else ""
        decides = has_note(self.rows("rate" + suffix, {}), DECIDES)
        rate = "rate_qam" if decides and have.get("rate_qam") == everyone else "sum_rate"
        return [name for name in (f"sinr{suffix}_db", rate + suffix, "ber") if name in have]


def _paired_axes(table: pd.DataFrame, axes: list[str]) -> list[list[str]]:
    """Return the groups of axes whose values only occur together."""
    groups = {axis: [axis] for axis in axes}
    for a, b in combinations(axes, 2):
        steps = len(table[[a, b]].drop_duplicates())
        if a in groups and b in groups and 1 < steps == table[a].nunique() == table[b].nunique():
            groups[a] += groups.pop(b)
    return [names for names in groups.values() if names[1:]]


def select(rows: pd.DataFrame, at: Coordinates) -> pd.DataFrame:
    """Return the rows that have the values `at` in their columns."""
    for column, value in at.items():
        rows = rows[rows[column] == value]
    return rows


def has_note(rows: pd.DataFrame, note: str) -> bool:
    """Tell whether any of the rows carries this note."""
    return any(note in notes for notes in rows["note"].unique())
