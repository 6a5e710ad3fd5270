"""Results as short rows of text, for the terminal and the HTML report."""

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd

from spsim.reading.kinds import show
from spsim.report.results import Results
from spsim.stats.notes import CEILING_NOTE, SEPARATOR

Rows = list[list[str]]  # the first is the header


def with_interval(value: float, low: float, high: float, sign: str = "") -> str:
    """Rounded to two digits of the interval."""
    below, above = value - low, high - value
    half = max(below, above)
    if not half > 0 or math.isinf(value):
        return f"{value:{sign}.4g}"
    if math.isinf(half):
        return f"{value:{sign}.3g} ({low:.3g} to {high:.3g})"
    if abs(value) < 1e-3 and half < 1e-3:
        return (
            f"{value:{sign}.2e} ± {half:.0e}"
            if min(below, above) > 0.8 * half
            else f"{value:{sign}.1e} ({low:.0e} to {high:.0e})"
        )
    digits = min(max(1 - math.floor(math.log10(half)), 0), 8)
    if min(below, above) > 0.8 * half:
        return f"{value:{sign}.{digits}f} ± {half:.{digits}f}"
    return f"{value:{sign}.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"


def overview(results: Results, metrics: Iterable[str]) -> Rows:
    """A row for each point and method, and a column for each metric."""
    names, keys = list(metrics), [*results.grid, "method"]
    table = results.table[results.table["metric"].isin([*names, "bits"])]
    found: dict[tuple[Any, ...], dict[str, Any]] = {}
    for row in table.to_dict("records"):
        found.setdefault(tuple(row[key] for key in keys), {})[row["metric"]] = row
    rows = [[*keys, *names, "drops × blocks"]]
    for key, entries in found.items():
        first = next(iter(entries.values()))
        cells = [_cell(entries, name) for name in names]
        rows.append([*map(show, key), *cells, f"{first['drops']:,} × {first['blocks']:,}"])
    return rows


def _cell(entries: dict[str, Any], metric: str) -> str:
    if metric not in entries:
        return "–"
    row = entries[metric]
    if metric == "ber" and row["value"] == 0:
        return f"< {row['high']:.1e} (0 of {entries['bits']['value']:.2g} bits)"
    return with_interval(row["value"], row["low"], row["high"]) + " *" * bool(row["note"])


def footnotes(results: Results, metrics: Iterable[str]) -> list[str]:
    """What the asterisks of `overview` stand for, and all that stopped short of its aim."""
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
    keys = list(comparison.columns[: list(comparison.columns).index("metric") + 1])
    rows = [[*keys, "difference", "wins", "ties", "interval", "verdict"]]
    for row in comparison.to_dict("records"):
        shares = ("–" if math.isnan(row[k]) else f"{row[k]:.0%}" for k in ("wins", "ties"))
        difference = with_interval(row["difference"], row["low"], row["high"], "+")
        kind = "paired" if row["paired"] else "unpaired"
        rows.append([*(show(row[key]) for key in keys), difference, *shares, kind, row["verdict"]])
    return rows
