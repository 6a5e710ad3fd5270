"""Zero forcing and multi-cell MMSE combining, on LMMSE-scaled LS estimates.

The LS estimate in a slot has the power ψ per antenna. User n's LMMSE estimate is ĥ_n = (b_n/ψ)
times that, and its error has the power b_n − b_n²/ψ. With z the noise and all those errors,

    zf:   V = Ĥ(ĤᴴĤ)⁻¹, over the cell's own users
    mmse: v = (Σ_n ĥ_n·ĥ_nᴴ + z·I)⁻¹·ĥ_m

As in (10), x̃ = vᴴ(Y − λ·ĥ_LS·pᵀ)/ρ, with v scaled so that vᴴĥ_m = 1 in each block.
"""

from typing import NamedTuple

import numpy as np

from spsim.arrays import Array, adjoint
from spsim.fast.solve import pseudoinverse, ridge
from spsim.link.observation import Observation
from spsim.link.precision import needs_double
from spsim.link.station import Station
from spsim.receivers.base import Detection, Plan


class _Applied(NamedTuple):
    """The combiners V at any scale, applied to a batch."""

    output: Array  # VᴴY [block, user, symbol]
    response: Array  # VᴴĤ₀ [block, user, slot]


def _per_slot(station: Station, values: Array) -> Array:
    """Sum `values` [drop, n] over the users of each slot."""
    out = np.zeros((len(values), station.frame.most_pilots))
    np.add.at(out, (np.arange(len(values))[:, None], station.user_slot), values)
    return out


def _disturbance(station: Station) -> Array:
    """ψ − b [drop, n]. On an SP pilot, everyone's data adds to the noise."""
    frame, b = station.frame, station.gains
    others = np.take_along_axis(_per_slot(station, b), station.user_slot, 1) - b
    data = (frame.data_amplitude**2 * b).sum(axis=1, keepdims=True)
    noise = (station.noise_power + frame.sp * data) / frame.pilot_norm[frame.pilot] ** 2
    return np.asarray(others + noise)


def _from_products(seen: Observation, users: int, weights: Array | None) -> _Applied:
    """Both combiners lie in the span of Ĥ₀, so V = Ĥ₀A, and Ĥ₀ᴴĤ₀ and Ĥ₀ᴴY are enough."""
    slots = users if weights is None else weights.shape[1]
    system = gram = seen.gram[:, :slots, :slots].astype(np.complex128)
    if weights is not None:  # (Ĥ₀DĤ₀ᴴ + I)⁻¹Ĥ₀ = Ĥ₀(DĤ₀ᴴĤ₀ + I)⁻¹
        system = weights[:, :, None] * gram + np.eye(slots)
    rows = adjoint(np.linalg.solve(system, np.eye(slots, users)[None]))
    return _Applied(rows @ seen.matched[:, :slots].astype(np.complex128), rows @ gram)


def _from_estimates(seen: Observation, users: int, weights: Array | None, rows: int) -> _Applied:
    """The same without Ĥ₀ᴴĤ₀, which would square the condition number."""
    if weights is None:
        estimates = seen.estimates[:, :rows, :users]
        filters = pseudoinverse(estimates)
    else:
        estimates = seen.estimates[:, :rows, : weights.shape[1]]
        filters = ridge(estimates * np.sqrt(weights)[:, None], careful=True)[0][:, :users]
    return _Applied(filters @ seen.received[:, :rows], filters @ estimates)


def prepare(station: Station, combiner: str) -> Plan:
    """'zf' nulls the cell's other users; 'mmse' weighs the estimates of all users."""
    frame, users, own, b = station.frame, station.users, station.own, station.gains
    disturbance = _disturbance(station)
    shrink = b / (b + disturbance)
    floor = station.noise_power + (shrink * disturbance).sum(axis=1)
    weights = _per_slot(station, shrink**2) / floor[:, None]
    slots = users if combiner == "zf" else frame.most_pilots

    def detect(seen: Observation) -> Detection:
        d = seen.drop
        chosen = None if combiner == "zf" else weights[d]
        if seen.precise:
            found = _from_estimates(seen, users, chosen, b.shape[1] + slots)
        else:
            found = _from_products(seen, users, chosen)
        response = np.einsum("bkk->bk", found.response[:, :, :users]).real  # vᴴĥ_LS
        clean = found.output - response[..., None] * frame.as_sent(frame.pilot[d, own])
        scale = 1 / (response * shrink[d, own] * frame.data_amplitude[d, own])
        symbols = clean[:, :, frame.pilot_symbols :] * scale[..., None]
        return Detection(symbols, seen.estimates[:, :, :users] * shrink[d, None, own])

    precise = needs_double(station, near_far=1e3)
    if combiner == "zf":
        precise |= station.antennas < 2 * users
    else:
        precise |= station.antennas * station.total_gain > 1e5 * floor
    return Plan(detect, slots, precise)
