"""Lists the features in the manual's table, each as the part of a sweep that switches it on."""

from dataclasses import dataclass, field

from docgen import ROOT
from spsim.files.kinds import Value

# The sizes are small, and suit every feature: four cells make a square, and also wrap around.
CELLS, STATIONS, USERS, ANTENNAS = 4, 4, 2, 8
_SIZES: dict[str, Value] = {"users": USERS, "antennas": ANTENNAS}
SCENARIOS: dict[str, dict[str, Value]] = {
    "cells": _SIZES | {"cells": CELLS, "uplink_symbols": 48},
    "OFDM grid": _SIZES | {"cells": CELLS, "subcarriers": 12},
    "cell-free": _SIZES | {"layout": "cell-free", "stations": STATIONS, "uplink_symbols": 48},
}


@dataclass(frozen=True, eq=False)
class Feature:
    """Describes one row of the table."""

    name: str
    # For `gains` and `channels`, a file that suits the scenario replaces the value.
    parameters: dict[str, Value] = field(default_factory=dict)
    method: str = ""  # without one, every built-in method that reads the parameters is tried
    plugin: str = ""  # a file in examples/

    @property
    def plugins(self) -> list[str]:
        return [str(ROOT / "examples" / self.plugin)] if self.plugin else []


def _setting(key: str, value: Value, **needed: Value) -> Feature:
    return Feature(f"`{key}: {str(value).lower()}`", {key: value, **needed})


def _given(key: str, value: Value, **needed: Value) -> Feature:
    return Feature(f"`{key}`", {key: value, **needed})


def _method(name: str) -> Feature:
    return Feature(f"`{name}`", method=name)


GROUPS = {
    "Layouts and gains": [
        _setting("layout", "square"),
        _setting("wrap_around", True),
        _setting("placement", "ring"),
        _given("shadowing_db", 4),
        Feature("`tx_power_dbm`", {"tx_power_dbm": 20, "path_loss": "3gpp-uma"}),
        _given("gains", "FILE", placement="table"),
    ],
    "Channels": [
        _setting("fading", "scattering"),
        _given("rician_k_db", 3),
        _given("array", f"{ANTENNAS // 2}x2"),
        _given("channels", "FILE", fading="file", placement="table"),
        Feature("a plug-in's fading", {"fading": "exponential"}, plugin="my_fading.py"),
        _given("speed_kmh", 100),
        _given("delay_spread_ns", 100),
    ],
    "Methods": [
        *map(_method, ("tp", "sp", "hybrid", "tp-evd", "sp-iterative", "tp-joint", "sp-joint")),
        Feature("a plug-in's receiver", method="tp-rzf", plugin="my_receiver.py"),
    ],
    "Estimators and combiners": [
        _setting("estimator", "mmse"),
        _setting("estimator", "perfect"),
        _setting("combiner", "zf"),
        _setting("combiner", "mmse"),
        _setting("combiner", "p-mmse"),
        _setting("processing", "local"),
    ],
    "Frames, pilots and powers": [
        _setting("sp_data", "avoid-own"),
        _setting("sp_data", "avoid-cell"),
        _setting("sp_pilots", "block-diagonal"),
        _setting("sp_pilots", "random"),
        _given("pilot_symbols", 3),
        _setting("pilot_assignment", "greedy"),
        _setting("powers", "max-min"),
    ],
    "Data and codes": [
        _setting("modulation", "gaussian"),
        _given("code_rate", 0.5),
        _setting("turbo", True, code_rate=0.5),
    ],
    "The downlink": [
        _given("downlink_snr_db", 10),
        _setting("precoder", "mmse", downlink_snr_db=10),
    ],
    "Impairments": [Feature("`impairment`", {"impairment": "adc"}, plugin="adc.py")],
}
