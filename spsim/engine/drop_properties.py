"""Works out what is known of the measured users from the gains alone."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spsim.engine.allocation_rules import Partitions
from spsim.engine.stats.measured import DropProperties
from spsim.kernels.arrays import Array
from spsim.model.allocation.base import Allocation
from spsim.model.link.precision import exceeds_double
from spsim.model.link.station import Station
from spsim.model.network.cells import Layout
from spsim.model.network.drops import Drops
from spsim.model.receivers.base import PreparedReceiver, Receiver
from spsim.model.receivers.fused.matched_filter import prediction
from spsim.model.settings import Settings


class StationProperties(NamedTuple):
    """Holds the fields of `DropProperties` that each station gives for its own users."""

    precision_exceeded: Array
    start: Array | None
    theory: Array | None
    limit: Array | None

    @classmethod
    def of(cls, station: Station, ready: PreparedReceiver, method: Receiver) -> "StationProperties":
        exceeded = np.repeat(exceeds_double(station, ready.noise_range)[:, None], station.users, 1)
        start = prediction(station)[0] if method.decides else None
        return cls(exceeded, start, ready.theory, ready.limit)


def received_sir(s: Settings, drops: Drops) -> Array:
    """Return a user's own β² over Σ β² of other cells' users [drop, measured user]."""
    foreign = np.arange(s.all_users) // s.users != np.arange(s.measured_cells)[:, None]
    gains = drops.gains[:, : s.measured_cells]
    squares = (gains / gains.max(axis=2, keepdims=True)) ** 2
    with np.errstate(divide="ignore"):
        return np.asarray(squares[:, ~foreign] / np.repeat((squares * foreign).sum(2), s.users, 1))


def drop_properties_of(
    s: Settings,
    drops: Drops,
    allocation: Allocation,
    split: Partitions | None,
    cells: Sequence[StationProperties],
) -> DropProperties:
    """Join what the measured stations found with what the drops and the allocation say."""
    measured, position = slice(s.measured_users), None
    if drops.offsets is not None:
        centres = s.cell_radius_m * np.repeat(Layout.of(s).stations, s.users)[measured]
        position = centres + drops.offsets[:, measured]
    joined = zip(StationProperties._fields, zip(*cells, strict=True), strict=True)
    return DropProperties(
        gain=drops.own[:, measured],
        sir=received_sir(s, drops.for_method(s)),
        sp=allocation.sp[:, measured],
        pilot=allocation.pilot[:, measured],
        power=allocation.mean_power[:, measured],
        position=position,
        offsets=drops.offsets if split else None,
        **{name: np.hstack(parts) for name, parts in joined if parts[0] is not None},
        **(split._asdict() if split else {}),
    )
