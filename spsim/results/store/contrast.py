"""Finds the settings in which launches differ, so that a list can tell them apart."""

from collections.abc import Iterator, Sequence
from typing import Any

import yaml

from spsim.files.kinds import show
from spsim.model.settings import DEFAULTS
from spsim.results.store.launches import Launch


def _short(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_short(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        shown = value if len(value) < 6 else [value[0], value[1], "…", value[-1]]
        return f"[{', '.join(map(_short, shown))}]"
    return show(value)


def _entries(launch: Launch) -> Iterator[tuple[str, Any]]:
    try:
        sweep = yaml.safe_load(launch.sweep_file.read_bytes())
        yield "seed", sweep["seed"]
    except (OSError, yaml.YAMLError, TypeError, KeyError):
        return
    for section in ("system", "grid", "samples"):
        yield from sweep.get(section, {}).items()
    yield "methods", [method["label"] for method in sweep["methods"]]
    for method in sweep["methods"]:
        yield from ((f"{method['label']}: {k}", v) for k, v in method.items() if k != "label")
    yield "metrics", sweep.get("metrics")


def _with_defaults(entries: dict[str, Any]) -> dict[str, Any]:
    """Fill in the defaults that a stored sweep lacks, unless something there replaces them."""
    replaced = {
        "snr_db": "tx_power_dbm" in entries,
        "antennas": "array" in entries or "antennas_per_user" in entries,
        "shadowing_db": entries.get("path_loss", "exponent") != "exponent",
    }
    return {name: value for name, value in DEFAULTS.items() if not replaced.get(name)} | entries


def contrasts(launches: Sequence[Launch]) -> list[str]:
    """Return a text such as 'seed=2, users=10' for each launch, of the settings that differ."""
    every = [_with_defaults(dict(_entries(launch))) for launch in launches]
    keys = [
        key
        for key in dict.fromkeys(key for each in every for key in each)
        if len({repr(each.get(key)) for each in every if _applies_to(each, key)}) > 1
    ]
    return [
        ", ".join(f"{k}={_short(each[k])}" for k in keys if each.get(k) is not None)
        for each in every
    ]


def _applies_to(entries: dict[str, Any], key: str) -> bool:
    """Tell whether a launch has this key's method, or the key belongs to no method."""
    return ": " not in key or key.rpartition(": ")[0] in entries.get("methods", ())
