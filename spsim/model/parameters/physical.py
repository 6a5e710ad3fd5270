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
        "This model turns distances into gains. With `exponent`, a gain is relative to that at "
        "the cell's corner. The other models give an absolute loss in dB, and have their own "
        "shadowing unless `shadowing_db` is given.",
    )
    carrier_ghz: float = network(
        3.5,
        Number(0.5, 100),
        "This is the carrier frequency, in GHz. It enters the two 3GPP models of path loss, and "
        "the Doppler shift on an OFDM grid.",
    )
    station_height_m: float | None = network(
        None,
        Number(1.5, 1000),
        "A base station's antennas are this many metres above the ground. The height enters a "
        "`path_loss` in dB, and the elevation at an `array`.",
        derived="25, but 10 in `3gpp-umi` and 11.5 in `microcell`",
    )
    user_height_m: float = network(
        1.5,
        Number(1, 13),
        "A user's antenna is this many metres above the ground. It matters wherever "
        "`station_height_m` does.",
    )

    elevation_spread_deg: float = channel(
        5.0,
        Number(0, 180),
        "With `fading: scattering` and an `array`, a user's paths arrive at normally distributed "
        "elevations around its own. This is their standard deviation, in degrees.",
    )

    array: str | None = link(
        None,
        ArrayShape(),
        "Each base station has a planar array with this many columns and rows of antennas, which "
        "sets `antennas`. Without it, the antennas are in a line and elevation is ignored.",
    )
    tx_power_dbm: float | None = link(
        None,
        Number(-60, 80),
        "This is the transmit power, in dBm, of the user who sends the most after power control. "
        "Give it in place of `snr_db`. It needs absolute gains, from a `path_loss` in dB or from "
        "a file.",
    )
    bandwidth_mhz: float = link(
        20.0,
        Number(0.001, 10_000),
        "This is the bandwidth, in MHz, over which a station collects thermal noise of −174 "
        "dBm/Hz. It is read only with `tx_power_dbm`.",
    )
    noise_figure_db: float = link(
        7.0,
        Number(0, 50),
        "A station's noise is this many dB above the thermal noise. It is read only with "
        "`tx_power_dbm`.",
    )

    # Not a parameter, but set by the sweep: σ of links in line of sight, if not `shadowing_db`.
    sight_shadowing_db: float | None = None

    @property
    def array_shape(self) -> tuple[int, int] | None:
        """Return the columns and rows of a planar array, or None for a line."""
        return array_shape(self.array) if self.array else None
