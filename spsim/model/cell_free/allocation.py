"""Says which stations serve each user, on frames whose users share pilots."""

from dataclasses import dataclass

import numpy as np

from spsim.kernels.arrays import Array
from spsim.model.allocation.base import Allocation
from spsim.model.allocation.frame import Frame
from spsim.model.allocation.pilots import pilot_symbols, silent_symbols
from spsim.model.settings import Settings
from spsim.model.theory.power import optimal_data_fraction


@dataclass(frozen=True)
class ClusterAllocation(Allocation):
    """Adds each user's cluster, which is the set of stations that serve it. It holds one drop."""

    serves: Array  # whether a station is in a user's cluster [station, n]

    def __post_init__(self) -> None:
        """Accept shared pilots, which no cell does."""


def masters(gains: Array) -> Array:
    """Return each user's strongest station [n], from β [station, n]."""
    return np.asarray(gains.argmax(axis=0))


def clusters(serving: int | str, gains: Array, pilots: Array) -> Array:
    """Return whether each station serves each user [station, n], from β [station, n]."""
    serves, (stations, users) = np.full(gains.shape, serving == "all"), map(np.arange, gains.shape)
    if isinstance(serving, int):
        serves[np.argsort(-gains, axis=0, kind="stable")[:serving], users] = True
    elif serving == "per-pilot":
        serves[masters(gains), users] = True
        for pilot in np.unique(pilots):
            serves[stations, np.where(pilots == pilot, gains, -1).argmax(axis=1)] = True
    return serves


def sp_pilot_count(kind: str, s: Settings) -> int:
    """Return P, the number of pilots that SP users share."""
    return s.sp_pilot_count or s.uplink_symbols - pilot_symbols(kind, s)


def frame_of(kind: str, s: Settings, sp_users: int) -> Frame:
    """Return the frame of this kind. In (31), M is `antennas` and LK is min(`sp_users`, C)."""
    training = pilot_symbols(kind, s)
    symbols, fraction = s.uplink_symbols - training, 0.5 if kind == "tp" else s.data_fraction
    if isinstance(fraction, str):
        users = min(sp_users, symbols)
        exact = fraction == "exact" and users > 1  # the exact split needs two users
        fraction = optimal_data_fraction(
            antennas=s.antennas, all_users=users, symbols=symbols, exact=exact
        )
    most = min(s.users, training + min(sp_users, sp_pilot_count(kind, s)))
    boost = 10 ** (s.pilot_boost_db / 10)
    return Frame(training, symbols, fraction, symbols, most, boost, silent_symbols(s))
