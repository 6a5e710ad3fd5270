"""LS estimates (4) and (9), with the matched filter (10) or another combiner."""

import numpy as np

from spsim.arrays import Array
from spsim.fast.jit import kernel
from spsim.fast.memory import padded
from spsim.fast.simd import LANES, load_some, minus, store_some, times
from spsim.link.observation import Observation
from spsim.link.station import Station
from spsim.receivers import combiners
from spsim.receivers.base import Detection, Plan
from spsim.settings import Settings
from spsim.theory.finite import predict


def prepare(station: Station, settings: Settings) -> Plan:
    """Serves TP, SP and hybrid frames alike."""
    if settings.combiner != "mr":
        return combiners.prepare(station, settings.combiner)
    frame, users = station.frame, station.users
    scale = filter_scale(station)[:, station.own].copy()

    def detect(seen: Observation) -> Detection:
        symbols = np.empty((len(seen.drop), users, frame.data_symbols), np.complex64)
        pilots = frame.book, frame.pilot_norm, station.slot_pilot
        _detect(seen.products, padded(len(frame.book)), pilots, scale, seen.drop, symbols)
        return Detection(symbols, seen.estimates[:, :, :users])

    link = frame.pilot_symbols, frame.data_symbols, frame.data_fraction, station.noise_power
    theory, limit = predict(
        station.gains,
        frame.pilot,
        frame.sp,
        station.own.start,
        users,
        float(station.antennas),
        (float(link[0]), float(link[1]), link[2], link[3]),
    )
    return Plan(detect, users, predicted={"theory": theory, "limit": limit})


def filter_scale(station: Station) -> Array:
    """1/(M·b), and 1/ρ for an SP user [drop, n]."""
    with np.errstate(divide="ignore"):
        return np.asarray(1 / (station.antennas * station.gains * station.frame.data_amplitude))


@kernel
def _detect(
    products: Array,
    gram_at: int,
    pilots: tuple[Array, Array, Array],
    scale: Array,
    drop: Array,
    out: Array,
) -> None:
    """x̃ = ĥᴴ(Y − λ·ĥ·pᵀ)/(M·ρ·b). A TP pilot is zero on the data symbols."""
    book, pilot_norm, slot_pilot = pilots
    length = out.shape[2]
    skip = book.shape[1] - length
    for b in range(drop.size):
        for k in range(out.shape[1]):
            p = slot_pilot[drop[b], k]
            matched, pilot, symbols = products[b, k], book[p], out[b, k]
            weight = matched[gram_at + k].real * pilot_norm[p]
            for t in range(0, length, LANES):
                own = times(load_some(pilot, skip + t, length - t), weight)
                clean = minus(load_some(matched, skip + t, length - t), own)
                store_some(symbols, t, length - t, times(clean, scale[drop[b], k]))
