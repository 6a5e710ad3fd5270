"""Declares the parameters that describe a network in physical units."""

import re
from dataclasses import dataclass

from spsim.files.kinds import Choice, Number, Schema, Value
from spsim.files.text import plain
from spsim.model.parameters.base import channel, link, network

_PATH_LOSS = Choice(
    ("exponent", "microcell", "3gpp-uma", "3gpp-umi"), (("uma", "3gpp-uma"), ("umi", "3gpp-umi"))
)
_SHAPE = "([1-9][0-9]{0,3}) ?[xX×*] ?([1-9][0-9]{0,3})"


def array_shape(text: str) -> tuple[int, int]:
    """Return the columns and rows in a text such as '8x4', or raise a ValueError."""
    if not (found := re.fullmatch(_SHAPE, plain(text))):
        raise ValueError(
            f"'{text}' is not the shape of an array: write columns x rows, each from 1 to 9999, "
            "such as 8x4"
        )
    return int(found[1]), int(found[2])


@dataclass(frozen=True)
class ArrayShape:
    """This kind takes the columns and rows of a planar array."""

    def read(self, text: str) -> Value:
        columns, rows = array_shape(text)
        return f"{columns}x{rows}"

    def describe(self) -> str:
        return "columns x rows, such as `8x4`"

    def schema(self) -> Schema:
        return {"type": "string", "pattern": f"^{_SHAPE}$"}


@dataclass(frozen=True, kw_only=True)
class PhysicalParameters:
    """Holds powers in dBm, path loss in dB, heights and the shape of the array."""

    path_loss: str = network(
        "exponent",
        _PATH_LOSS,
        "The model that turns distances into gains. `exponent` is relative to the cell's corner. "
        "The others are absolute, and have their own shadowing unless `shadowing_db` is given.",
    )
    carrier_ghz: float = network(3.5, Number(0.5, 100), "The carrier frequency, in GHz.")
    station_height_m: float | None = network(
        None,
        Number(1.5, 1000),
        "A base station's antennas are this many metres above the ground.",
        derived="25, but 10 in `3gpp-umi` and 11.5 in `microcell`",
    )
    user_height_m: float = network(
        1.5, Number(1, 13), "A user's antenna is this many metres above the ground."
    )

    elevation_spread_deg: float = channel(
        5.0,
        Number(0, 180),
        "Local scattering spreads the elevation at an `array` with this σ, in degrees.",
    )

    array: str | None = link(
        None,
        ArrayShape(),
        "Each base station has a planar array of this shape, which sets `antennas`. Without it, "
        "the antennas are in a line and elevation is ignored.",
    )
    tx_power_dbm: float | None = link(
        None,
        Number(-60, 80),
        "The loudest user sends this power after power control, in dBm. It replaces `snr_db`, "
        "and needs absolute gains, from `path_loss` or from a file.",
    )
    bandwidth_mhz: float = link(
        20.0,
        Number(0.001, 10_000),
        "With `tx_power_dbm`, the noise is −174 dBm/Hz over this bandwidth, in MHz.",
    )
    noise_figure_db: float = link(
        7.0,
        Number(0, 50),
        "With `tx_power_dbm`, a base station raises the thermal noise by this many dB.",
    )

    # Not a parameter, but set by the sweep: σ of links in line of sight, if not `shadowing_db`.
    sight_shadowing_db: float | None = None

    @property
    def array_shape(self) -> tuple[int, int] | None:
        """Return the columns and rows of a planar array, or None for a line."""
        return array_shape(self.array) if self.array else None
