"""Declares the parameters of an OFDM grid."""

from dataclasses import dataclass

from spsim.files.kinds import FLAG, Choice, Either, Number
from spsim.model.parameters.base import channel, count, link, on_method


@dataclass(frozen=True, kw_only=True)
class OfdmParameters:
    """Holds the parameters that only an OFDM grid has."""

    subcarriers: int | None = link(
        None,
        count(1, 3300),
        "Giving this turns each block into a slot of an OFDM grid, with this many subcarriers, F. "
        "The channel can then change within the slot.",
    )
    ofdm_symbols: int = link(
        14, count(1, 280), "On an OFDM grid, a slot has this many OFDM symbols, T."
    )
    subcarrier_spacing_khz: float = link(
        30.0,
        Number(0.1, 10_000),
        "On an OFDM grid, this is the distance Δf between neighbouring subcarriers, in kHz.",
    )
    speed_kmh: float = channel(
        0.0,
        Number(0, 100_000),
        "On an OFDM grid, every user moves at this speed, in km/h. With `carrier_ghz`, it sets "
        "the Doppler spread.",
    )
    delay_spread_ns: float = channel(
        0.0,
        Number(0, 1e6),
        "On an OFDM grid, this is the root-mean-square delay spread of every link, in nanoseconds.",
    )
    delay_profile: str = channel(
        "tdl-c",
        Choice(("tdl-a", "tdl-b", "tdl-c", "exponential")),
        "On an OFDM grid, this says how a link's power is spread over its delays: as in a TDL "
        "model of 3GPP TR 38.901, or exponentially.",
    )
    dmrs_symbols: int = on_method(
        2,
        count(1, 4),
        "On an OFDM grid, this many OFDM symbols of each slot, P, carry TP pilots and no data.",
        frames=("tp", "hybrid"),
    )
    interpolation: str = on_method(
        "linear",
        Choice(("linear", "nearest")),
        "On an OFDM grid, this says how a TP user's least-squares estimates are carried from its "
        "pilots to the rest of the slot. `linear` interpolates between the pilots, and `nearest` "
        "copies the nearest one.",
        methods=("tp", "tp-ls", "hybrid"),
    )
    sp_stride: int | str = on_method(
        "auto",
        Either(Choice(("auto",)), count(1, 1e6)),
        "On an OFDM grid, one SP pilot lies this many DFT columns, g, from the next. `auto` takes "
        "the g at which the channel's changes mix the pilots least.",
        frames=("sp", "hybrid"),
    )
    sp_directions: int | str = on_method(
        "auto",
        Either(Choice(("auto",)), count(1, 10_000)),
        "On an OFDM grid, a changing channel smears each SP pilot over several directions in "
        "signal space. `sp_data` avoids this many of them for each pilot, and each costs a data "
        "symbol. `auto` takes those that hold 99.9% of the channel's power.",
        frames=("sp", "hybrid"),
    )
    leave_out: bool = on_method(
        False,
        FLAG,
        "If this is true, a joint receiver on an OFDM grid detects each resource element with a "
        "channel estimate that was made without that element.",
        methods=("tp-joint", "sp-joint"),
    )

    @property
    def grid_shape(self) -> tuple[int, int]:
        """Return T and F. Without a grid, F is 0."""
        return self.ofdm_symbols, self.subcarriers or 0
