"""Writes tables as .csv, .parquet, .json, .mat and .tex files."""

import json
import math
import os
import re
from pathlib import Path
from typing import Any

import pandas as pd

from spsim.errors import SweepError
from spsim.results.report import text
from spsim.results.report.matlab import as_mat
from spsim.results.report.parameter_words import axis_title
from spsim.results.report.results import Results
from spsim.results.store.files import write_atomically

TABLE_SUFFIXES = (".csv", ".parquet", ".json", ".mat", ".tex")


def check_output(path: Path, suffixes: tuple[str, ...] = TABLE_SUFFIXES) -> None:
    """Raise a SweepError now if `path` could not be written once the work is done."""
    if path.suffix.lower() not in suffixes:
        raise SweepError(f"--out {path}: end the name in {' or '.join(suffixes)}")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if path.is_dir() or not folder.is_dir() or not os.access(folder, os.W_OK):
        raise SweepError(f"--out {path} can't be written: choose another name or folder")


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write a table in the format that the path's suffix names."""
    writer = {".csv": as_csv, ".parquet": _as_parquet, ".json": _as_json, ".mat": as_mat}
    writer[".tex"] = as_latex
    write_atomically(path, writer[path.suffix.lower()](table))


def _escape_formula(value: object) -> object:
    """Put an apostrophe before a text that a spreadsheet would take for a formula."""
    risky = isinstance(value, str) and re.match(r"\s*[=+\-@]|[\t\r]", value)
    return f"'{value}" if risky else value


def as_csv(table: pd.DataFrame) -> bytes:
    """Return a table as CSV that a spreadsheet can open safely."""
    texts = {
        name: table[name].map(_escape_formula) for name in table if table[name].dtype.kind == "O"
    }
    lines: str = table.assign(**texts).to_csv(index=False, lineterminator="\r\n")
    return lines.encode("utf-8" if lines.isascii() else "utf-8-sig")  # or Excel assumes a code page


def as_latex(table: pd.DataFrame) -> bytes:
    """Return a table as LaTeX. A table of results is cut down to its headline metrics."""
    from spsim.results.report.render.latex import booktabs

    if "blocks" not in table:
        return booktabs(text.any_rows(table), [])
    results = Results.of_table(table)
    metrics = results.headline_metrics()
    head, *rows = text.overview(results, metrics, samples=False)
    titled = {*metrics, *results.grid}
    titles = [axis_title(name, results.metrics) if name in titled else name for name in head]
    return booktabs([titles, *rows], text.footnotes(results, metrics))


def _as_parquet(table: pd.DataFrame) -> bytes:
    """Return a table as Parquet, in which an axis of both names and numbers becomes text."""
    mixed = {name: table[name].map(str) for name in table if table[name].dtype == object}
    return bytes(table.assign(**mixed).to_parquet(index=False))


def _as_json(table: pd.DataFrame) -> bytes:
    """Return a list of rows. NaN becomes null, and infinities become "Infinity" and "-Infinity"."""

    def strict(value: Any) -> Any:
        if not isinstance(value, float) or math.isfinite(value):
            return value
        return None if math.isnan(value) else json.dumps(value)

    rows = (json.dumps({k: strict(v) for k, v in row.items()}) for row in table.to_dict("records"))
    return ("[\n" + ",\n".join(rows) + "\n]\n").encode()
