"""Writes a sweep out in full, with all that it refers to, so that it can run again anywhere."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import yaml

from spsim.files.kinds import Value
from spsim.files.text import encodable
from spsim.model.network.channel_file import DIGEST_SUFFIX
from spsim.model.settings import ALTERNATIVES
from spsim.sweep import physical
from spsim.sweep.baseline import with_renamed_values
from spsim.sweep.model import Method, Point, Sweep
from spsim.sweep.points import given_at
from spsim.sweep.rules import rules_of

SWEEP_FILE = "sweep.yaml"


def resolved_files(sweep: Sweep) -> dict[str, bytes | Path]:
    """Return the sweep file with its defaults filled in, and its data and plug-ins, by name.

    A channel file is too large to copy, so its path stands for it.
    """
    files: dict[str, bytes | Path] = {}

    def free(name: str) -> str:
        name = encodable(name)
        while name == SWEEP_FILE or any(taken.partition("/")[0] == name for taken in files):
            name = f"_{name}"
        return name

    def keep(name: str, content: bytes | Path) -> str:
        files[name := free(name)] = content
        return name

    copies = {
        "gains": {typed: keep(table.name, table.content) for typed, table in sweep.tables.items()},
        "channels": {typed: keep(file.path.name, file.path) for typed, file in sweep.files.items()},
    }
    for typed, name in copies["channels"].items():
        files[name + DIGEST_SUFFIX] = f"{sweep.files[typed].digest}\n".encode()
    plugins = []
    for source in sweep.plugins:
        plugins.append(free(Path(source.path).resolve().name))
        for name, content in source.files.items():
            files[f"{plugins[-1]}/{name}" if source.is_folder else plugins[-1]] = content
    grid = {name: list(values) for name, values in sweep.grid.items()}
    system = _defaults(sweep) | sweep.system
    for key, names in copies.items():
        if names and key in grid:
            grid[key] = [names[str(name)] for name in grid[key]]
        elif names:
            system[key] = names[str(system[key])]

    samples: dict[str, Any] = dict(sweep.samples)
    for key in ("drops", "blocks"):
        if len(counts := {getattr(point, key) for point in sweep.points}) == 1:
            samples[key] = counts.pop()
    if sweep.until:
        samples["until"] = {key: value for key, value in asdict(sweep.until).items() if value}
    baseline, dashboard = with_renamed_values(sweep, copies)
    document = {
        "name": sweep.name,
        "seed": sweep.seed,
        "plugins": plugins,
        "system": system,
        "grid": {", ".join(names): _steps(grid, names) for names in sweep.grid.dimensions},
        "methods": list(map(_entry, sweep.methods)),
        "metrics": list(sweep.metrics),
        "skip_impossible": sweep.skip_impossible,
        "samples": samples,
        "baseline": baseline,
        "dashboard": dashboard,
    }
    filled = {key: value for key, value in document.items() if value or key == "seed"}
    text = yaml.safe_dump(filled, sort_keys=False, allow_unicode=True, default_flow_style=None)
    return files | {SWEEP_FILE: text.encode()}


def _defaults(sweep: Sweep) -> dict[str, Value]:
    """Return the defaults that all points share, and that can be stated without any effect."""
    first, *others = (_defaults_at(sweep, point) for point in sweep.points)
    left_out = {*sweep.grid, *physical.unread(sweep)}
    return {
        name: value
        for name, value in first.items()
        if name not in left_out and all(name in each and each[name] == value for each in others)
    }


def _defaults_at(sweep: Sweep, point: Point) -> dict[str, Value]:
    """Return a point's defaults, less those that its scenario refuses or something replaces."""
    given, catalogue = given_at(sweep, point.coordinates), sweep.catalogue
    rules = rules_of(given)
    own = {k: v for k, v in rules.defaults(given).items() if k in catalogue.declared}
    replaced = {*rules.foreign(given), *physical.replaced(point.system)}
    if point.table:
        replaced |= {"cells", "users", "stations"}
    if "antennas_per_user" in given or point.system.channels:
        replaced.add("antennas")
    for names in ALTERNATIVES:
        if chosen := names & {*given} or names & {*own}:
            replaced |= names - chosen
    return {k: v for k, v in (catalogue.declared_defaults | own).items() if k not in replaced}


def _steps(grid: dict[str, list[Any]], names: tuple[str, ...]) -> list[Any]:
    steps = zip(*(grid[name] for name in names), strict=True)
    return list(map(list, steps)) if names[1:] else grid[names[0]]


def _entry(method: Method) -> dict[str, Any]:
    tuned = {name: {"best": list(values)} for name, values in method.tuned.items()}
    return {"method": method.name, "label": method.label, **method.values, **tuned}
