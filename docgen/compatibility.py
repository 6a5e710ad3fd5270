"""Finds out which features go together, by loading a small sweep for each one and each pair."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path

import numpy as np

from docgen.features import ANTENNAS, CELLS, SCENARIOS, STATIONS, USERS, Feature
from spsim.engine.plugins.catalogue import Catalogue
from spsim.errors import SweepError
from spsim.files.kinds import Value
from spsim.sweep.load import load_sweep

_SAMPLES = {"drops": 1, "blocks": 20}


def _write_files(scenario: str, folder: Path) -> dict[str, Value]:
    """Write a gain table and a channel file that suit a scenario, and return their paths."""
    gains = np.repeat(0.1 + np.eye(CELLS)[..., None], USERS, axis=2)  # [station, cell, user]
    shape = 1, _SAMPLES["blocks"], CELLS, ANTENNAS, CELLS, USERS
    phases = np.exp(2j * np.pi * np.random.default_rng(1).random(shape))
    np.save(folder / "channels.npy", phases * np.sqrt(gains)[:, None])
    if scenario == "cell-free":
        gains = np.linspace(0.1, 1, STATIONS * USERS).reshape(STATIONS, USERS)
    np.savez(folder / "gains.npz", beta=gains, angle_deg=30 * gains)
    return {"gains": str(folder / "gains.npz"), "channels": str(folder / "channels.npy")}


@cache
def _catalogue(feature: Feature) -> Catalogue:
    """Return the catalogue that has this feature's method."""
    return load_sweep({"plugins": feature.plugins or None, "methods": [feature.method]}).catalogue


def _readers(feature: Feature, catalogue: Catalogue) -> list[str]:
    """Return the methods that ignore none of a feature's parameters."""
    keys = {key for key in feature.parameters if catalogue.parameters[key].group == "Method"}
    return [method for method in catalogue.receivers if keys <= set(catalogue.reads(method, ()))]


def _merged(parts: Iterable[dict[str, Value]]) -> dict[str, Value] | None:
    """Return all these parameters together, or None if one of them would have two values."""
    found: dict[str, Value] = {}
    for part in parts:
        if any(found.setdefault(key, value) != value for key, value in part.items()):
            return None
    return found


class Compatibility:
    """Asks a sweep's checks about features in one scenario. It keeps data files in `folder`."""

    def __init__(self, scenario: str, folder: Path) -> None:
        self._system, self._files = SCENARIOS[scenario], _write_files(scenario, folder)
        self._accepting: dict[Feature, list[str]] = {}

    def methods(self, feature: Feature) -> list[str]:
        """Return the methods that can run with a feature. With none, the scenario lacks it."""
        if feature not in self._accepting:
            tried = [feature.method] if feature.method else _readers(feature, Catalogue())
            self._accepting[feature] = [each for each in tried if self._loads(each, feature)]
        return self._accepting[feature]

    def clash(self, first: Feature, second: Feature) -> bool:
        """Tell whether the checks refuse two features that one method could be given together."""
        if second.method:
            first, second = second, first
        if second.method or _merged([first.parameters, second.parameters]) is None:
            return False  # they are two values of one key
        having = _readers(second, _catalogue(first)) if first.method else self.methods(second)
        shared = [each for each in self.methods(first) if each in having]
        return bool(shared) and not any(self._loads(each, first, second) for each in shared)

    def _loads(self, method: str, *features: Feature) -> bool:
        system = _merged([self._system, *(each.parameters for each in features)])
        if system is None:
            return False
        system |= {key: path for key, path in self._files.items() if key in system}
        sweep = {"system": system, "methods": [method], "samples": _SAMPLES}
        try:
            load_sweep(sweep | {"plugins": [p for each in features for p in each.plugins] or None})
        except SweepError:
            return False
        return True
