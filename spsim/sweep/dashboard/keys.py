"""Lists the keys that each kind of panel takes, and reads the values of styles."""

import re
from collections.abc import Callable
from functools import partial

from spsim.files.kinds import Choice
from spsim.sweep.dashboard.markers import DASHES, MARKERS, SymbolNames

_ALWAYS = ("kind", "title", "facets", "methods", "width", "x_label", "y_label")
_AXES = (*_ALWAYS, "x_limits", "y_limits", "x_ticks", "y_ticks", "legend")
_LINES = (*_AXES, "metric", "scale", "x_scale", "styles")
KEYS_OF = {
    "curves": (*_LINES, "x", "theory"),
    "bars": (*_ALWAYS, "metric", "scale", "x_limits", "x_ticks", "styles"),
    "differences": (*_LINES, "x", "baseline"),
    "cdf": _LINES,
    "heatmap": (*_ALWAYS, "metric", "scale", "x", "y"),
    "winners": (*_ALWAYS, "metric", "x", "y", "legend", "styles"),
    "users": (*_AXES, "metric", "scale", "x_scale", "x", "difference", "baseline"),
    "map": (*_AXES, "metric"),
    "grid": (*_ALWAYS, "metric", "legend"),
}
KEYS = tuple(dict.fromkeys(key for keys in KEYS_OF.values() for key in keys))

USER_AXIS = Choice(("distance_m", "gain_db"), (("distance", "distance_m"), ("gain", "gain_db")))
CORNERS = ("upper left", "upper right", "lower left", "lower right")
LEGEND = Choice(("below", "above", "right", "none", *CORNERS), (("best", "below"),))
WIDTH = Choice((1, 2), (("column", 1), ("page", 2), ("single", 1), ("double", 2)))

_MATLAB_MARKERS = {"d": "D", "+": "P", "x": "X"}


def _read_symbol(table: dict[str, SymbolNames], text: str) -> str:
    """Return Matplotlib's symbol, given that, MATLAB's symbol or a name."""
    if (symbol := _MATLAB_MARKERS.get(text, text)) in table:
        return symbol
    by_name = {names.dashboard: symbol for symbol, names in table.items()}
    return by_name[str(Choice(tuple(by_name)).read(text))]


def _read_colour(text: str) -> str:
    from matplotlib import colors

    name = f"#{text}" if re.fullmatch("[0-9a-fA-F]{6}", text) else text
    if not colors.is_color_like(name):
        raise ValueError(f"'{text}' is no colour: write a name, or '#0072B2' in quotes")
    return colors.to_hex(name)


# The reader of each key of a style.
STYLE: dict[str, Callable[[str], str]] = {
    "color": _read_colour,
    "colour": _read_colour,
    "marker": partial(_read_symbol, MARKERS),
    "dash": partial(_read_symbol, DASHES),
}
