"""A sweep or a dashboard is read into a tree of nodes, in which each value knows its line."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from spsim.errors import SweepError
from spsim.files.text import find
from spsim.files.unknown_keys import unknown_key

MAX_DEPTH = 20
MAX_VALUES = 100_000  # with aliases written out


@dataclass
class Node:
    """A node is a text, a list, a mapping or nothing, with the place where it was written."""

    value: "str | list[Node] | dict[str, Node] | None"
    file: str
    line: int = 0
    size: int = 1

    @property
    def place(self) -> str:
        return f"{self.file}:{self.line}" if self.line else self.file

    def as_list(self) -> "list[Node]":
        """Return the items of a list. Any other value stands for a list of itself."""
        return self.value if isinstance(self.value, list) else [self]


@dataclass
class Problems:
    """This collects all that is wrong with the input, so that it can be reported at once."""

    found: list[tuple[Node, str]] = field(default_factory=list)

    def add(self, node: Node, key: str, message: str) -> None:
        """Record that `key` has a problem, at the place where `node` was written."""
        self.found.append((node, f"{node.place}: {key}: {message}"))

    @contextmanager
    def at(self, node: Node, key: str) -> Iterator[None]:
        """Record a ValueError as a problem of this key, and go on."""
        try:
            yield
        except ValueError as error:
            self.add(node, key, str(error))

    def entries(
        self,
        node: Node,
        section: str,
        known: Iterable[str],
        hints: Mapping[str, str] | None = None,
        page: str = "",
    ) -> dict[str, Node]:
        """Return a mapping's entries under their proper names.

        `hints` explain likely wrong keys, and `page` is the page of the docs that lists the keys.
        """
        if node.value is None:
            return {}
        if not isinstance(node.value, dict):
            self.add(node, section, "expected lines of 'key: value', with a space after the colon")
            return {}
        names, found = list(known), {}
        for key, child in node.value.items():
            if name := find(key, names):
                found[name] = child
            elif hint := find(key, hints or {}):
                self.add(child, key, (hints or {})[hint])
            elif re.search("[:=]", key):
                self.add(child, key, "write 'key: value', with a space after the colon")
            else:
                self.add(child, key, unknown_key(key, section, names, page))
        return found

    def raise_if_any(self) -> None:
        """Raise one SweepError that lists the problems in the order of their lines, if any."""
        ordered = sorted(self.found, key=lambda pair: (pair[0].file, pair[0].line))
        lines = list(dict.fromkeys(line for _, line in ordered))
        if len(lines) > 50:
            lines[50:] = [f"… and {len(lines) - 50} more"]
        if lines:
            raise SweepError("\n".join(lines))


def check_limits(node: Node, depth: int, values: int) -> None:
    """Raise a SweepError if a tree has grown too deep, or has too many values."""
    if depth > MAX_DEPTH:
        raise SweepError(f"{node.place}: nested deeper than the limit of {MAX_DEPTH}: flatten it")
    if values > MAX_VALUES:
        raise SweepError(
            f"{node.place}: more than the limit of {MAX_VALUES:,} values, with aliases written "
            "out: use ranges, or split the sweep"
        )


def key_text(key: object) -> str:
    """Return a Python key as a file would have it. Paired axes ('a', 'b') become 'a, b'."""
    return ", ".join(map(str, key)) if isinstance(key, tuple) else str(key)


def from_python(value: Any, origin: str) -> Node:
    """Turn Python values into a tree. Tuples, ranges and NumPy arrays count as lists."""
    count = 0

    def convert(item: Any, depth: int) -> Node:
        nonlocal count
        count += 1
        node = Node(None, origin)
        check_limits(node, depth, count)
        if isinstance(item, Mapping):
            node.value = {key_text(key): convert(child, depth + 1) for key, child in item.items()}
        elif isinstance(item, os.PathLike):
            node.value = str(os.fspath(item))
        elif isinstance(item, str) or getattr(item, "ndim", None) == 0:
            node.value = str(item)
        elif isinstance(item, Iterable):
            node.value = [convert(child, depth + 1) for child in item]
        elif item is not None:
            node.value = str(item)
        return node

    return convert(value, 0)


def scalar(node: Node) -> str:
    """Return a node's text. Raises a ValueError if it is empty, a list or a mapping."""
    if node.value is None:
        raise ValueError("it has no value: give one, or remove the key")
    if not isinstance(node.value, str):
        raise ValueError(
            "expected one value; sweep several under 'grid', or tune a method with {best: […]}"
        )
    return node.value
