"""The keys of a panel, and which kinds of panel heed each."""

import re
from dataclasses import dataclass

from spsim.files.kinds import Choice, Kind, Schema, Value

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
}
KEYS = tuple(dict.fromkeys(key for keys in KEYS_OF.values() for key in keys))

USER_AXES = ("distance_m", "gain_db")
CORNERS = ("upper left", "upper right", "lower left", "lower right")
LEGEND = Choice(("below", "above", "right", "none", *CORNERS), (("best", "below"),))
WIDTH = Choice((1, 2), (("column", 1), ("page", 2), ("single", 1), ("double", 2)))

_MARKERS = {
    "circle": "o",
    "square": "s",
    "triangle": "^",
    "diamond": "D",
    "plus": "P",
    "cross": "X",
    "left": "<",
    "right": ">",
    "star": "*",
    "pentagon": "p",
    "hexagon": "h",
    "none": "",
}
_DASHES = {"solid": "-", "dashed": "--", "dashdot": "-.", "dotted": ":"}


@dataclass(frozen=True)
class _Symbol(Choice):
    """By name, or by the symbol of MATLAB and Matplotlib, which is what it gives."""

    def read(self, text: str) -> Value:
        symbols = dict(self.aliases) | {"d": "D", "+": "P", "x": "X"}
        if text in symbols.values() or symbols.get(text) in dict(self.aliases).values():
            return symbols.get(text, text)
        return symbols[str(Choice(self.options).read(text))]


class _Colour:
    def read(self, text: str) -> Value:
        from matplotlib import colors

        name = f"#{text}" if re.fullmatch("[0-9a-fA-F]{6}", text) else text
        if not colors.is_color_like(name):
            raise ValueError(f"'{text}' is no colour: write a name, or '#0072B2' in quotes")
        return colors.to_hex(name)

    def describe(self) -> str:
        return "a colour"

    def schema(self) -> Schema:
        return {"type": "string"}


STYLE: dict[str, Kind] = {
    "color": _Colour(),
    "colour": _Colour(),
    "marker": _Symbol(tuple(_MARKERS), tuple(_MARKERS.items())),
    "dash": _Symbol(tuple(_DASHES), tuple(_DASHES.items())),
}
