"""Reads a sweep and checks all of it. Its problems are reported together."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from spsim.engine.plugins.catalogue import load_catalogue
from spsim.engine.plugins.source import Source
from spsim.errors import SweepError
from spsim.files.bundled import locate
from spsim.files.grid_axes import MAX_POINTS
from spsim.files.kinds import FLAG
from spsim.files.nodes import Node, Problems, from_python, scalar
from spsim.files.text import encodable, find
from spsim.files.yaml_reader import read_file
from spsim.model.settings import DECLARED, HINTS
from spsim.sweep import data_files, overrides, points, sections
from spsim.sweep.baseline import read_baseline
from spsim.sweep.dashboard.reader import PanelContext, metrics_in, read_dashboard
from spsim.sweep.entries import Entries, folder_of, items
from spsim.sweep.excerpt import Excerpt
from spsim.sweep.grid import Grid
from spsim.sweep.keys import LABEL, SECTIONS, SEED
from spsim.sweep.metric_names import percentile_meant
from spsim.sweep.metrics import available_metrics, metric_conflicts
from spsim.sweep.model import Sweep
from spsim.sweep.notes import notes
from spsim.sweep.plugin_files import read_plugins
from spsim.sweep.trial import trial_conflicts

MAX_RESULTS = 200_000  # points × candidates

SweepSource = str | os.PathLike[str] | Mapping[str, Any]

_TOP_HINTS = (
    HINTS
    | sections.SAMPLE_HINTS
    | dict.fromkeys(DECLARED, "a parameter belongs under 'system', or under 'grid' to sweep it")
)


def load_sweep(
    source: SweepSource, changed: overrides.Assignments = (), *, excerpt: bool = False
) -> Sweep:
    """Return a checked sweep with its points, or raise a SweepError that lists every problem.

    `source` is a file, a bundled sweep's name or a dict, and `changed` is what `--set` gives.
    With `excerpt`, a very large sweep gets only some of its points and candidates.
    """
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
    plugins = _apply_overrides(root, folder, changed, problems)
    found = problems.entries(root, "the sweep", (*SECTIONS, "$schema"), _TOP_HINTS)
    top = {key: node for key, node in found.items() if node.value is not None}
    entries = Entries(root, top, folder, load_catalogue(plugins).parameters, problems)
    sweep = _read(entries, name, plugins)
    count, candidates = sweep.grid.size, len(sweep.candidates)
    if count > MAX_POINTS or count * candidates > MAX_RESULTS:
        size = f"{count:,} points × {candidates} methods"
        limit = f"the limit of {MAX_POINTS:,} points or {MAX_RESULTS:,} results"
        message = f"{size} are over {limit}: take fewer values, or split the sweep"
        problems.add(top["grid"], "grid", message)
    elif sweep.methods:
        sweep.excerpt = Excerpt.of(count, candidates) if excerpt else None
        _add_points(entries, sweep)
    try:
        problems.raise_if_any()
    except SweepError:
        if not sweep.excerpt:
            raise
        return load_sweep(source, changed)  # only the whole sweep shows which problems are real
    sweep.notes = [encodable(note) for note in (*sweep.notes, *notes(sweep))]
    return sweep


def _apply_overrides(
    root: Node, folder: Path, changed: overrides.Assignments, problems: Problems
) -> tuple[Source, ...]:
    """Apply the changes, and return the plug-ins, on which a parameter's meaning can depend."""
    changes = overrides.parse_overrides(changed, problems)
    for change in changes:
        if not overrides.is_parameter(change):
            overrides.apply(root, change, {})
    listed = items(Problems().entries(root, "", SECTIONS).get("plugins"))
    plugins = read_plugins([(item, folder_of(item, folder)) for item in listed], problems)
    if len(plugins) < len(listed):
        problems.raise_if_any()  # what the plug-in defines would all be reported as unknown
    for change in filter(overrides.is_parameter, changes):
        overrides.apply(root, change, load_catalogue(plugins).parameters)
    return plugins


def _read(e: Entries, default_name: str, plugins: tuple[Source, ...]) -> Sweep:
    catalogue = load_catalogue(plugins)
    system, tuned = sections.read_system(e)
    grid = sections.read_grid(e)
    methods = sections.read_methods(e, catalogue, tuned)
    metrics = _metric_names(e, catalogue.metric_names)
    samples, until = sections.read_samples(e, metrics)
    baseline = _baseline(e, [method.label for method in methods], grid)
    seed = e.value(e.top, "seed", SEED)
    return Sweep(
        name=encodable(str(e.value(e.top, "name", LABEL) or default_name)),
        seed=1 if seed is None else int(seed),
        system=system,
        grid=grid,
        methods=methods,
        metrics=sections.read_metrics(e, metrics),
        samples=samples,
        until=until,
        skip_impossible=bool(e.value(e.top, "skip_impossible", FLAG)),
        baseline=baseline,
        plugins=plugins,
        tables=data_files.read_gain_tables(e, system, grid),
        files=data_files.read_channel_files(e, system, grid),
    )


def _metric_names(e: Entries, listed: Collection[str]) -> list[str]:
    """Return the listed metrics, and the percentiles that `metrics` and `until` name."""
    rule = e.top.get("samples")
    for key in ("until", "metric"):
        rule = rule and Problems().entries(rule, "", (key,)).get(key)
    typed = [("metrics", node) for node in items(e.top.get("metrics"))]
    names = list(listed)
    for key, node in [*typed, *([("metric", rule)] if rule else [])]:
        if isinstance(node.value, str) and not find(node.value, listed):
            try:
                names += filter(None, [percentile_meant(node.value)])
            except ValueError as error:
                e.refuse(key, str(error), node)
                names.append(node.value)  # so that it is refused only once
    return names


def _baseline(e: Entries, labels: list[str], grid: Grid) -> str | None:
    if not (labels and (node := e.top.get("baseline"))):
        return None
    with e.problems.at(node, "baseline"):
        typed = scalar(node)
        if find(typed.partition("=")[0], e.unreadable):
            return None  # that axis was refused
        return read_baseline(typed, labels, grid)
    e.unreadable.add("baseline")
    return None


def _add_points(e: Entries, sweep: Sweep) -> None:
    # A panel can switch a metric on, so the dashboard is read before the points and after them.
    drawn = metrics_in(_dashboard(e, sweep, sweep.catalogue.metric_names, Problems()))
    stopping = [sweep.until.metric] if sweep.until else []
    sweep.named = frozenset([*sweep.metrics, *stopping, *drawn]) - set(sweep.catalogue.metrics)
    conflicts = list(points.expand(sweep))
    if not (e.unreadable or conflicts):
        conflicts += [*metric_conflicts(sweep), *trial_conflicts(sweep)]
    for method, keys, message in conflicts:
        label = method.label if method else None
        if e.unreadable & set(keys.split()):
            continue  # the conflict is with a default that stands in for a mistyped value
        owners = [(owner, key) for owner in (label, None) for key in keys.split()]
        owner, key = next((pair for pair in owners if pair in e.places), (label, "method"))
        e.problems.add(e.places.get((owner, key), e.root), key, message)
    if not e.unreadable:
        sweep.dashboard = _dashboard(e, sweep, available_metrics(sweep), e.problems)


def _dashboard(
    e: Entries, sweep: Sweep, metrics: Collection[str], problems: Problems
) -> dict[str, Any] | None:
    if not (node := e.top.get("dashboard")):
        return None
    context = PanelContext(
        grid=sweep.grid,
        labels=[method.label for method in sweep.methods],
        baseline=sweep.baseline,
        metrics=metrics,
        own_metrics=sweep.catalogue.metrics,
        positions=not sweep.points or any(p.system.placement != "table" for p in sweep.points),
        slots=not sweep.points or any(p.system.subcarriers for p in sweep.points),
    )
    return read_dashboard(node, folder_of(node, e.folder), problems, context)
