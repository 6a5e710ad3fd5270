"""Zero forcing and multi-cell MMSE combining, on LMMSE-scaled LS estimates.

The LS estimate in a slot has the power ψ per antenna. User n's LMMSE estimate is ĥ_n = (b_n/ψ)
times that, and its error has the power b_n − b_n²/ψ. Both combiners lie in the span of Ĥ₀, so
they are found as coefficients A, with V = Ĥ₀A. As in (10), x̃ = vᴴ(Y − λ·ĥ_LS·pᵀ)/ρ.
"""

import numpy as np

from spsim.arrays import Array
from spsim.link.observation import Observation
from spsim.link.station import Station
from spsim.receivers.base import Detection, Plan


def _per_slot(station: Station, values: Array, slots: int) -> Array:
    """Sum `values` [drop, n] over the users of each slot."""
    out = np.zeros((len(values), slots))
    np.add.at(out, (np.arange(len(values))[:, None], station.user_slot), values)
    return out


def _shrinkage(station: Station) -> Array:
    """b/ψ [drop, n]. On an SP pilot, everyone's data adds to the noise."""
    frame, b = station.frame, station.gains
    shared = np.take_along_axis(_per_slot(station, b, frame.most_pilots), station.user_slot, 1)
    data = (frame.data_amplitude**2 * b).sum(axis=1, keepdims=True)
    noise = (station.noise_power + frame.sp * data) / frame.pilot_norm[frame.pilot] ** 2
    return np.asarray(b / (shared + noise))


def prepare(station: Station, combiner: str) -> Plan:
    """'zf' nulls the cell's other users; 'mmse' weighs the estimates of all users."""
    frame, users, own = station.frame, station.users, station.own
    shrink = _shrinkage(station)
    slots = users if combiner == "zf" else frame.most_pilots
    weights = _per_slot(station, shrink**2, frame.most_pilots)
    floor = station.noise_power + (station.gains * (1 - shrink)).sum(axis=1)

    def detect(seen: Observation) -> Detection:
        d = seen.drop
        gram = seen.gram[:, :slots, :slots].astype(np.complex128)
        system = gram
        if combiner == "mmse":
            # (Ĥ₀DĤ₀ᴴ + zI)⁻¹Ĥ₀ = Ĥ₀(DĤ₀ᴴĤ₀ + zI)⁻¹
            system = weights[d, :, None] * gram + floor[d, None, None] * np.eye(slots)
        rows = np.linalg.solve(system, np.eye(slots, users)[None]).conj().swapaxes(1, 2)  # Aᴴ
        response = np.einsum("bkk->bk", rows @ gram[:, :, :users]).real  # vᴴĥ_LS
        pilot = frame.pilot[d, own]
        sent = frame.book[pilot, frame.pilot_symbols :] * frame.pilot_norm[pilot][..., None]
        matched = seen.matched[:, :slots, frame.pilot_symbols :].astype(np.complex128)
        # Scale each block so that vᴴĥ = 1, which leaves the decisions unbiased.
        scale = 1 / (response * shrink[d, own] * frame.data_amplitude[d, own])
        symbols = (rows @ matched - response[..., None] * sent) * scale[..., None]
        return Detection(symbols, seen.estimates[:, :, :users] * shrink[d, None, own])

    return Plan(detect, slots)
