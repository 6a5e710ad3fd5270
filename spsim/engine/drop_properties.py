"""What is known of the measured users from the gains alone."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spsim.engine.allocate import Partitions
from spsim.engine.stats.measured import DropProperties
from spsim.kernels.arrays import Array
from spsim.model.allocation.frame import Frame
from spsim.model.link.precision import exceeds_double
from spsim.model.link.station import Station
from spsim.model.network.cells import Layout
from spsim.model.network.drops import Drops
from spsim.model.receivers.base import PreparedReceiver
from spsim.model.receivers.ls import prediction
from spsim.model.settings import Settings


class StationProperties(NamedTuple):
    """The fields of `DropProperties` that each station gives for its own users."""

    precision_exceeded: Array
    start: Array | None
    theory: Array | None
    limit: Array | None

    @classmethod
    def of(cls, station: Station, plan: PreparedReceiver, decides: bool) -> "StationProperties":
        precision_exceeded = np.repeat(
            exceeds_double(station, plan.noise_range)[:, None], station.users, axis=1
        )
        return cls(
            precision_exceeded, prediction(station)[0] if decides else None, plan.theory, plan.limit
        )


def received_sir(s: Settings, drops: Drops) -> Array:
    """A user's own β² over Σ β² of other cells' users [drop, measured user]."""
    foreign = np.arange(s.all_users) // s.users != np.arange(s.measured_cells)[:, None]
    gains = drops.gains[:, : s.measured_cells]
    squares = (gains / gains.max(axis=2, keepdims=True)) ** 2
    with np.errstate(divide="ignore"):
        return np.asarray(squares[:, ~foreign] / np.repeat((squares * foreign).sum(2), s.users, 1))


def drop_properties_of(
    s: Settings,
    drops: Drops,
    frame: Frame,
    split: Partitions | None,
    cells: Sequence[StationProperties],
) -> DropProperties:
    measured, position = slice(s.measured_users), None
    if drops.offsets is not None:
        centres = s.cell_radius_m * np.repeat(Layout.of(s).stations, s.users)[measured]
        position = centres + drops.offsets[:, measured]
    joined = zip(StationProperties._fields, zip(*cells, strict=True), strict=True)
    return DropProperties(
        gain=drops.own[:, measured],
        sir=received_sir(s, drops),
        sp=frame.sp[:, measured],
        position=position,
        offsets=drops.offsets if split else None,
        **{name: np.hstack(parts) for name, parts in joined if parts[0] is not None},
        **(split._asdict() if split else {}),
    )
