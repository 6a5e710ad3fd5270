"""Defines what every receiver provides."""

from collections.abc import Callable
from dataclasses import dataclass

from spsim.kernels.arrays import Array
from spsim.model.link.observation import Observation
from spsim.model.link.station import Station
from spsim.model.settings import Settings


@dataclass(frozen=True)
class Detection:
    """Holds a receiver's output for the cell's own users."""

    symbols: Array  # x̃, scaled as the data is, and 0 where there is none [block, user, data symbol]
    channels: Array  # ĥ [block, row, user]; NaN where a plug-in gives none
    # e: the power of x̃ − x that it expects, at any scale [block, user] or [block, user, symbol]
    error: Array | None = None


@dataclass(frozen=True)
class PreparedReceiver:
    """Holds a receiver for one station's drops, with all work done that depends on gains alone.

    What `detect` gives for a block must not depend on the other blocks of its batch.
    """

    detect: Callable[[Observation], Detection]
    slots: Array | int  # how many slots it needs estimated, in each drop or in all
    precise: Array  # whether it needs double precision [drop]
    needs_full_block: bool = False  # it needs Y itself, with all its rows
    needs_products: bool = True  # it needs Ĥ₀ᴴY and Ĥ₀ᴴĤ₀
    mmse: Callable[[Observation], Array] | None = None  # the MMSE combiners [block, row, user]
    noise_range: float = 1e25  # how far the noise can lie below the signal, in double precision
    theory: Array | None = None  # the predicted SINR [drop, user]
    limit: Array | None = None  # the same as M → ∞


@dataclass(frozen=True, kw_only=True)
class Receiver:
    """Describes one method of a sweep: its kind of frame, and how to prepare its receiver."""

    frame: str  # 'tp', 'sp' or 'hybrid'
    prepare: Callable[[Station, Settings], PreparedReceiver]
    matched: bool = True  # with combiner 'mr' it is a matched filter, so the paper's SINR applies
    linear: bool = False  # it has every combiner and precoder
    decides: bool = False  # it feeds back QAM decisions
    full_antennas: bool = False  # it is given all M antennas, so its cost grows with M
    batched: bool = False  # a plug-in takes many blocks in one call
    theory: bool = False  # as a matched filter, it predicts its SINR
    limit: bool = False  # and that SINR's limit as M → ∞
    effort: float = 1.0  # a rough time relative to sp-ls, to size the first shards
