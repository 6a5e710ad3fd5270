"""Applies the matched filter (10) to the LS estimates."""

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
from spsim.model.theory.finite import excess_of, predict


@inlined
def matched_filter(
    matched: Array, norm: float, pilot: Array, amplitude: float, scale: float, out: Array
) -> None:
    """Compute (10) and (39): x̃ = (ĥᴴY − ‖ĥ‖²·λpᵀ)/(M·ρ·b), on the data symbols.

    `matched` is ĥᴴY, `norm` is ‖ĥ‖², and λp is `amplitude`·`pilot`. A TP pilot is zero there.
    """
    row.weighted_sum(scale, matched, -scale * norm * amplitude, pilot, out, pilot.size)


def filter_scale(station: Station) -> Array:
    """Return 1/(M·b·d) [drop, n]."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.asarray(
            1 / (station.antennas * station.gains * station.allocation.data_amplitude)
        )


def prediction(station: Station) -> tuple[Array, Array]:
    """Return the filter's predicted SINR with M antennas, and as M → ∞ [drop, user]."""
    sent, prior = station.allocation, station.prior
    excess = excess_of(prior.covariances.overlaps() if prior.covariances else None)
    link, first = station.frame.link(prior.links.settings), station.own.start
    return predict(station.gains, sent.pilot, sent.sp, first, station.users, link, excess)


def prepare(station: Station, settings: Settings) -> PreparedReceiver:
    """Return the receiver, which serves TP, SP and hybrid frames alike."""
    frame, users = station.frame, station.users
    scale, gram_at = filter_scale(station)[:, station.own].copy(), padded(frame.symbols)

    def detect(observation: Observation) -> Detection:
        drop, known = observation.drop, station.arrays(observation.dtype)
        symbols = np.empty((len(drop), users, frame.data_symbols), observation.dtype)
        _detect(known, observation.products, gram_at, scale, drop, symbols)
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
