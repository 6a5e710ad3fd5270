"""Reads a baseline, which is a method's label or a value of an axis, as in `partition=greedy`."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from spsim.files.kinds import FLAG, Choice, Value, show
from spsim.files.text import find, suggest
from spsim.model.settings import DECLARED
from spsim.sweep.grid import Grid
from spsim.sweep.model import Sweep, assignments


def read_baseline(typed: str, labels: Sequence[str], grid: Grid) -> str:
    """Return a baseline as tables write it, or raise a ValueError that gives the remedy.

    A label that looks like a value of an axis is taken as the label.
    """
    if label := find(typed, labels):
        return label
    if "=" in typed and grid:
        first = typed.partition("=")[0].strip()
        if find(first, grid) or " " not in first:  # a default label has the method's name first
            return assignments(_step(typed, grid))
    axis = find(typed, grid.swept) or next(iter(grid.swept), None)
    hint = suggest(typed, labels)
    for name in grid.swept:
        if value := find(typed, map(show, grid[name])):
            hint = f"did you mean '{name}={value}'?"
    if axis and not hint.endswith("?"):
        hint += f", or a value of an axis, such as '{axis}={show(grid[axis][0])}'"
    raise ValueError(f"'{typed}' is not known: {hint}")


def baseline_step(baseline: str | None, labels: Sequence[str], grid: Grid) -> dict[str, Value]:
    """Return the values of the axes that a checked baseline names, or nothing for a label."""
    return {} if baseline is None or baseline in labels else _step(baseline, grid)


def with_renamed_values(
    sweep: Sweep, names: Mapping[str, Mapping[str, str]]
) -> tuple[str | None, dict[str, Any] | None]:
    """Return the baseline and the dashboard for a copy of a sweep whose data files are renamed.

    `names` holds the new name of each file, by its axis and its old name.
    """
    labels = [method.label for method in sweep.methods]

    def renamed(baseline: str | None) -> str | None:
        step = baseline_step(baseline, labels, sweep.grid)
        new = {axis: names.get(axis, {}).get(str(value), value) for axis, value in step.items()}
        return assignments(new) or baseline

    panels = [
        panel | {"baseline": renamed(panel["baseline"])} if "baseline" in panel else panel
        for panel in (sweep.dashboard["panels"] if sweep.dashboard else ())
    ]
    return renamed(sweep.baseline), {"panels": panels} if panels else None


def _step(typed: str, grid: Grid) -> dict[str, Value]:
    """Return the one step of a dimension that has the typed values."""
    given = {}
    for part in re.split(r",\s*(?=\w+\s*=)", typed):
        name, _, text = (each.strip() for each in part.partition("="))
        if not (axis := find(name, grid)):
            raise ValueError(f"'{name}' is no axis of the grid: {suggest(name, grid)}")
        given[axis] = _value(axis, text, grid[axis])
    dimension = grid.dimension(next(iter(given)))
    if not set(given) <= set(dimension):
        raise ValueError(f"a baseline lies on one axis, not on {' and '.join(given)}: keep one")
    steps = [dict(zip(dimension, step, strict=True)) for step in grid.steps(dimension)]
    if len(steps) == 1:
        raise ValueError(f"{dimension[0]} has one value, so there is nothing to compare: add more")
    found = [step for step in steps if given.items() <= step.items()]
    if len(found) != 1:
        example = assignments((found or steps)[0])
        raise ValueError(f"'{typed}' must name one step of the paired axes, as in '{example}'")
    return found[0]


def _value(axis: str, text: str, values: Sequence[Value]) -> Value:
    by_text = {show(value): value for value in values}
    if text in by_text:
        return by_text[text]
    kind = (
        FLAG if isinstance(values[0], bool) else DECLARED[axis].kind if axis in DECLARED else None
    )
    with suppress(ValueError):  # it may be another name for a value, such as 'qpsk'
        if kind and (value := kind.read(text)) in values:
            return value
    try:
        return Choice(tuple(values)).read(text)
    except ValueError:
        raise ValueError(f"the grid has no {axis}={text}: {suggest(text, by_text)}") from None
