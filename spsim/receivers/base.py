"""What every receiver provides."""

from collections.abc import Callable
from dataclasses import dataclass, field

from spsim.arrays import Array
from spsim.link.observation import Observation
from spsim.link.station import Station
from spsim.settings import Settings


@dataclass(frozen=True)
class Detection:
    """A receiver's output for the cell's own users."""

    symbols: Array  # x̃, scaled as the data is [block, user, data symbol]
    channels: Array  # ĥ [block, row, user]; NaN where a plug-in gives none


@dataclass(frozen=True)
class Plan:
    """A receiver made ready for one station's drops: all that depends on the gains alone."""

    detect: Callable[[Observation], Detection]
    slots: Array | int  # how many slots it needs estimated, in each drop or in all
    whole: bool = False  # it needs Y itself, with all its rows
    predicted: dict[str, Array] = field(default_factory=dict)  # linear SINRs [drop, user]


@dataclass(frozen=True, kw_only=True)
class Receiver:
    """A method of a sweep."""

    frame: str  # 'tp', 'sp' or 'hybrid'
    prepare: Callable[[Station, Settings], Plan]
    reads: tuple[str, ...] = ()  # its parameters, besides those of its frame
    matched: bool = True  # with combiner 'mr' it is a matched filter, so the paper's SINR applies
    decides: bool = False  # it feeds back QAM decisions
    full_antennas: bool = False  # it is given all M antennas, so its cost grows with M
    predicts: tuple[str, ...] = ()  # the keys of `Plan.predicted`, with combiner 'mr'
    effort: float = 1.0  # a rough time relative to sp-ls, to size the first shards
