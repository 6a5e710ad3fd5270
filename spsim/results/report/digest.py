"""Sums up a launch's results in a few sentences and a small table."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from spsim.engine.stats.metrics import is_error_rate
from spsim.errors import SweepError
from spsim.files.kinds import show
from spsim.results.report import text
from spsim.results.report.compare import compare, kind_of_interval
from spsim.results.report.folded import Folded, for_baseline
from spsim.results.report.panels import panels
from spsim.results.report.parameter_words import unit_of
from spsim.results.report.ranking import Ranking, rank_methods
from spsim.results.report.results import Results
from spsim.results.report.scenario import scenario
from spsim.sweep.grid import Coordinates, is_numeric
from spsim.sweep.model import assignments

_TABLE_ROWS, _SENTENCES, _METHODS = 12, 5, 4
Rankings = list[tuple[Coordinates, Ranking]]


@dataclass(frozen=True)
class Digest:
    """This is a short account of which method is best where, with a table and its footnotes."""

    sentences: list[str]
    table: text.Rows
    notes: list[str]
    scenario: list[str] = field(default_factory=list)  # what was simulated, in sentences


def leading_metric(results: Results) -> str | None:
    """Return the metric that decides who is best: the sweep's first, or else the first panel's."""
    names = [*results.leading, *(p.metric for p in panels(results)), *results.headline_metrics()]
    return next((n for n in names if len(results.rows(n, {})) and results.metrics[n].better), None)


def digest(results: Results) -> Digest:
    """Return the scenario, and which method and which value of each axis of names is best where.

    It has only the scenario if no metric says who is best.
    """
    if not (metric := leading_metric(results)):
        return Digest([], [], [], scenario(results))
    compared = for_baseline(results, results.baseline)
    axes = results.grid.named
    if isinstance(compared, Folded):
        axes = list(dict.fromkeys([compared.axes[0], *axes]))
    sentences: list[str] = []
    table: text.Rows = []
    if results.labels[1:] or not axes:
        rankings = _rankings(results, metric)
        sentences, table = _sentences(results, metric, rankings), _table(results, metric, rankings)
    for axis in axes:
        folded = Folded(results, axis)
        methods = [label for label in results.labels if label not in folded.ignoring]
        for label in methods[:_METHODS]:
            rankings = _rankings(folded, metric, folded.labels_from((label,)))
            sentences += _sentences(folded, metric, rankings)
            table = table or _table(folded, metric, rankings)
    if results.baseline and len(_points(compared, metric)) == 1:
        with suppress(SweepError):  # the baseline failed, or lacks the metric
            table, sentence = _against_baseline(results, metric)
            sentences.append(sentence)
    return Digest(sentences, table, text.footnotes(results, [metric]), scenario(results))


def _points(results: Results, metric: str) -> list[Coordinates]:
    rows, axes = results.rows(metric, {}), list(results.grid)
    return rows[axes].drop_duplicates().to_dict("records") if axes else [{}]


def _rankings(results: Results, metric: str, among: tuple[str, ...] = ()) -> Rankings:
    points = _points(results, metric)
    return [(at, found) for at in points if (found := rank_methods(results, at, metric, among))]


def _sentences(results: Results, metric: str, rankings: Rankings) -> list[str]:
    groups: dict[tuple[str, ...], Rankings] = defaultdict(list)
    for at, found in rankings:
        names = sorted([found.winner, found.second]) if found.is_tie else [found.winner]
        groups[tuple(names)].append((at, found))
    sentences = []
    for who, cases in sorted(groups.items(), key=lambda pair: -len(pair[1]))[:_SENTENCES]:
        where = _where(results, [at for at, _ in cases], len(rankings))
        rivalled = [found for _, found in cases if found.lead]
        kind = kind_of_interval(found.lead.paired for found in rivalled if found.lead)
        unpaired = f" ({kind})" if isinstance(results, Folded) and kind != "paired" else ""
        if who[1:]:
            sentences.append(f"{' and '.join(who)} tie for the best {metric}{where}{unpaired}.")
        elif rivalled:
            seconds = {found.second for found in rivalled}
            second = seconds.pop() if len(seconds) == 1 else "the next"
            lead = _lead(rivalled, second, results.metrics[metric].title)
            sentences.append(f"{who[0]} has the best {metric}{where}: {lead}{unpaired}.")
        else:
            values = sorted(found.value.value for _, found in cases)
            span = _span([f"{value:.3g}" for value in values])
            sentences.append(f"Only {who[0]} has {metric}{where}: {span}.")
    return sentences


def _span(rising: list[str]) -> str:
    return " to ".join(dict.fromkeys([rising[0], rising[-1]]))


def _lead(cases: list[Ranking], second: str, title: str) -> str:
    """Word the range of the leads. It is in percent only if each of them can be."""
    if is_error_rate(cases[0].metric):
        return _error_rate_lead(cases, second)
    if all(each.share is not None for each in cases):
        rising = sorted(cases, key=lambda each: abs(each.share or 0))
        return f"{_span([each.margin for each in rising])} against {second}"
    rising = sorted(cases, key=lambda each: abs(each.lead.difference) if each.lead else 0)
    if cases[0].metric.endswith("_db"):
        return f"{_span([each.margin for each in rising])} against {second}"
    span = f"{_span([each.gap for each in rising])} {unit_of(title)}".strip()
    return f"{span} against {second}"


def _error_rate_lead(cases: list[Ranking], second: str) -> str:
    counted = sorted((each for each in cases if each.value.value), key=lambda each: each.factor)
    if not counted:
        return f"no errors, unlike {second}"
    span = _span([each.margin.removeprefix("÷") for each in counted])
    lead = f"{span} times lower than {second}"
    if clean := len(cases) - len(counted):
        lead += f" where it has errors, and no errors at {clean} of these points"
    return lead


def _where(results: Results, points: list[Coordinates], total: int) -> str:
    if len(points) == total:
        return {1: "", 2: " at both points"}.get(total, f" at all {total} points")
    swept = results.grid.swept
    if len(points) == 1:
        return f" at {assignments({axis: points[0][axis] for axis in swept})}"
    values = results.grid[swept[0]]
    if len(swept) == 1 and is_numeric(values):
        own = sorted(float(at[swept[0]]) for at in points)
        if sum(own[0] <= float(value) <= own[-1] for value in values) == len(own):
            return f" for {swept[0]} from {show(own[0])} to {show(own[-1])}"
    return f" at {len(points)} of {total} points"


def _table(results: Results, metric: str, rankings: Rankings) -> text.Rows:
    axes = [axis for axis, values in results.grid.items() if len(set(values)) > 1]
    rows = [[*axes, "best", metric, "next", "lead"]]
    for i in np.linspace(0, len(rankings) - 1, min(len(rankings), _TABLE_ROWS)).round().astype(int):
        at, found = rankings[i]
        value, lead = text.estimate(metric, found.value), ""
        if found.lead:
            lead = text.with_interval(*found.lead[:3], "+") + (" (tie)" if found.is_tie else "")
        rows.append([*(show(at[axis]) for axis in axes), found.winner, value, found.second, lead])
    return rows


def _against_baseline(results: Results, metric: str) -> tuple[text.Rows, str]:
    """Return a table of the differences from the baseline, and a sentence on the best of them."""
    found = compare(results, results.baseline, metric)
    found = found.sort_values("difference", ascending=results.metrics[metric].better < 0)
    kind = kind_of_interval(found["paired"])
    rows = [["rank", "method", f"{metric} minus {results.baseline}, {kind}", "verdict"]]
    for rank, row in enumerate(found.itertuples(), 1):
        gap = text.with_interval(row.difference, row.low, row.high, "+")
        gap += "" if row.paired else " (unpaired)"
        rows.append([str(rank), row.method, gap, row.verdict])
    _, best, lead, _ = rows[1]
    return rows, f"{best} is {lead} from the baseline, {results.baseline}."
