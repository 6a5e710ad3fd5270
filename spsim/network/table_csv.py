"""Gain tables in CSV: a row for each entry, with `bs, cell, user` and `gain_db` or `gain`."""

import csv
import io
import itertools
import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from spsim.arrays import Array
from spsim.reading.text import plain

_INDICES = ("drop", "bs", "cell", "user")


def _column(text: str) -> str:
    """'Gain (dB)' is 'gaindb'."""
    return re.sub("[^a-z]", "", text.lower())


def _header(path: Path, lines: list[str]) -> tuple[int, str, list[str]]:
    """The header's line, the delimiter and the columns. Titles may stand above the header."""
    for (at, line), delimiter in itertools.product(enumerate(lines[:100]), ",;\t| "):
        cells = next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True), [])
        names = [_column(cell) for cell in cells]
        if {"bs", "cell", "user"} <= set(names) and {"gain", "gaindb"} & set(names):
            used = [name for name in names if name in (*_INDICES, "gain", "gaindb")]
            if len(used) != 4 + ("drop" in used):
                raise ValueError(f"{path}:{at + 1}: keep one of each column, and gain or gain_db")
            return at, delimiter, names
    raise ValueError(
        f"{path}: found no header with the columns bs, cell, user, and gain_db or gain"
    )


def _rows(path: Path, text: str) -> Iterator[tuple[int, dict[str, str]]]:
    lines = text.replace("\0", "").split("\n")
    at, delimiter, names = _header(path, lines)
    reader = csv.reader(
        io.StringIO("\n".join(lines[at + 1 :])), delimiter=delimiter, skipinitialspace=True
    )
    try:
        for row in reader:
            line, cells = at + 1 + reader.line_num, [plain(cell) for cell in row]
            if not any(cells) or cells[0].startswith("#"):
                continue
            if any(cells[len(names) :]) or (not names[-1] and any(cells[len(names) - 1 :])):
                raise ValueError(
                    f"{path}:{line}: more values than columns: with decimal commas, separate the "
                    "columns by semicolons"
                )
            yield line, dict(itertools.zip_longest(names, cells[: len(names)], fillvalue=""))
    except csv.Error as error:
        raise ValueError(f"{path}:{at + 1 + reader.line_num}: {error}: check the quotes") from None


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan


def read_csv(path: Path, text: str) -> Array:
    """β[drop, bs, cell, user]. Each index may count from 0 or from 1."""
    entries: dict[tuple[int, ...], tuple[int, float]] = {}
    names: list[str] = []
    errors: list[str] = []
    marks: dict[str, int] = {}
    for line, row in _rows(path, text):
        names = names or [name for name in _INDICES if name in row]
        numbers = [_number(row[name]) for name in names]
        if bad := [n for n, x in zip(names, numbers, strict=True) if not (x >= 0 and x % 1 == 0)]:
            errors.append(f"{path}:{line}: {bad[0]} is '{row[bad[0]]}': give a whole number from 0")
            continue
        index, typed = tuple(map(int, numbers)), row.get("gaindb", row.get("gain", ""))
        marks |= {mark: line for mark in ",." if mark in typed}
        value = _number(typed)
        if index in entries:
            errors.append(
                f"{path}:{line}: {_entry(names, index)} is repeated (see line "
                f"{entries[index][0]}): keep one"
            )
        elif not (abs(value) < 3000 if "gaindb" in row else 0 <= value < math.inf):
            rule = "number of dB" if "gaindb" in row else "linear gain, or name the column gain_db"
            errors.append(
                f"{path}:{line}: {_entry(names, index)} is '{typed}': give a finite {rule}"
            )
        entries.setdefault(index, (line, value if "gain" in row else 10 ** (min(value, 3000) / 10)))
    if len(marks) == 2:
        errors.append(
            f"{path}:{marks[',']}: this gain has a comma, and that on line {marks['.']} a point: "
            "use one decimal mark, and none between thousands"
        )
    if errors or not entries:
        more = [f"… and {len(errors) - 10} more"] if len(errors) > 10 else []
        raise ValueError("\n".join(errors[:10] + more) or f"{path} has no rows under its header")
    return _assemble(path, names, {index: gain for index, (_, gain) in entries.items()})


def _entry(names: list[str], index: tuple[int, ...]) -> str:
    return ", ".join(f"{name} {number}" for name, number in zip(names, index, strict=True))


def _assemble(path: Path, names: list[str], gains: dict[tuple[int, ...], float]) -> Array:
    spans = [range(min(*axis, 1), max(axis) + 1) for axis in zip(*gains, strict=True)]
    absent = math.prod(span.stop - span.start for span in spans) - len(gains)
    # However large an index, the first gap lies within as many steps as there are entries.
    order = itertools.product(*(span[: len(gains) + 1] for span in spans))
    if absent:
        first = next(index for index in order if index not in gains)
        others = f", and {absent - 1:,} more" if absent > 1 else ""
        raise ValueError(
            f"{path}: {_entry(names, first)} is missing{others}: every station needs a gain "
            "from every user"
        )
    table = np.array([gains[index] for index in order]).reshape([len(span) for span in spans])
    return np.array(table, ndmin=4)
