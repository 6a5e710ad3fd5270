"""Reads the values of a grid axis from lists, MATLAB ranges, {from, to, …} and paired steps."""

import re
from collections import Counter
from decimal import Decimal

from spsim.files.kinds import FLAG, Choice, Either, Kind, Number, Value, is_number, number, show
from spsim.files.nodes import Node, Problems, scalar
from spsim.files.text import find, plain

MAX_POINTS = 20_000
_SLACK = 1 + Decimal("1e-22")  # a step such as 1/6 is rounded up, and must still reach the stop


def read_axis(name: str, kind: Kind, node: Node, problems: Problems) -> tuple[Value, ...]:
    """Return an axis's values. If they have a problem, record it and return none."""
    before = len(problems.found)
    values: list[Value] = []
    items = node.as_list()
    for item in items:
        with problems.at(item, name):
            values += [kind.read(text) for text in _expand(name, kind, item, problems)]
        if len(values) > MAX_POINTS:
            problems.add(node, name, _too_many(len(values)))
            break
    if not items:
        problems.add(node, name, "the list is empty: give at least one value")
    for value, count in Counter(values).items():
        if count > 1:
            problems.add(node, name, f"{show(value)} is given {count} times: keep one")
            break
    return tuple(values) if len(problems.found) == before else ()


def is_axis(kind: Kind, node: Node) -> bool:
    """Tell whether a node is written as several values, such as a list or a range."""
    if isinstance(node.value, str):
        return _takes_numbers(kind) and (
            ":" in node.value or len(_split_values(kind, node.value)) > 1
        )
    return node.value is not None and not is_best(node)


def is_best(node: Node) -> bool:
    """Tell whether a node has the form {best: …}, which asks for a parameter to be tuned."""
    return isinstance(node.value, dict) and find("best", node.value) is not None


def read_paired(
    names: list[str], kinds: list[Kind], node: Node, problems: Problems
) -> list[tuple[Value, ...]]:
    """Return the values of each of several paired axes, from a list with a row for each step.

    If the list has a problem, record it and return no axes.
    """
    key, before, steps = ", ".join(names), len(problems.found), []
    for item in node.as_list() or [node]:
        with problems.at(item, key):
            if not isinstance(item.value, list) or len(item.value) != len(names):
                raise ValueError(f"give a list of steps, each of the form [{key}]")
            step = tuple(k.read(scalar(each)) for k, each in zip(kinds, item.value, strict=True))
            if step in steps:
                raise ValueError(f"[{', '.join(map(show, step))}] is given twice: keep one")
            steps.append(step)
    return list(zip(*steps, strict=True)) if len(problems.found) == before else []


def _takes_numbers(kind: Kind) -> bool:
    return isinstance(kind, Number | Either) or (
        isinstance(kind, Choice) and any(type(option) is int for option in kind.options)
    )


def _split_values(kind: Kind, text: str) -> list[str]:
    """Split numbers at spaces too, as MATLAB does. '2,5' stays whole, as it may mean 2.5."""
    if not _takes_numbers(kind):
        return [text]
    joined = plain(text)
    for mark in ":/":
        joined = mark.join(map(str.strip, joined.split(mark)))
    pieces = re.split(r"\s*;\s*|\s*,\s+|\s+", joined)
    if any(re.fullmatch(r"0\d\d|[a-zA-Z°%]{1,3}", piece) for piece in pieces):
        return [text]  # '10 000' and '10 dB' are not two values
    return pieces


def _too_many(count: int | Decimal) -> str:
    return f"{count:,.6g} values are over the limit of {MAX_POINTS:,} points: take fewer"


def _expand(name: str, kind: Kind, node: Node, problems: Problems) -> list[str]:
    if isinstance(node.value, dict):
        return _range_from_keys(name, kind, node, problems)
    if isinstance(node.value, list):
        raise ValueError("a list inside a list: remove the inner brackets")
    texts: list[str] = []
    for piece in _split_values(kind, scalar(node)):
        parts = piece.split(":")
        if len(parts) == 1 or not _takes_numbers(kind):
            texts.append(piece)
        elif len(parts) > 3 or not all(map(is_number, parts)):
            raise ValueError(f"'{piece}' is not a range: write start:step:stop, as in -10:2:20")
        else:
            step = number(parts[1]) if len(parts) == 3 else Decimal(1)
            texts += _stepped_range(number(parts[0]), step, number(parts[-1]))
        if len(texts) > MAX_POINTS:
            raise ValueError(_too_many(len(texts)))
    return texts


def _stepped_range(start: Decimal, step: Decimal, stop: Decimal) -> list[str]:
    if step == 0 or (stop - start) / step < 0:
        raise ValueError(f"a step of {step} never leads from {start} to {stop}: change the step")
    if abs(step) > _SLACK * (abs(stop - start) or max(abs(start), Decimal(1))):  # as in 50:500:50
        raise ValueError(
            f"a step of {step} overshoots from {start} to {stop}: the order is start:step:stop"
        )
    count = _SLACK * (stop - start) / step + 1
    if count >= MAX_POINTS + 1:
        raise ValueError(_too_many(count))
    values = (start + i * step for i in range(int(count)))
    return [str(value) if abs(value / step) > _SLACK - 1 else "0" for value in values]


def _range_from_keys(name: str, kind: Kind, node: Node, problems: Problems) -> list[str]:
    given = problems.entries(node, name, ("from", "to", "step", "points", "log"))
    log = "log" in given and FLAG.read(scalar(given.pop("log")))
    if set(given) != {"from", "to", "points"} and (log or set(given) != {"from", "to", "step"}):
        raise ValueError(
            "write {from, to, step}, {from, to, points} or {from, to, points, log: true}"
        )
    start, stop = number(scalar(given["from"])), number(scalar(given["to"]))
    if "step" in given:
        return _stepped_range(start, number(scalar(given["step"])), stop)
    count = int(Number(2, MAX_POINTS, whole=True).read(scalar(given["points"])))
    if log and min(start, stop) <= 0:
        raise ValueError("a logarithmic range must be above 0: change 'from' and 'to'")
    shares = [Decimal(i) / (count - 1) for i in range(count)]
    values = [start * (stop / start) ** s if log else start + (stop - start) * s for s in shares]
    if isinstance(kind, Number) and kind.whole:
        return list(dict.fromkeys(str(round(value)) for value in values))
    return [f"{value:.12g}" for value in values]
