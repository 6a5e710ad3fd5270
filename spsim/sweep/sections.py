"""Reads the sections `system`, `grid`, `methods`, `metrics` and `samples` of a sweep."""

import math
from collections.abc import Collection

from spsim.engine.plugins.catalogue import Catalogue
from spsim.files.grid_axes import is_best, read_axis, read_paired
from spsim.files.kinds import FLAG, Choice, Number, Value
from spsim.files.nodes import Node
from spsim.files.text import find
from spsim.files.unknown_keys import unknown_key
from spsim.model.settings import HINTS, SHARED
from spsim.sweep.entries import Entries, items
from spsim.sweep.grid import Grid
from spsim.sweep.keys import COUNT_KEYS, LABEL, PARAMETERS_PAGE, SAMPLE_KEYS, SAMPLES
from spsim.sweep.model import Choices, Method, Until, assignments

MAX_METHODS, MAX_CANDIDATES = 100, 1000

SAMPLE_HINTS = dict.fromkeys(SAMPLE_KEYS, "this belongs under 'samples'")
_HINTS = HINTS | SAMPLE_HINTS | {"seed": "this belongs at the top level, and can't be swept"}
_METHOD_HINTS = HINTS | dict.fromkeys(
    SHARED, "all methods share this parameter: move it to 'system' or 'grid'"
)


def read_system(e: Entries) -> tuple[dict[str, Value], Choices]:
    """Return the parameters under `system` that have one value, and those that are tuned."""
    return e.values(e.section("system", list(e.parameters), _HINTS))


def read_grid(e: Entries) -> Grid:
    """Return the grid.

    A key such as 'users, antennas' pairs those axes. Call this after `read_system`, so that a
    parameter in both sections is noticed.
    """
    written = e.top["grid"].value if "grid" in e.top else None
    groups = [key for key in written if "," in key] if isinstance(written, dict) else []
    taken = {name: node for (_, name), node in e.places.items()}
    axes: Choices = {}
    paired = []
    for key, node in e.section("grid", [*e.parameters, *groups], _HINTS).items():
        names = [_parameter(e, typed.strip(), node) for typed in key.split(",")]
        if not all(names):
            continue
        for name in names:
            if name in taken:
                part = "grid" if name in axes or names.count(name) > 1 else "system"
                e.problems.add(node, name, f"also under '{part}' ({taken[name].place}): keep one")
            taken[name] = e.places[None, name] = node
        kinds = [e.parameters[name].kind for name in names]
        if is_best(node):
            e.refuse(key, "best belongs on a method, or under 'system' for all methods", node)
        elif key in groups and (columns := read_paired(names, kinds, node, e.problems)):
            axes |= zip(names, columns, strict=True)
            paired.append(names)
        elif key not in groups and (values := read_axis(key, kinds[0], node, e.problems)):
            axes[key] = values
        else:
            e.unreadable |= set(names)
    return Grid(axes, paired)


def _parameter(e: Entries, typed: str, node: Node) -> str:
    if not (name := find(typed, e.parameters)):
        e.refuse(typed, unknown_key(typed, "'grid'", e.parameters, PARAMETERS_PAGE), node)
    return name or ""


def read_methods(e: Entries, catalogue: Catalogue, for_all: Choices) -> list[Method]:
    """Return the sweep's methods.

    `for_all` holds the parameters that `system` tunes, and each method tunes those of them that it
    reads and doesn't set itself.
    """
    listed = items(e.top.get("methods"))
    if not 0 < len(listed) <= MAX_METHODS:
        message = f"give 1 to {MAX_METHODS} methods, as in methods: [tp-ls, sp-ls]"
        e.problems.add(e.top.get("methods", e.root), "methods", message)
        return []
    own = [key for key, each in e.parameters.items() if each.group == "Method"]
    methods: dict[str, Method] = {}
    for item in listed:
        entries = {"method": item}
        if isinstance(item.value, dict):
            known = ("method", "label", *own)
            entries = e.problems.entries(item, "a method", known, _METHOD_HINTS, PARAMETERS_PAGE)
            if "method" not in entries:
                e.problems.add(item, "methods", "this entry needs a key such as method: tp-ls")
        name = e.value(entries, "method", Choice(tuple(catalogue.receivers)))
        typed = e.value(entries, "label", LABEL)
        given = {key: node for key, node in entries.items() if key in own}
        values, tuned = e.values(given)
        if name is None or len(values) + len(tuned) < len(given):
            continue
        shown = {key: values.get(key, "best") for key in given}
        label = str(typed or f"{name} {assignments(shown, ' ')}".strip())
        read = set(catalogue.reads(str(name), catalogue.every_rule(str(name))))
        tuned |= {key: each for key, each in for_all.items() if key in read - set(given)}
        if label in methods:
            first = e.places[label, "method"].place
            e.problems.add(item, "label", f"'{label}' is used at {first} too: set another label")
        elif (count := math.prod(map(len, tuned.values()))) > MAX_CANDIDATES:
            message = f"{count:,} candidates are over the limit of {MAX_CANDIDATES:,}: try fewer"
            e.problems.add(item, "best", message)
        else:
            methods[label] = Method(label, str(name), values, tuned)
            e.places |= {(label, key): node for key, node in entries.items()}
    return list(methods.values())


def read_metrics(e: Entries, known: Collection[str]) -> tuple[str, ...]:
    """Return the names under `metrics`, each once."""
    found = []
    for item in items(e.top.get("metrics")):
        e.places[None, "metrics"] = e.top["metrics"]
        found.append(e.value({"metrics": item}, "metrics", Choice(tuple(known))))
    return tuple(dict.fromkeys(str(name) for name in found if name is not None))


def read_samples(e: Entries, metrics: Collection[str]) -> tuple[dict[str, int], Until | None]:
    """Return the counts and the flag under `samples`, and the stopping rule `until` if any."""
    hint = dict.fromkeys(("realizations", "trials"), "say 'blocks', or 'drops' for placements")
    entries = e.section("samples", SAMPLE_KEYS, hint)
    counts = {key: e.value(entries, key, SAMPLES) for key in COUNT_KEYS}
    samples = {key: int(count) for key, count in counts.items() if count is not None}
    if e.value(entries, "prune", FLAG):
        samples["prune"] = True
    if "until" not in entries or entries["until"].value is None:
        return samples, None
    rule = e.problems.entries(entries["until"], "'until'", ("metric", "relative", "absolute"))
    if "metric" not in rule or len(rule) != 2:
        message = "write {metric: ber, relative: 0.1}, or give 'absolute' in place of 'relative'"
        e.problems.add(entries["until"], "until", message)
        return samples, None
    metric = e.value(rule, "metric", Choice(tuple(metrics)))
    relative = e.value(rule, "relative", Number(0, 1, exclusive=True))
    absolute = e.value(rule, "absolute", Number(0, 1e9, exclusive=True))
    until = Until(str(metric), float(relative or 0), float(absolute or 0))
    return samples, until if metric else None
