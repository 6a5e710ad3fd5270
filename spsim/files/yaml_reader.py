"""Parses YAML and JSON into a tree of nodes.

Scalars stay text. YAML's own typing would read `-10:2:20` as a base-60 number and `1e4` as a
string; each parameter knows better what it expects. Nothing is constructed or evaluated.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from spsim.errors import SweepError
from spsim.files.nodes import Node, Problems, check_limits
from spsim.files.text import UNDECODED, decode, name_key, read_bytes, without_fence

MAX_FILE_BYTES = 1 << 20
_FOREIGN_COMMENT = re.compile(r"(?:^|[\s,\[\]{}])(//|/\*|%(?!YAML|TAG))")
_TEXTS = ("name", "label", "title", "baseline", "gains", "channels", "x_label", "y_label")
_SPACED_RANGE = re.compile(r"(?m)^( *\w+: +\[?|)([-+\u2212\d.]+(?: *: *[-+\u2212\d.]+){2})")


def read_file(path: Path, problems: Problems) -> Node:
    """Parse a YAML or JSON file, in any Unicode encoding. Raises a SweepError if it can't."""
    text = without_fence(decode(read_bytes(path, MAX_FILE_BYTES)))
    if path.suffix.lower() == ".json" or text.lstrip().startswith("{"):
        text = text.replace("\t", " ")  # JSON may be indented with tabs, and YAML may not
    try:
        root = parse(text, str(path), found := Problems())
    except SweepError:
        _refuse_foreign_comments(text, path)
        raise
    if found.found or _holds_comment(root):
        _refuse_foreign_comments(text, path)
    problems.found += found.found
    return root


def _holds_comment(node: Node) -> bool:
    """Tell whether YAML has taken another language's comment for a key or a value."""
    if isinstance(node.value, dict):
        keys = any(_FOREIGN_COMMENT.search(key) for key in node.value)
        return keys or any(_holds_comment(v) for k, v in node.value.items() if k not in _TEXTS)
    if isinstance(node.value, list):
        return any(map(_holds_comment, node.value))
    return bool(node.value and _FOREIGN_COMMENT.search(node.value))


def _refuse_foreign_comments(text: str, path: Path) -> None:
    for number, line in enumerate(text.split("\n"), 1):
        code = re.sub(r""""(\\.|[^"\\])*"|'[^']*'""", "", line).partition("#")[0]
        is_text = re.search(rf"\b({'|'.join(_TEXTS)}): *\S", code)
        if not is_text and (found := _FOREIGN_COMMENT.search(code)):
            raise SweepError(
                f"{path}:{number}: '{found[1]}' starts no comment in YAML or JSON: remove the "
                "comment, or start it with #"
            ) from None


def parse(text: str, file: str, problems: Problems) -> Node:
    # Spaces that a paste or an editor left where YAML allows only the plain one.
    """Parse a text that comes from `file`.

    Broken syntax raises a SweepError, and lesser faults go to `problems`.
    """
    text = re.sub(r"(?m)^[ \xa0]+|(?<=[:,])[\t\xa0]+", lambda m: " " * len(m[0]), text)
    text = re.sub(r"(?m)(?<![ \t\xa0])[ \t\xa0]+(?=#|$)", " ", text)
    text = _SPACED_RANGE.sub(lambda m: m[1] + m[2].replace(" ", ""), text)
    try:
        return _Builder(text, file, problems).document()
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        remedy = "check the indentation, brackets and quotes here"
        if "\\t" in str(error.problem):
            remedy = "indent with spaces, not tabs"
        elif UNDECODED in str(error.problem):
            remedy = "this text is in a legacy code page: save as UTF-8"
        elif "double-quoted" in str(error.context):
            remedy = "close the quotes, and put text with backslashes in 'single quotes'"
        line = mark.line + 1 if mark else 1
        raise SweepError(f"{file}:{line}: {error.problem}: {remedy}") from None
    except yaml.YAMLError:
        raise SweepError(f"{file}: this is not a text file: give YAML or JSON") from None


class _Builder:
    """This builds the tree from PyYAML's events, and resolves aliases and merge keys."""

    def __init__(self, text: str, file: str, problems: Problems) -> None:
        self.events: Iterator[Any] = yaml.parse(text, yaml.SafeLoader)
        self.file, self.problems = file, problems
        self.anchors: dict[str, Node] = {}
        self.values = 0

    def document(self) -> Node:
        found = Node(None, self.file, 1)
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                node = self.node(next(self.events), 0)
                if found.value is not None and node.value is not None:
                    raise SweepError(f"{node.place}: a second document starts: remove the '---'")
                found = found if node.value is None else node
        return found

    def node(self, event: Any, depth: int) -> Node:
        node, before = Node(None, self.file, event.start_mark.line + 1), self.values
        if alias := isinstance(event, yaml.AliasEvent):
            if not (target := self.anchors.get(name := str(event.anchor))):
                raise SweepError(f"{node.place}: *{name} must follow a whole &{name}")
            node.value, node.size = target.value, target.size
        self.values += node.size
        check_limits(node, depth, self.values)
        if alias:
            return node
        if event.tag:
            self.problems.add(node, event.tag, "tags are not read: remove it")
        if isinstance(event, yaml.ScalarEvent):
            node.value = self.scalar(event, node)
        elif isinstance(event, yaml.SequenceStartEvent):
            node.value = list(self.children(depth))
        else:
            node.value = self.mapping(self.children(depth))
        node.size = self.values - before
        if event.anchor:
            self.anchors[event.anchor] = node
        return node

    def children(self, depth: int) -> Iterator[Node]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield self.node(event, depth + 1)

    def scalar(self, event: Any, node: Node) -> str | None:
        if not event.style and event.value in ("", "~", "null"):
            return None
        # JSON writes characters past U+FFFF as two escapes.
        text: str = event.value.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
        if UNDECODED in text:
            self.problems.add(node, text, "this text is in a legacy code page: save as UTF-8")
        return text

    def mapping(self, children: Iterator[Node]) -> dict[str, Node]:
        found: dict[str, Node] = {}
        merged: dict[str, Node] = {}
        lines: dict[str, int] = {}
        for key, child in zip(children, children, strict=True):
            if not isinstance(key.value, str):
                self.problems.add(key, "key", "a key must be a plain name")
            elif key.value == "<<":
                for source in child.as_list():
                    if isinstance(source.value, dict):
                        merged = source.value | merged
                    else:
                        self.problems.add(key, "<<", "only a mapping can be merged")
            elif (name := name_key(key.value)) in lines:
                self.problems.add(key, key.value, f"repeated (see line {lines[name]}): keep one")
            else:
                lines[name] = child.line = key.line
                found[key.value] = child
        return {k: v for k, v in merged.items() if name_key(k) not in lines} | found
