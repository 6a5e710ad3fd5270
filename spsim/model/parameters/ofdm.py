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
        "F, the number of subcarriers. Giving it turns each block into an OFDM slot.",
    )
    ofdm_symbols: int = link(14, count(1, 280), "T, the number of OFDM symbols in a slot.")
    subcarrier_spacing_khz: float = link(
        30.0, Number(0.1, 10_000), "Δf, the distance between neighbouring subcarriers, in kHz."
    )
    speed_kmh: float = channel(
        0.0, Number(0, 100_000), "The speed of every user, in km/h. It sets the Doppler spread."
    )
    delay_spread_ns: float = channel(
        0.0, Number(0, 1e6), "The root mean square of the delays on every link, in nanoseconds."
    )
    delay_profile: str = channel(
        "tdl-c",
        Choice(("tdl-a", "tdl-b", "tdl-c", "exponential")),
        "How power is spread over delays: as in a TDL model of 3GPP TR 38.901, or exponentially.",
    )
    dmrs_symbols: int = on_method(
        2,
        count(1, 4),
        "P, the number of OFDM symbols in a slot that carry TP pilots and no data.",
        frames=("tp", "hybrid"),
    )
    interpolation: str = on_method(
        "linear",
        Choice(("linear", "nearest")),
        "How a TP user's LS estimates are carried from its pilots to the rest of the slot.",
        methods=("tp", "tp-ls", "hybrid"),
    )
    sp_stride: int | str = on_method(
        "auto",
        Either(Choice(("auto",)), count(1, 1e6)),
        "g, the number of DFT columns from one SP pilot to the next on a grid. Auto takes the g "
        "at which the channel's changes mix the pilots least.",
        frames=("sp", "hybrid"),
    )
    sp_directions: int | str = on_method(
        "auto",
        Either(Choice(("auto",)), count(1, 10_000)),
        "The number of directions around each SP pilot that `sp_data` avoids on a grid. Auto takes "
        "those that hold 99.9% of the channel's power.",
        frames=("sp", "hybrid"),
    )
    leave_out: bool = on_method(
        False,
        FLAG,
        "Whether a joint receiver on a grid detects each resource element with an estimate that "
        "leaves that element out.",
        methods=("tp-joint", "sp-joint"),
    )

    @property
    def grid_shape(self) -> tuple[int, int]:
        """Return T and F. Without a grid, F is 0."""
        return self.ofdm_symbols, self.subcarriers or 0
