"""What every receiver provides."""

from collections.abc import Callable
from dataclasses import dataclass

from spsim.kernels.arrays import Array
from spsim.model.link.observation import Observation
from spsim.model.link.station import Station
from spsim.model.settings import Settings


@dataclass(frozen=True)
class Detection:
    """A receiver's output for the cell's own users."""

    symbols: Array  # x̃, scaled as the data is [block, user, data symbol]
    channels: Array  # ĥ [block, row, user]; NaN where a plug-in gives none
    error: Array | None = None  # e: the power of x̃ − x that it expects, at any scale [block, user]


@dataclass(frozen=True)
class PreparedReceiver:
    """A receiver made ready for one station's drops: all that depends on the gains alone."""

    detect: Callable[[Observation], Detection]
    slots: Array | int  # how many slots it needs estimated, in each drop or in all
    precise: Array  # whether it needs double precision [drop]
    whole: bool = False  # it needs Y itself, with all its rows
    products: bool = True  # it needs Ĥ₀ᴴY and Ĥ₀ᴴĤ₀
    mmse: Callable[[Observation], Array] | None = None  # the MMSE combiners [block, row, user]
    noise_range: float = 1e25  # how far the noise can lie below the signal, in double precision
    theory: Array | None = None  # the predicted SINR [drop, user]
    limit: Array | None = None  # the same as M → ∞


@dataclass(frozen=True, kw_only=True)
class Receiver:
    """A method of a sweep."""

    frame: str  # 'tp', 'sp' or 'hybrid'
    prepare: Callable[[Station, Settings], PreparedReceiver]
    matched: bool = True  # with combiner 'mr' it is a matched filter, so the paper's SINR applies
    linear: bool = False  # it has every combiner and precoder
    decides: bool = False  # it feeds back QAM decisions
    full_antennas: bool = False  # it is given all M antennas, so its cost grows with M
    theory: bool = False  # as a matched filter, its plans have this
    limit: bool = False
    effort: float = 1.0  # a rough time relative to sp-ls, to size the first shards
