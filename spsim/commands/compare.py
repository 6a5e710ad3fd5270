"""`spsweep compare` shows paired differences between methods, and where curves cross."""

from pathlib import Path

import pandas as pd

from spsim.commands.stored import open_results
from spsim.commands.tables import fits, print_wrapped, show_table
from spsim.commands.terminal import print_result
from spsim.errors import SweepError
from spsim.files.kinds import number
from spsim.results.report import export, text
from spsim.results.report.compare import compare as differences
from spsim.results.report.crossings import level_crossings, mutual_crossings
from spsim.results.report.folded import Folded, for_baseline
from spsim.results.report.pairing import UNPAIRED


def compare(
    store: Path, names: list[str], baseline: str | None, metric: str | None, out: Path | None
) -> None:
    """Print each method's difference from the baseline, or the first launch's from the second."""
    if out:
        export.check_output(out)
    results = open_results(store, names[0])
    other = open_results(store, names[1]) if names[1:] else None
    baseline = baseline or (None if other else results.baseline)
    found = differences(results, baseline, metric, other)
    if other and other.launch and results.launch:
        print_result(f"Launch {results.launch.id} minus launch {other.launch.id}")
    shown = results if other else for_baseline(results, results.baseline_named(str(baseline)))
    _show(text.comparison_rows(found), len(shown.grid))
    compared = {*found["method"], *found["baseline"]}
    if isinstance(shown, Folded) and shown.ignoring:
        ignoring = [label for label in shown.labels if label in shown.ignoring]
        print_wrapped(f"Left out, as {shown.axes[0]} doesn't change them: {'; '.join(ignoring)}")
        compared |= shown.ignoring
    if missing := [label for label in shown.labels if label not in compared]:
        print_wrapped(f"Left out, for want of the metric or a counterpart: {'; '.join(missing)}")
    points = shown.grid.size
    if shown.grid and (paired := len(found.drop_duplicates(list(shown.grid)))) < points:
        print_result(f"Only {paired} of the {points} points have a counterpart.")
    if not found["paired"].all():
        print_wrapped(UNPAIRED)
    for note in text.footnotes(results, found["metric"].unique()):
        print_wrapped(note)
    if out:
        export.write_table(found, out)


def crossings(
    store: Path, name: str, at: str, baseline: str | None, along: str | None, out: Path | None
) -> None:
    """Print where curves cross a level or each other.

    With a level, as in `at='ber=1e-3'`, it shows where each curve reaches that level. With a metric
    alone, as in `at='sum_rate'`, it shows where each curve crosses the baseline's. If there is no
    baseline, every pair of curves is compared.
    """
    if out:
        export.check_output(out)
    metric, equals, typed = (part.strip() for part in at.partition("="))
    try:
        level = float(number(typed)) if equals else None
    except ValueError as error:
        raise SweepError(f"--at takes METRIC=LEVEL, as in ber=1e-3, but {error}") from None
    results = open_results(store, name)
    baseline = baseline or results.baseline
    mutual = None
    if level is None:
        found = mutual_crossings(results, metric, baseline, along)
    else:
        found = level_crossings(results, metric, level, baseline, along)
        if found["method"].nunique() > 1:
            mutual = mutual_crossings(results, metric, baseline, along).dropna(subset="value")
    _show_crossings(found)
    if mutual is not None and len(mutual):
        print_result("\nWhere the curves cross each other:")
        _show_crossings(mutual)
    if out:
        export.write_table(found, out)


def _show_crossings(found: pd.DataFrame) -> None:
    named = found.drop(columns="axis")
    rows = text.any_rows(named.drop(columns="note") if (found["note"] == "").all() else named)
    rows[0] = [found["axis"].iloc[0] if name == "value" else name for name in rows[0]]
    _show(rows, rows[0].index("method"))


def _show(rows: text.Rows, axes: int) -> None:
    """Print a table, with the values that all rows share stated once above it."""
    columns = {column[0]: column[1:] for column in zip(*rows, strict=True)}
    shared = ("metric", "level", "baseline", "interval")
    common = [name for name in shared if len(set(columns.get(name, ()))) == 1]
    print_wrapped(", ".join(f"{name}: {columns[name][0]}" for name in common))
    # These say what a row compares, so every part of a table that is split has them.
    keys = [
        name for name in ("method", "baseline", "metric") if name in columns and name not in common
    ]
    rest = [name for name in rows[0][axes:] if name not in (*keys, *common)]
    order = [*range(axes), *(rows[0].index(name, axes) for name in (*keys, *rest))]
    table, notes = [[row[i] for i in order] for row in rows], dict[str, str]()
    if rest[-1] == "note" and not fits([row[axes:] for row in table]):
        for row in table[1:]:
            if row[-1]:
                row[-1] = notes.setdefault(row[-1], f"[{len(notes) + 1}]")
    show_table(table, keys=axes + len(keys), kept=len(keys))
    for note, mark in notes.items():
        print_wrapped(f"{mark} {note}")
