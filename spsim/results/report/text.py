"""Writes results as short rows of text, for the terminal and the HTML report."""

import math
import re
from collections.abc import Iterable
from typing import Any

import pandas as pd

from spsim.engine.stats.metrics import is_error_rate
from spsim.engine.stats.notes import CEILING_NOTE, SEPARATOR
from spsim.engine.stats.summary import Estimate
from spsim.files.kinds import show
from spsim.results.report.results import Results

Rows = list[list[str]]  # the first is the header


def with_interval(value: float, low: float, high: float, sign: str = "") -> str:
    """Return a text such as '3.14 ± 0.05', with only the digits that the interval supports.

    The interval gets two digits if it starts with 1 or 2, and otherwise one. `sign='+'` writes the
    sign of positive values too.
    """
    below, above = value - low, high - value
    half = max(below, above)
    if not half > 1e-6 * abs(value) or math.isinf(value):
        return f"{value:{sign}.5g}"
    if math.isinf(half):
        return f"{value:{sign}.3g} ({low:.3g} to {high:.3g})"
    size, even = max(abs(value), half), min(below, above) > 0.8 * half
    power = math.floor(math.log10(size)) if size < 1e-3 or size >= 1e6 else 0
    digits = max(-math.floor(math.log10(half / 3)) + power, 0)

    def number(x: float, sign: str = "") -> str:
        return f"{x / 10.0**power:{sign}.{digits}f}"

    if power:
        ends = f"± {number(half)}e{power}" if even else f"({low:.1e} to {high:.1e})"
        return re.sub(r"e([-+])0", r"e\1", f"{number(value, sign)}e{power} {ends}")
    ends = f"± {number(half)}" if even else f"({number(low)} to {number(high)})"
    return f"{number(value, sign)} {ends}"


def estimate(metric: str, found: Estimate) -> str:
    """Return an estimate as text with its interval, and with an asterisk if it has a note."""
    if is_error_rate(metric) and found.value == 0:
        return f"0 (< {found.high:.0e})".replace("e-0", "e-")
    return with_interval(found.value, found.low, found.high) + (" *" if found.note else "")


def overview(results: Results, metrics: Iterable[str], *, samples: bool = True) -> Rows:
    """Return a row for each point and method, with a column for each metric."""
    names, keys, table = list(metrics), [*results.grid, "method"], results.table
    tuned = ["chosen"] if "chosen" in table and "chosen" not in keys else []
    found: dict[tuple[Any, ...], dict[str, Any]] = {}
    for row in table[table["metric"].isin(names)].to_dict("records"):
        found.setdefault(tuple(row[key] for key in (*keys, *tuned)), {})[row["metric"]] = row
    rows = [[*keys, *names, *tuned, "drops × blocks"]]
    for key, entries in found.items():
        first = next(iter(entries.values()))
        cells = [_cell(name, entries[name]) if name in entries else "–" for name in names]
        size = f"{first['drops']:,} × {first['blocks']:,}"
        rows.append([*map(show, key[: len(keys)]), *cells, *key[len(keys) :], size])
    return rows if samples else [row[:-1] for row in rows]


def _cell(metric: str, row: dict[str, Any]) -> str:
    return estimate(metric, Estimate(row["value"], row["low"], row["high"], row["note"]))


def any_rows(table: pd.DataFrame) -> Rows:
    """Return any table as rows of text, in which each value is joined with its interval."""
    spans = {"value": ("low", "high"), "difference": ("difference_low", "difference_high")}
    spans = spans if "value" in table else {"difference": spans["value"]}
    spans = {name: ends for name, ends in spans.items() if {name, *ends} <= set(table)}
    names = [name for name in table if not any(name in ends for ends in spans.values())]

    def cell(row: dict[str, Any], name: str) -> str:
        if pd.isna(value := row[name]):
            return "–"
        if name in spans:
            low, high = (row[end] for end in spans[name])
            return with_interval(value, low, high, "+" if name == "difference" else "")
        return f"{value:.5g}" if isinstance(value, float) else str(value)

    return [names, *([cell(row, name) for name in names] for row in table.to_dict("records"))]


def footnotes(results: Results, metrics: Iterable[str]) -> list[str]:
    """Return the notes on these metrics, and on any other that stopped short of its precision."""
    names, table = {*metrics, "partition_proven"}, results.table
    carriers: dict[tuple[str, str], dict[str, None]] = {}
    noted = table[table["note"] != ""][["metric", "note", "method"]].drop_duplicates()
    for metric, notes, label in noted.itertuples(index=False):
        for note in notes.split(SEPARATOR):
            if (metric in names and not note.startswith("no errors")) or note == CEILING_NOTE:
                carriers.setdefault((metric, note), {})[label] = None
    alike: dict[str, list[str]] = {}
    for (metric, note), labels in carriers.items():
        who = "all methods" if len(labels) == len(results.labels) > 2 else ", ".join(labels)
        alike.setdefault(f"{who}: {note}", []).append(metric)
    return [f"* {', '.join(names)} of {text}" for text, names in alike.items()]


def comparison_rows(comparison: pd.DataFrame) -> Rows:
    """Return a table of differences between methods as rows of text."""
    keys = list(comparison.columns[: list(comparison.columns).index("metric") + 1])
    rows = [[*keys, "difference", "wins", "ties", "interval", "verdict"]]
    for row in comparison.to_dict("records"):
        shares = ("–" if math.isnan(row[k]) else f"{row[k]:.0%}" for k in ("wins", "ties"))
        difference = with_interval(row["difference"], row["low"], row["high"], "+")
        kind = "paired" if row["paired"] else "unpaired"
        rows.append([*(show(row[key]) for key in keys), difference, *shares, kind, row["verdict"]])
    return rows
