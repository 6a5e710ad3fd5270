"""How figures look: an IEEE column's size and type, and a colour and marker for each method."""

import re
import textwrap
from dataclasses import dataclass
from typing import Any

from spsim.stats.metrics import METRICS

COLUMN_INCHES, PAGE_INCHES = 3.5, 7.16
RC: dict[Any, Any] = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.titlesize": 9,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.linewidth": 0.6,
    "grid.color": "0.88",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.8,
    "hatch.linewidth": 0.5,
    "pdf.fonttype": 42,  # IEEE refuses Type 3 fonts
    "text.usetex": False,
}

# Okabe and Ito's colours for colour-blind readers, less the yellow, then some of Paul Tol's.
_COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#000000",
    "#56B4E9",
    "#882255",
    "#999933",
    "#332288",
    "#777777",
)
# Markers tell methods apart in grey. The triangle that points down is kept for upper bounds.
_MARKERS = ("o", "s", "^", "D", "P", "X", "<", ">", "*", "p", "h")
_USUAL = ("tp-ls", "sp-ls", "sp-iterative", "hybrid", "tp-evd", "sp-joint", "tp-joint")

_AXES = {
    "antennas": "Antennas $M$",
    "antennas_per_user": "Antennas per user $M/K$",
    "users": "Users per cell $K$",
    "cells": "Cells $L$",
    "uplink_symbols": "Uplink symbols $C_u$",
    "snr_db": "SNR (dB)",
    "data_fraction": r"Data share of SP power $\rho^2$",
    "sp_power": "SP power (relative to TP)",
    "sp_radius_m": "SP radius (m)",
}


@dataclass(frozen=True)
class Look:
    colour: str
    marker: str
    filled: bool

    def line(self) -> dict[str, Any]:
        face = self.colour if self.filled else "white"
        return {"color": self.colour, "marker": self.marker, "markerfacecolor": face}


def looks(labels: list[str], methods: list[str]) -> dict[str, Look]:
    """The first curve of a built-in method looks the same in every sweep."""
    slots = {methods.index(name): slot for slot, name in enumerate(_USUAL) if name in methods}
    # Others borrow the look of an absent method only once the unreserved ones are used up.
    order = [*range(len(_USUAL), len(_MARKERS)), *range(len(_USUAL) + len(labels) + 4)]
    free = (slot for slot in dict.fromkeys(order) if slot not in slots.values())
    found = {}
    for i, label in enumerate(labels):
        slot = slots[i] if i in slots else next(free)
        lap = slot // len(_COLOURS)  # a colour that comes again has another marker
        marker = _MARKERS[(slot + 3 * lap) % len(_MARKERS)]
        found[label] = Look(_COLOURS[slot % len(_COLOURS)], marker, filled=lap % 2 == 1)
    return found


def literal(text: str, width: int = 44) -> str:
    """A user's text, wrapped, and safe from being read as mathematics."""
    return textwrap.fill(re.sub(r"[\x00-\x1f]", " ", text), width).replace("$", r"\$")


def axis_title(name: str) -> str:
    """With its unit."""
    if name in METRICS:
        return METRICS[name].title
    match = re.fullmatch(r"(.+?)(?:_(m|db|deg))?", name)
    assert match
    unit = {"m": " (m)", "db": " (dB)", "deg": " (°)", None: ""}[match[2]]
    return _AXES.get(name, literal(match[1].replace("_", " ").capitalize()) + unit)
