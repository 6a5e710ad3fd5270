"""Reading a sweep: everything is checked here, and all problems are reported together."""

import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from spsim.dashboard.reader import read_dashboard
from spsim.errors import SweepError
from spsim.network.table import GainTable, read_gains
from spsim.plugins.catalogue import load_catalogue
from spsim.plugins.files import read_plugins
from spsim.reading.axes import MAX_POINTS, read_axis
from spsim.reading.bundled import locate, relative_path
from spsim.reading.kinds import Choice, Kind, Number, Value
from spsim.reading.nodes import Node, Problems, from_python, read_file, scalar
from spsim.settings import DECLARED, HINTS, SHARED
from spsim.stats.metrics import METRICS
from spsim.sweep import overrides, points
from spsim.sweep.grid import Grid
from spsim.sweep.keys import LABEL, SAMPLES, SEED
from spsim.sweep.model import Method, Sweep, Until, assignments

MAX_METHODS = 100
MAX_RESULTS = 200_000  # points × methods

SweepSource = str | os.PathLike[str] | Mapping[str, Any]

_COUNTS = dict.fromkeys(("drops", "blocks", "until"), "this belongs under 'samples'")
_TOP_HINTS = (
    HINTS
    | _COUNTS
    | dict.fromkeys(DECLARED, "a parameter belongs under 'system', or under 'grid' to sweep it")
)
_METHOD_HINTS = HINTS | dict.fromkeys(
    SHARED, "all methods share this parameter: move it to 'system' or 'grid'"
)


def load_sweep(source: SweepSource, changed: overrides.Assignments = ()) -> Sweep:
    """`source` is a file, a bundled sweep's name or a dict; `changed` is what `--set` gives."""
    problems = Problems()
    if isinstance(source, Mapping):
        root, folder, name = from_python(source, "sweep"), Path(), "sweep"
    elif isinstance(source, str | os.PathLike):
        path = locate("sweeps", os.fspath(source), Path())
        root, folder, name = read_file(path, problems), path.parent, path.stem
    else:
        raise SweepError(f"a sweep is a file, a name or a dict, not {type(source).__name__}")
    if not isinstance(root.value, dict):
        raise SweepError(
            f"{root.place}: a sweep is lines of 'key: value' with at least 'methods'; "
            "`spsweep init` writes one to start from"
        )
    sweep = _Reader(root, folder, problems).read(name, changed)
    problems.raise_if_any()
    return sweep


class _Reader:
    def __init__(self, root: Node, folder: Path, problems: Problems) -> None:
        self.root, self.folder, self.problems = root, folder, problems
        self.parameters = load_catalogue().parameters
        self.top: dict[str, Node] = {}
        self.places: dict[tuple[str | None, str], Node] = {}  # by method label, and key
        self.unreadable: set[str] = set()

    def read(self, default_name: str, changed: overrides.Assignments) -> Sweep:
        problems = self.problems
        changes = overrides.parse_overrides(changed, problems)
        for change in changes:
            if not overrides.is_parameter(change):
                overrides.apply(self.root, change, self.parameters)
        items = self._items(Problems().entries(self.root, "", overrides.SECTIONS).get("plugins"))
        plugins = read_plugins([(item, self._folder(item)) for item in items], problems)
        if len(plugins) < len(items):
            problems.raise_if_any()  # what the plug-in defines would all be reported as unknown
        catalogue = load_catalogue(plugins)
        self.parameters = catalogue.parameters
        for change in filter(overrides.is_parameter, changes):
            overrides.apply(self.root, change, self.parameters)
        known = (*overrides.SECTIONS, "$schema")
        entries = problems.entries(self.root, "the sweep", known, _TOP_HINTS)
        self.top = {key: node for key, node in entries.items() if node.value is not None}

        system, grid = self._system_and_grid()
        methods = self._methods(Choice(tuple(catalogue.receivers)))
        samples, until = self._samples()
        labels = Choice(tuple(method.label for method in methods))
        baseline = self._value(self.top, "baseline", labels) if methods else None
        seed = self._value(self.top, "seed", SEED)
        sweep = Sweep(
            name=str(self._value(self.top, "name", LABEL) or default_name),
            seed=1 if seed is None else int(seed),
            system=system,
            grid=Grid(grid),
            methods=methods,
            samples=samples,
            until=until,
            baseline=None if baseline is None else str(baseline),
            dashboard=None,
            plugins=plugins,
            tables=self._tables(system, grid),
            points=[],
            notes=[],
        )
        count = math.prod(map(len, grid.values()))
        if count > MAX_POINTS or count * len(methods) > MAX_RESULTS:
            problems.add(
                self.top["grid"],
                "grid",
                f"{count:,} points × {len(methods)} methods are over the limit of {MAX_POINTS:,} "
                f"points or {MAX_RESULTS:,} results: take fewer values, or split the sweep",
            )
        elif methods:
            self._expand(sweep)
        return sweep

    def _folder(self, node: Node) -> Path:
        """Paths are relative to the sweep file; on the command line, to the current folder."""
        return Path() if node.file == overrides.ORIGIN else self.folder

    @staticmethod
    def _items(node: Node | None) -> list[Node]:
        if node is None or node.value is None:
            return []
        return node.value if isinstance(node.value, list) else [node]

    def _section(self, name: str, known: Sequence[str], hints: dict[str, str]) -> dict[str, Node]:
        node = self.top.get(name, Node(None, ""))
        entries = self.problems.entries(node, f"'{name}'", known, hints)
        self.places |= {(None, key): child for key, child in entries.items()}
        return entries

    def _value(self, entries: dict[str, Node], key: str, kind: Kind) -> Value | None:
        if key in entries:
            with self.problems.at(entries[key], key):
                return kind.read(scalar(entries[key]))
            self.unreadable.add(key)
        return None

    def _values(self, entries: dict[str, Node]) -> dict[str, Value]:
        found = {key: self._value(entries, key, self.parameters[key].kind) for key in entries}
        return {key: value for key, value in found.items() if value is not None}

    def _system_and_grid(self) -> tuple[dict[str, Value], dict[str, tuple[Value, ...]]]:
        hints = HINTS | _COUNTS | {"seed": "this belongs at the top level, and can't be swept"}
        fixed = self._section("system", list(self.parameters), hints)
        grid = {}
        for key, node in self._section("grid", list(self.parameters), hints).items():
            if key in fixed:
                self.problems.add(node, key, f"also under 'system' ({fixed[key].place}): keep one")
            if values := read_axis(key, self.parameters[key].kind, node, self.problems):
                grid[key] = values
            else:
                self.unreadable.add(key)
        return self._values(fixed), grid

    def _methods(self, names: Choice) -> list[Method]:
        items = self._items(self.top.get("methods"))
        if not 0 < len(items) <= MAX_METHODS:
            message = f"give 1 to {MAX_METHODS} methods, as in methods: [tp-ls, sp-ls]"
            self.problems.add(self.top.get("methods", self.root), "methods", message)
            return []
        own = [key for key, each in self.parameters.items() if each.group == "Method"]
        methods: dict[str, Method] = {}
        for item in items:
            entries = {"method": item}
            if isinstance(item.value, dict):
                known = ("method", "label", *own)
                entries = self.problems.entries(item, "a method", known, _METHOD_HINTS)
                if "method" not in entries:
                    self.problems.add(
                        item, "methods", "this entry needs a key such as method: tp-ls"
                    )
            name, typed = (
                self._value(entries, "method", names),
                self._value(entries, "label", LABEL),
            )
            given = {key: node for key, node in entries.items() if key in own}
            values = self._values(given)
            if name is None or len(values) < len(given):
                continue
            label = str(typed or f"{name} {assignments(values, ' ')}".strip())
            if label in methods:
                first = self.places[label, "method"].place
                self.problems.add(
                    item, "label", f"'{label}' is used at {first} too: set another label"
                )
                continue
            methods[label] = Method(label, str(name), values)
            self.places |= {(label, key): node for key, node in entries.items()}
        return list(methods.values())

    def _samples(self) -> tuple[dict[str, int], Until | None]:
        hint = dict.fromkeys(("realizations", "trials"), "say 'blocks', or 'drops' for placements")
        entries = self._section("samples", list(_COUNTS), hint)
        counts = {key: self._value(entries, key, SAMPLES) for key in ("drops", "blocks")}
        samples = {key: int(count) for key, count in counts.items() if count is not None}
        if "until" not in entries or entries["until"].value is None:
            return samples, None
        rule = self.problems.entries(
            entries["until"], "'until'", ("metric", "relative", "absolute")
        )
        if "metric" not in rule or len(rule) != 2:
            message = (
                "write {metric: ber, relative: 0.1}, or give 'absolute' in place of 'relative'"
            )
            self.problems.add(entries["until"], "until", message)
            return samples, None
        metric = self._value(rule, "metric", Choice(tuple(METRICS)))
        relative = self._value(rule, "relative", Number(0, 1, exclusive=True))
        absolute = self._value(rule, "absolute", Number(0, 1e9, exclusive=True))
        until = Until(str(metric), float(relative or 0), float(absolute or 0))
        return samples, until if metric else None

    def _tables(
        self, system: dict[str, Value], grid: dict[str, tuple[Value, ...]]
    ) -> dict[str, GainTable]:
        given = {key: (value,) for key, value in system.items()} | grid
        if "gains" not in given:
            return {}
        node, tables = self.places[None, "gains"], {}
        if "placement" not in given:
            system["placement"] = "table"
        elif "table" not in given["placement"]:
            self.problems.add(
                node, "gains", "only placement: table reads it: set that, or remove it"
            )
        users = int(given["users"][0]) if "users" in given else None
        for name in map(str, given["gains"]):
            with self.problems.at(node, "gains"):
                tables[name] = read_gains(relative_path(name, self._folder(node)), users)
        return tables

    def _expand(self, sweep: Sweep) -> None:
        for method, keys, message in points.expand(sweep):
            label = method.label if method else None
            if self.unreadable & set(keys.split()):
                continue  # the conflict is with a default that stands in for a mistyped value
            owners = [(owner, key) for owner in (label, None) for key in keys.split()]
            owner, key = next((pair for pair in owners if pair in self.places), (label, "method"))
            self.problems.add(self.places.get((owner, key), self.root), key, message)
        metrics = set(METRICS) if self.unreadable else points.available_metrics(sweep)
        if sweep.until and sweep.until.metric not in metrics:
            message = (
                f"no method here has {sweep.until.metric}: use one of {', '.join(sorted(metrics))}"
            )
            self.problems.add(self.places[None, "until"], "until", message)
        if (node := self.top.get("dashboard")) and not self.unreadable:
            sweep.dashboard = read_dashboard(
                node,
                self._folder(node),
                self.problems,
                grid=sweep.grid,
                labels=[method.label for method in sweep.methods],
                baseline=sweep.baseline,
                metrics=metrics,
            )
