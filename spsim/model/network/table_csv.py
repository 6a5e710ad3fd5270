"""Reads gain tables in CSV, whose rows hold `bs, cell, user` and `gain_db` or `gain`.

A gain of −inf dB is a link with no path.
"""

import csv
import io
import itertools
import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from spsim.files.text import plain, without_fence
from spsim.kernels.arrays import Array

_INDICES = ("drop", "bs", "cell", "user")
_CELLS = "there is no column cell: add it, or set layout: cell-free"
_NO_CELLS = "a cell-free network has no cells: remove that column, and number all users in one run"
_COMMENTS, _DELIMITERS = ("#", "%"), ",;\t| "


def _column_key(text: str) -> str:
    """Reduce a column's title to its letters, so that 'Gain (dB)' gives 'gaindb'."""
    return re.sub("[^a-z]", "", text.lower())


def _cells(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True), [])


def _header(
    path: Path, lines: list[str], notes: list[str], indices: tuple[str, ...]
) -> tuple[int, str, list[str]]:
    """Return the header's line number, the delimiter and the columns.

    Titles may stand above the header. It may be a comment, as NumPy writes it, and its delimiter
    need not be that of the rows.
    """
    for (at, line), delimiter in itertools.product(enumerate(lines[:100]), _DELIMITERS):
        names = [_column_key(cell) for cell in _cells(line.lstrip("#% "), delimiter)]
        if {"bs", "user"} <= set(names) and {"gain", "gaindb"} & set(names):
            if ("cell" in names) != ("cell" in indices):
                raise ValueError(f"{path}:{at + 1}: {_NO_CELLS if 'cell' in names else _CELLS}")
            used = [name for name in names if name in (*_INDICES, "gain", "gaindb")]
            if len(used) != len(indices) + ("drop" in used):
                raise ValueError(f"{path}:{at + 1}: keep one of each column, and gain or gain_db")
            first = next(_data_lines(lines[at + 1 :]), "")
            fitting = (d for d in (delimiter, *_DELIMITERS) if len(_cells(first, d)) >= len(used))
            return at, next(fitting, delimiter), names
    return -1, *_without_header(path, lines, notes, indices)


def _data_lines(lines: list[str]) -> Iterator[str]:
    return (line for line in lines if line.strip(",;\t ") and not line.startswith(_COMMENTS))


def _without_header(
    path: Path, lines: list[str], notes: list[str], indices: tuple[str, ...]
) -> tuple[str, list[str]]:
    """Guess the delimiter and the columns of a file that has no header.

    MATLAB's writematrix and NumPy's savetxt write none. A negative gain shows that the unit is dB.
    """
    if lines[0].startswith("# Created by Octave"):
        raise ValueError(f"{path} is in Octave's own format: save it as .mat, with the option -v7")
    for delimiter in _DELIMITERS:
        first = [_number(plain(cell)) for cell in _cells(next(_data_lines(lines), ""), delimiter)]
        if len(first) - len(indices) not in (0, 1) or any(map(math.isnan, first)):
            continue
        names = indices[1 - len(first) :]
        last = (_number(plain(_cells(line, delimiter)[-1])) for line in _data_lines(lines))
        if not any(value < 0 for value in last):
            raise ValueError(
                f"{path} has no header, and its last column can be dB or linear: add the first "
                f"line '{delimiter.join(names)}{delimiter}gain_db', or end it in 'gain'"
            )
        notes.append(f"{path.name} has no header, and is read as {', '.join(names)}, gain_db.")
        return delimiter, [*names, "gaindb"]
    raise ValueError(
        f"{path}: found no header with the columns {', '.join(indices[1:])}, and gain_db or gain"
    )


def _rows(
    path: Path, text: str, notes: list[str], indices: tuple[str, ...]
) -> Iterator[tuple[int, dict[str, str]]]:
    lines = [line.strip(" ") for line in without_fence(text).replace("\0", "").split("\n")]
    at, delimiter, names = _header(path, lines, notes, indices)
    reader = csv.reader(
        io.StringIO("\n".join(lines[at + 1 :])), delimiter=delimiter, skipinitialspace=True
    )
    under_header = at >= 0
    try:
        for row in reader:
            line, cells = at + 1 + reader.line_num, [plain(cell) for cell in row]
            if under_header and _are_units(names, cells):
                names = _with_units(f"{path}:{line}", names, cells)
                continue
            if not any(cells) or cells[0].startswith(_COMMENTS):
                continue
            under_header = False
            if any(cells[len(names) :]) or (not names[-1] and any(cells[len(names) - 1 :])):
                raise ValueError(
                    f"{path}:{line}: more values than columns: with decimal commas, separate the "
                    "columns by semicolons"
                )
            yield line, dict(itertools.zip_longest(names, cells[: len(names)], fillvalue=""))
    except csv.Error as error:
        raise ValueError(f"{path}:{at + 1 + reader.line_num}: {error}: check the quotes") from None


def _are_units(names: list[str], cells: list[str]) -> bool:
    """Tell whether a row holds units, or is the rule under a Markdown table's header."""
    row = dict(zip(names, cells, strict=False))
    if re.match(r"(?i)\W*(db|linear)", row.get("gaindb", row.get("gain", ""))):
        return True
    if cells and cells[0].startswith(_COMMENTS):
        return False
    bare = (re.sub(r"[\[(]1[\])]|[01]-based", "", cell.lower()) for cell in cells)
    return not any(re.search(r"\d|^[+-]?(inf|nan)", cell) for cell in bare)


def _with_units(place: str, names: list[str], cells: list[str]) -> list[str]:
    """Return the columns as a row of units settles them: `gain` over 'dB' is `gain_db`."""
    units = dict(zip(names, map(_column_key, cells), strict=False))
    if units.get("gaindb", "").startswith(("lin", "w", "mw")):
        raise ValueError(f"{place}: the unit of gain_db is not dB: name a linear column gain")
    if units.get("angledeg", "").startswith("rad"):
        raise ValueError(f"{place}: angle_deg is in radians: convert it to degrees")
    if re.search("db|decibel", units.get("gain", "")):
        return ["gaindb" if name == "gain" else name for name in names]
    return names


def _number(text: str) -> float:
    above, slash, below = text.replace(",", ".").partition("/")
    try:
        return float(above) / float(below) if slash else float(above)
    except (ValueError, ZeroDivisionError):
        return math.nan


def read_csv(
    path: Path, text: str, notes: list[str], indices: tuple[str, ...] = _INDICES
) -> tuple[Array, Array | None]:
    """Return the gains and any angles, with `indices` as axes. An index may count from 0 or 1."""
    entries: dict[tuple[int, ...], tuple[int, float]] = {}
    angles: dict[tuple[int, ...], float] = {}
    names: list[str] = []
    errors: list[str] = []
    marks: dict[str, int] = {}
    no_angle: list[str] = []
    for line, row in _rows(path, text, notes, indices):
        names = names or [name for name in _INDICES if name in row]
        numbers = [round(_number(row[name]), 9) for name in names]
        if bad := [n for n, x in zip(names, numbers, strict=True) if not (x >= 0 and x % 1 == 0)]:
            errors.append(f"{path}:{line}: {bad[0]} is '{row[bad[0]]}': give a whole number from 0")
            continue
        index, typed = tuple(map(int, numbers)), row.get("gaindb", row.get("gain", ""))
        marks |= {mark: line for mark in ",." if mark in typed}
        value = _number(typed)
        if index in entries:
            problem = f"is repeated (see line {entries[index][0]}): keep one"
            errors.append(f"{path}:{line}: {_entry_name(names, index)} {problem}")
        elif not (value < 3000 if "gaindb" in row else 0 <= value < math.inf):
            rule = "number of dB" if "gaindb" in row else "linear gain, or name the column gain_db"
            problem = f"is '{typed}': give a finite {rule}"
            errors.append(f"{path}:{line}: {_entry_name(names, index)} {problem}")
        if row.get("angledeg") == "":
            no_angle.append(f"{path}:{line}: angle_deg is empty: give degrees in all rows or none")
        elif "angledeg" in row:
            angles[index] = _number(row["angledeg"])
            if not math.isfinite(angles[index]):
                errors.append(f"{path}:{line}: angle_deg is '{row['angledeg']}': give degrees")
        entries.setdefault(index, (line, value if "gain" in row else 10 ** (min(value, 3000) / 10)))
    if angles:
        errors += no_angle
    if len(marks) == 2:
        errors.append(
            f"{path}:{marks[',']}: this gain has a comma, and that on line {marks['.']} a point: "
            "use one decimal mark, and none between thousands"
        )
    if errors or not entries:
        more = [f"… and {len(errors) - 10} more"] if len(errors) > 10 else []
        raise ValueError("\n".join(errors[:10] + more) or f"{path} has no rows under its header")
    gains = _assemble(path, names, {index: gain for index, (_, gain) in entries.items()})
    return gains, _assemble(path, names, angles) if angles else None


def _entry_name(names: list[str], index: tuple[int, ...]) -> str:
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
            f"{path}: {_entry_name(names, first)} is missing{others}: every station needs a gain "
            "from every user"
        )
    table = np.array([gains[index] for index in order]).reshape([len(span) for span in spans])
    return np.array(table, ndmin=4)
