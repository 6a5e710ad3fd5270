"""A sweep's entries as typed values, and where each one was written."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from spsim.files.grid_axes import is_best, read_axis
from spsim.files.kinds import Kind, Value
from spsim.files.nodes import Node, Problems, scalar
from spsim.model.parameter import Parameter
from spsim.sweep.keys import PARAMETERS_PAGE
from spsim.sweep.model import Choices
from spsim.sweep.overrides import ORIGIN


def items(node: Node | None) -> list[Node]:
    """Of a list, for which one value alone may stand."""
    return [] if node is None or node.value is None else node.as_list()


@dataclass
class Entries:
    root: Node
    top: dict[str, Node]
    folder: Path
    parameters: Mapping[str, Parameter]
    problems: Problems
    places: dict[tuple[str | None, str], Node] = field(default_factory=dict)  # by label, and key
    unreadable: set[str] = field(default_factory=set)

    def section(self, name: str, known: Sequence[str], hints: dict[str, str]) -> dict[str, Node]:
        node = self.top.get(name, Node(None, ""))
        page = PARAMETERS_PAGE if name in ("system", "grid") else ""
        entries = self.problems.entries(node, f"'{name}'", known, hints, page)
        self.places |= {(None, key): child for key, child in entries.items()}
        return entries

    def value(self, entries: dict[str, Node], key: str, kind: Kind) -> Value | None:
        if key in entries:
            with self.problems.at(entries[key], key):
                return kind.read(scalar(entries[key]))
            self.unreadable.add(key)
        return None

    def values(self, entries: dict[str, Node]) -> tuple[dict[str, Value], Choices]:
        """The parameters with one value, and those with {best: …}."""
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
        self.unreadable.add(key)
        self.problems.add(node or self.places.get((None, key), self.root), key, message)


def folder_of(node: Node, folder: Path) -> Path:
    """Paths are relative to the sweep file; on the command line, to the current folder."""
    return Path() if node.file == ORIGIN else folder
