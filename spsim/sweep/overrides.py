"""Applies `--set KEY=VALUE` to a sweep's tree, before the sweep is checked."""

from collections.abc import Mapping, Sequence

from spsim.errors import SweepError
from spsim.files.grid_axes import is_axis, is_best
from spsim.files.nodes import Node, Problems, from_python, key_text
from spsim.files.text import find
from spsim.files.yaml_reader import parse
from spsim.model.parameters.base import Parameter
from spsim.sweep.keys import SAMPLE_KEYS, SECTIONS

ORIGIN = "--set"
_TEXTS = ("name", "baseline", "dashboard", "gains", "channels")

Assignments = Sequence[str] | Mapping[str, object]  # 'KEY=VALUE' texts, or Python values
Override = tuple[list[str], Node]


def parse_overrides(assignments: Assignments, problems: Problems) -> list[Override]:
    """Return each assignment's key, split at its dots, and its value, read as in a file."""
    if isinstance(assignments, Mapping):
        return [(_path(key_text(k)), from_python(v, ORIGIN)) for k, v in assignments.items()]
    found = []
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            problems.add(Node(None, ORIGIN), assignment, "write KEY=VALUE, as in --set snr_db=0")
            continue
        path = _path(key)
        try:
            literal = find(path[-1], _TEXTS) and not text.startswith(("[", "{", "'", '"'))
            node = Node(text, ORIGIN) if literal else parse(text, ORIGIN, problems)
        except SweepError as error:
            problems.add(Node(None, ORIGIN), key, str(error).partition(": ")[2])
        else:
            found.append((path, _without_lines(node)))
    return found


def _path(key: str) -> list[str]:
    path = key.strip().split(".")
    # A plug-in's parameter may be called `prune`, so `apply` places that key.
    is_sample = find(path[0], SAMPLE_KEYS) not in (None, "prune")
    return ["samples", *path] if is_sample else path


def _without_lines(node: Node) -> Node:
    node.line = 0
    children = node.value.values() if isinstance(node.value, dict) else node.value
    for child in () if isinstance(children, str | None) else children:
        _without_lines(child)
    return node


def _mapping(node: Node) -> dict[str, Node]:
    """Give a node a copy of its mapping and return that, since an alias may share the original."""
    node.value = dict(node.value) if isinstance(node.value, dict) else {}
    return node.value


def _child(node: Node, key: str) -> Node:
    entries = _mapping(node)
    return entries.setdefault(find(key, entries) or key, Node(None, ORIGIN))


def is_parameter(override: Override) -> bool:
    """Tell whether a key is a bare parameter such as `snr_db`, with no section before it."""
    return len(override[0]) == 1 and not find(override[0][0], SECTIONS)


def apply(root: Node, override: Override, parameters: Mapping[str, Parameter]) -> None:
    """Put an override's value into the tree.

    A bare parameter goes to `grid` if it has several values or is there already, and otherwise to
    `system`.
    """
    path, value = override
    if is_parameter(override):
        name = find(path[0], parameters)
        several = "," in path[0] or (name is not None and is_axis(parameters[name].kind, value))
        on_grid = find(path[0], _mapping(_child(root, "grid"))) and not is_best(value)
        path = ["grid" if several or on_grid else "system", path[0]]
        if name is None and find(path[1], SAMPLE_KEYS):
            path[0] = "samples"
    if len(path) == 2 and (section := find(path[0], ("system", "grid"))):
        other = _mapping(_child(root, "grid" if section == "system" else "system"))
        other.pop(find(path[1], other) or "", None)
    for key in path[:-1]:
        root = _child(root, key)
    entries = _mapping(root)
    entries[find(path[-1], entries) or path[-1]] = value
