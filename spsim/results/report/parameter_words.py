"""Figures name parameters in words and with units. This module holds those words."""

import re
from collections.abc import Collection, Mapping

from spsim.engine.stats.metrics import Metric
from spsim.files.kinds import Value, show

# The unit that the last word of a name stands for.
_UNITS = {"m": "m", "km": "km", "db": "dB", "dbm": "dBm", "deg": "°", "ms": "ms", "w": "W"}
_UNITS |= {"hz": "Hz", "khz": "kHz", "mhz": "MHz", "ghz": "GHz", "mw": "mW", "kmh": "km/h"}
_UNITS |= {"ns": "ns"}
_ACRONYMS = ("snr", "sinr", "sp", "tp", "bs", "ue", "adc", "ldpc", "csi", "ofdm", "dmrs")
# The words for a parameter whose name doesn't say enough.
_WORDS = {
    "users": "users per cell",
    "rician_k_db": "Rician factor",
    "data_fraction": "data share of SP power",
    "sp_power": "SP power",
    "sp_reuse": "SP pilot reuse",
    "random_share": "share of SP users",
    "min_distance_m": "minimum distance",
    "tx_power_dbm": "transmit power",
    "distance_m": "distance from own station",
    "gain_db": "gain to own station",
    "carrier_ghz": "carrier frequency",
    "array": "antenna array",
    "path_loss": "path loss model",
    "sp_data": "SP data",
    "sp_pilot_count": "SP pilots",
    "sp_stride": "SP pilot stride",
    "powers": "power allocation",
    "leave_out": "leaving out the own element",
    "area_m": "side of the area",
    "serving": "serving stations",
    "weights": "fusion weights",
}
# What follows the words in an axis's title, and what follows a value.
_SYMBOLS = {"antennas": "$M$", "antennas_per_user": "$M/K$", "users": "$K$", "cells": "$L$"}
_SYMBOLS |= {"uplink_symbols": "$C_u$", "data_fraction": r"$\rho^2$"}
_SYMBOLS |= {"pilot_symbols": r"$\tau$", "subcarriers": "$F$", "ofdm_symbols": "$T$"}
_OTHER_UNITS = {"antenna_spacing": "wavelengths", "sp_power": "× TP's"}
# These read best with the number first, as in '100 antennas'.
_COUNTS = {"antennas", "users", "cells", "symbols", "iterations", "bits"}
_COUNTS |= {"subcarriers", "stations", "pilots"}
_IN_CAPITALS = ("mr", "zf", "mmse", "ls", "dft", "4-qam", "16-qam", "64-qam", "256-qam")
_VALUES = {"iid": "i.i.d.", "3gpp-uma": "3GPP UMa", "3gpp-umi": "3GPP UMi", "p-mmse": "P-MMSE"}
_VALUES |= {f"tdl-{letter}": f"TDL-{letter.upper()}" for letter in "abc"}


def words_and_unit(name: str) -> tuple[str, str]:
    """Return what a parameter is called, and its unit. Both can be read off a plug-in's name."""
    parts = name.replace("_", " ").split() or [name]
    unit = _OTHER_UNITS.get(name, "")
    if len(parts) > 1 and parts[-1] in _UNITS:
        unit = _UNITS[parts.pop()]
    words = " ".join(part.upper() if part in _ACRONYMS else part for part in parts)
    return _WORDS.get(name, words), unit


def with_unit(name: str) -> str:
    """Return a parameter's words with its unit in brackets, as in 'cell radius (m)'."""
    words, unit = words_and_unit(name)
    return f"{words} ({unit})" if unit else words


def axis_title(name: str, metrics: Mapping[str, Metric]) -> str:
    """Return the title of an axis that shows this metric or parameter."""
    if name in metrics:
        return metrics[name].title
    title = f"{with_unit(name)} {_SYMBOLS.get(name, '')}".strip()
    return title[0].upper() + title[1:]


def value_in_words(value: Value) -> str:
    """Return a parameter's value as a figure shows it."""
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, str):
        if re.fullmatch(r"\d+x\d+", value):  # a planar array
            return value.replace("x", " × ")
        return value.upper() if value in _IN_CAPITALS else _VALUES.get(value, value)
    return show(value).replace("-", "−")


def in_words(values: Mapping[str, Value]) -> str:
    """Return a text such as 'SNR 0 dB, 100 antennas', for a facet's title or a legend."""
    return ", ".join(_phrase(name, value) for name, value in values.items())


def label_in_words(label: str, method: str, parameters: Collection[str]) -> str:
    """Return a default label such as 'tp pilot_reuse=3' in words, and any other label as it is."""
    first, *rest = label.split(" ")
    pairs = [each.partition("=") for each in rest]
    if first != method or not pairs or not all(n in parameters and text for n, _, text in pairs):
        return label
    return f"{method}, {in_words({name: _value(text) for name, _, text in pairs})}"


def _value(text: str) -> Value:
    if re.fullmatch(r"-?\d+(\.\d+)?(e[-+]\d+)?", text):
        return int(text) if text.lstrip("-").isdigit() else float(text)
    return {"True": True, "False": False}.get(text, text)


def unit_of(title: str) -> str:
    """Return the unit at the end of a metric's title, or '' if it has none."""
    found = re.search(r" \(([^()]+)\)$", title)
    return found[1] if found else ""


def _phrase(name: str, value: Value) -> str:
    (words, unit), shown = words_and_unit(name), value_in_words(value)
    if isinstance(value, str | bool):
        return f"{words}: {shown}"
    counted = [word for word in words.split() if word in _COUNTS]
    if counted and not unit and isinstance(value, int):
        return f"{shown} {words.replace(counted[0], counted[0][:-1]) if value == 1 else words}"
    return f"{words} {shown}°" if unit == "°" else f"{words} {shown} {unit}".strip()
