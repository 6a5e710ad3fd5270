"""The matched filter (10) on the LS estimates."""

import numpy as np

from spsim.kernels import rows as row
from spsim.kernels.arrays import Array
from spsim.kernels.jit import inlined, kernel
from spsim.kernels.memory import padded
from spsim.model.link.observation import Observation
from spsim.model.link.precision import needs_double
from spsim.model.link.station import Station, StationArrays
from spsim.model.receivers.base import Detection, PreparedReceiver
from spsim.model.settings import Settings
from spsim.model.theory.finite import LinkParameters, excess_of, predict


@inlined
def matched_filter(
    matched: Array, norm: float, pilot: Array, amplitude: float, scale: float, out: Array
) -> None:
    """(10) and (39): x̃ = (ĥᴴY − ‖ĥ‖²·λpᵀ)/(M·ρ·b), on the data symbols.

    `matched` is ĥᴴY, `norm` is ‖ĥ‖², and λp is `amplitude`·`pilot`. A TP pilot is zero there.
    """
    row.weighted_sum(scale, matched, -scale * norm * amplitude, pilot, out, pilot.size)


def filter_scale(station: Station) -> Array:
    """1/(M·b), and 1/ρ for an SP user [drop, n]."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.asarray(1 / (station.antennas * station.gains * station.frame.data_amplitude))


def link_of(station: Station) -> LinkParameters:
    f, antennas = station.frame, float(station.antennas)
    sizes = float(f.pilot_symbols), float(f.data_symbols)
    return LinkParameters(antennas, *sizes, f.data_fraction, station.noise_power)


def prediction(station: Station) -> tuple[Array, Array]:
    """Its SINR with M antennas, and as M → ∞ [drop, user]."""
    f, first = station.frame, station.own.start
    overlaps = station.covariances.overlaps() if station.covariances else None
    excess = excess_of(overlaps)
    return predict(station.gains, f.pilot, f.sp, first, station.users, link_of(station), excess)


def prepare(station: Station, settings: Settings) -> PreparedReceiver:
    """Serves TP, SP and hybrid frames alike."""
    frame, users = station.frame, station.users
    scale = filter_scale(station)[:, station.own].copy()

    def detect(observation: Observation) -> Detection:
        symbols = np.empty((len(observation.drop), users, frame.data_symbols), observation.dtype)
        gram_at = padded(settings.uplink_symbols)
        _detect(
            station.known(observation.dtype),
            observation.products,
            gram_at,
            scale,
            observation.drop,
            symbols,
        )
        return Detection(symbols, observation.estimates[:, :, :users])

    theory, limit = prediction(station)
    return PreparedReceiver(detect, users, needs_double(station), theory=theory, limit=limit)


@kernel
def _detect(
    known: StationArrays, products: Array, gram_at: int, scale: Array, drop: Array, out: Array
) -> None:
    skip = known.pilot_symbols
    for b in range(drop.size):
        for k in range(out.shape[1]):
            p, found = known.slot_pilot[drop[b], k], products[b, k]
            norm, pilot = found[gram_at + k].real, known.book[p, skip:]
            matched_filter(
                found[skip:], norm, pilot, known.pilot_norm[p], scale[drop[b], k], out[b, k]
            )
