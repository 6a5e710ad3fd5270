"""Gives the absolute path loss of outdoor links, for any array of ground distances in metres.

With d the ground distance, Δ the station's height over the user's, D = √(d² + Δ²), f the carrier
in GHz and the breakpoint B = 4(h_s − 1)(h_u − 1)·f/0.2998, 3GPP TR 38.901 has, in dB:

    in sight, d < B    a + b·lg D + 20·lg f
    in sight, beyond   a + 40·lg D + 20·lg f − (20 − b/2)·lg(B² + Δ²)
    out of sight       a′ + b′·lg D + c′·lg f − e′·(h_u − 1.5), or the loss in sight if that is more

A link is in sight with the probability min(1, 18/d + (1 − 18/d)·exp(−d/d₀)). The microcell of
Demir, Björnson and Sanguinetti (2021) loses 30.5 + 36.7·lg D.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from spsim.kernels.arrays import Array
from spsim.model.settings import Settings

_LIGHT = 0.2998  # metres in a nanosecond
_ALWAYS_IN_SIGHT_M = 18.0
_USUAL_HEIGHT_M = 25.0


class Losses(NamedTuple):
    """Holds what a model says of some links before shadowing, in the shape of their distances."""

    in_sight_db: Array
    out_of_sight_db: Array
    sight_probability: Array


@dataclass(frozen=True)
class PathLoss:
    """Describes one absolute value of `path_loss`."""

    losses: Callable[[Settings, Array], Losses]
    station_height_m: float
    shadowing_db: float
    sight_shadowing_db: float | None = None  # None if no link is ever in sight


def height_difference_m(s: Settings) -> float:
    """Return Δ, by which a station's antennas are above a user's."""
    usual = MODELS[s.path_loss].station_height_m if s.path_loss in MODELS else _USUAL_HEIGHT_M
    return (s.station_height_m or usual) - s.user_height_m


def _microcell(s: Settings, ground: Array) -> Losses:
    loss = 30.5 + 36.7 * np.log10(np.hypot(ground, height_difference_m(s)))
    return Losses(loss, loss, np.zeros_like(loss))


def _urban(
    sight: tuple[float, float], hidden: tuple[float, ...], d0: float, s: Settings, ground: Array
) -> Losses:
    """`sight` is (a, b), and `hidden` is (a′, b′, c′, e′)."""
    rise, user, carrier = height_difference_m(s), s.user_height_m, np.log10(s.carrier_ghz)
    distance = np.log10(ground**2 + rise**2) / 2
    breakpoint_m = 4 * (user + rise - 1) * (user - 1) * s.carrier_ghz / _LIGHT
    beyond = np.maximum(distance - np.log10(np.hypot(breakpoint_m, rise)), 0)
    in_sight = sight[0] + sight[1] * distance + 20 * carrier + (40 - sight[1]) * beyond
    out = hidden[0] + hidden[1] * distance + hidden[2] * carrier - hidden[3] * (user - 1.5)
    near = _ALWAYS_IN_SIGHT_M / np.maximum(ground, _ALWAYS_IN_SIGHT_M)
    return Losses(in_sight, np.maximum(out, in_sight), near + (1 - near) * np.exp(-ground / d0))


MODELS = {
    "microcell": PathLoss(_microcell, 11.5, 4.0),
    "3gpp-uma": PathLoss(partial(_urban, (28, 22), (13.54, 39.08, 20, 0.6), 63), 25.0, 6.0, 4.0),
    "3gpp-umi": PathLoss(partial(_urban, (32.4, 21), (22.4, 35.3, 21.3, 0.3), 36), 10.0, 7.82, 4.0),
}


def losses(s: Settings, ground_m: Array) -> Losses:
    """Return the losses of links over these ground distances. `path_loss` must be in `MODELS`."""
    return MODELS[s.path_loss].losses(s, np.asarray(ground_m, float))


def spreads_db(s: Settings) -> tuple[float, float]:
    """Return the σ of the shadowing in sight, and out of sight."""
    sight = s.shadowing_db if s.sight_shadowing_db is None else s.sight_shadowing_db
    return float(sight), float(s.shadowing_db)


def draws_sight(s: Settings) -> bool:
    """Tell whether chance decides which links are in sight."""
    return s.path_loss in MODELS and MODELS[s.path_loss].sight_shadowing_db is not None


def draw_gains(s: Settings, ground_m: Array, rng: np.random.Generator) -> Array:
    """Return linear gains in the shape of the distances, each with its own sight and shadowing."""
    found, (near, far) = losses(s, ground_m), spreads_db(s)
    shadow = rng.standard_normal(np.shape(ground_m))
    in_sight = rng.random(np.shape(ground_m)) < found.sight_probability
    db = np.where(in_sight, near * shadow - found.in_sight_db, far * shadow - found.out_of_sight_db)
    return np.asarray(10 ** (db / 10))
