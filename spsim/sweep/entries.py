"""Reads a sweep's entries as typed values, and remembers where each one was written."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from spsim.files.grid_axes import is_best, read_axis
from spsim.files.kinds import Kind, Value
from spsim.files.nodes import Node, Problems, scalar
from spsim.model.parameters.base import Parameter
from spsim.sweep.keys import PARAMETERS_PAGE
from spsim.sweep.model import Choices
from spsim.sweep.overrides import ORIGIN


def items(node: Node | None) -> list[Node]:
    """Return the items of a list. One value counts as a list of one, and no value as empty."""
    return [] if node is None or node.value is None else node.as_list()


@dataclass
class Entries:
    """This is a sweep while it is read: its tree, each key's place, and the problems so far.

    `unreadable` holds the keys whose values were refused, so that the defaults that stand in for
    them cause no further messages.
    """

    root: Node
    top: dict[str, Node]
    folder: Path
    parameters: Mapping[str, Parameter]
    problems: Problems
    places: dict[tuple[str | None, str], Node] = field(default_factory=dict)  # by label, and key
    unreadable: set[str] = field(default_factory=set)

    def section(self, name: str, known: Sequence[str], hints: dict[str, str]) -> dict[str, Node]:
        """Return the entries of a top-level section, and note where each was written."""
        node = self.top.get(name, Node(None, ""))
        page = PARAMETERS_PAGE if name in ("system", "grid") else ""
        entries = self.problems.entries(node, f"'{name}'", known, hints, page)
        self.places |= {(None, key): child for key, child in entries.items()}
        return entries

    def value(self, entries: dict[str, Node], key: str, kind: Kind) -> Value | None:
        """Return a key's value, or None if it is absent or has a problem, which is recorded."""
        if key in entries:
            with self.problems.at(entries[key], key):
                return kind.read(scalar(entries[key]))
            self.unreadable.add(key)
        return None

    def values(self, entries: dict[str, Node]) -> tuple[dict[str, Value], Choices]:
        """Return the parameters that have one value, and those that are tuned with {best: …}."""
        plain: dict[str, Value] = {}
        tuned: Choices = {}
        for key, node in entries.items():
            kind = self.parameters[key].kind
            if not is_best(node):
                if (value := self.value(entries, key, kind)) is not None:
                    plain[key] = value
            elif self.parameters[key].group != "Method":
                self.refuse(key, "best is for method parameters: sweep this one under 'grid'", node)
            elif values := read_axis(key, kind, self._best(key, node), self.problems):
                tuned[key] = values
            else:
                self.unreadable.add(key)
        return plain, tuned

    def _best(self, key: str, node: Node) -> Node:
        return self.problems.entries(node, f"'{key}'", ("best",))["best"]

    def refuse(self, key: str, message: str, node: Node | None = None) -> None:
        """Record a problem with a key, and mark the key as unreadable."""
        self.unreadable.add(key)
        self.problems.add(node or self.places.get((None, key), self.root), key, message)


def folder_of(node: Node, folder: Path) -> Path:
    """Return the folder that a path is relative to: the sweep's, or for `--set` the current one."""
    return Path() if node.file == ORIGIN else folder
