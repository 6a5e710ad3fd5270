"""Combining on LS estimates that are scaled by the gains: MMSE estimates in i.i.d. fading.

The LS estimate in a slot has the power ψ per antenna. User n's scaled estimate is ĥ_n = (b_n/ψ)
times that, and its error has the power b_n − b_n²/ψ. With z the noise and all those errors,

    mr:   v = ĥ_m
    zf:   V = Ĥ(ĤᴴĤ)⁻¹, over the cell's own users
    mmse: v = (Σ_n ĥ_n·ĥ_nᴴ + z·I)⁻¹·ĥ_m

As in (10), x̃ = vᴴ(Y − λ·ĥ_LS·pᵀ)/ρ, with v scaled so that vᴴĥ_m = 1 in each block. The error
that it expects is e = (Σ_{n≠m} d_n²·|vᴴĥ_n|² + z·‖v‖²)/d_m².
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spsim.kernels.arrays import Array, adjoint, power
from spsim.kernels.solve import inverse, pseudoinverse, ridge
from spsim.model.link.observation import Observation
from spsim.model.link.precision import needs_double
from spsim.model.link.station import Station
from spsim.model.receivers.base import Detection, PreparedReceiver
from spsim.model.settings import Settings


class _Scaling(NamedTuple):
    shrink: Array  # b/ψ [drop, n]
    floor: Array  # z [drop]
    roots: Array  # √(Σ shrink²/z) over each slot's users [drop, slot]


class _Applied(NamedTuple):
    """The combiners V at any scale, applied to a batch."""

    output: Array  # VᴴY [block, user, symbol]
    response: Array  # vᴴĥ_LS [block, user]
    filters: Callable[[], Array]  # Vᴴ [block, user, row]


def _per_slot(station: Station, values: Array) -> Array:
    """Sum `values` [drop, n] over the users of each slot."""
    out = np.zeros((len(values), station.frame.most_pilots))
    np.add.at(out, (np.arange(len(values))[:, None], station.user_slot), values)
    return out


def _scaling(station: Station) -> _Scaling:
    """On an SP pilot, everyone's data adds to the noise."""
    frame, b = station.frame, station.gains
    others = np.take_along_axis(_per_slot(station, b), station.user_slot, 1) - b
    data = (frame.data_amplitude**2 * b).sum(axis=1, keepdims=True)
    rest = others + (station.noise_power + frame.sp * data) / frame.pilot_norm[frame.pilot] ** 2
    shrink = b / (b + rest)
    floor = station.noise_power + (shrink * rest).sum(axis=1)
    return _Scaling(shrink, floor, np.sqrt(_per_slot(station, shrink**2) / floor[:, None]))


def _estimates(observation: Observation, slots: int) -> Array:
    return observation.estimates[:, observation.rows(slots), :slots].astype(
        np.complex128, copy=False
    )


def _from_products(observation: Observation, combiner: str, users: int, roots: Array) -> _Applied:
    """Every combiner lies in the span of Ĥ₀, so Vᴴ = A·Ĥ₀ᴴ, and Ĥ₀ᴴĤ₀ and Ĥ₀ᴴY are enough."""
    slots = roots.shape[1] if combiner == "mmse" else users
    gram = observation.gram[:, :slots, :slots].astype(np.complex128)
    if combiner == "mmse":  # Ĥ₀ᴴ(Ĥ₀D²Ĥ₀ᴴ + I)⁻¹ = D⁻¹(D·Ĥ₀ᴴĤ₀·D + I)⁻¹D·Ĥ₀ᴴ
        a = inverse(roots[:, :, None] * gram * roots[:, None], 1.0)[:, :users] * roots[:, None]
    else:
        a = inverse(gram) if combiner == "zf" else np.eye(users, dtype=complex)[None]
    output = a @ observation.matched[:, :slots].astype(np.complex128)
    response = np.einsum("bkk->bk", a @ gram[:, :, :users]).real
    return _Applied(output, response, lambda: a @ adjoint(_estimates(observation, slots)))


def _from_estimates(observation: Observation, combiner: str, users: int, roots: Array) -> _Applied:
    """The same without Ĥ₀ᴴĤ₀, which would square the condition number."""
    estimates = _estimates(observation, roots.shape[1] if combiner == "mmse" else users)
    if combiner == "mmse":
        filters = ridge(estimates * roots[:, None], use_qr=True)[0][:, :users]
    else:
        filters = pseudoinverse(estimates) if combiner == "zf" else adjoint(estimates)
    response = np.einsum("bkr,brk->bk", filters, estimates[:, :, :users]).real
    return _Applied(
        filters @ observation.received[:, : filters.shape[2]], response, lambda: filters
    )


def mmse_vectors(station: Station) -> Callable[[Observation], Array]:
    """For the precoder of that name."""
    roots = _scaling(station).roots

    def vectors(observation: Observation) -> Array:
        scaled = _estimates(observation, roots.shape[1]) * roots[observation.drop, None]
        return adjoint(ridge(scaled, use_qr=observation.precise)[0][:, : station.users])

    return vectors


def prepare(station: Station, settings: Settings) -> PreparedReceiver:
    frame, users, own, combiner = station.frame, station.users, station.own, settings.combiner
    shrink, floor, roots = _scaling(station)
    sent = (shrink * frame.data_amplitude) ** 2
    foreign = sent.copy()
    foreign[:, own] = 0
    foreign = _per_slot(station, foreign)

    def disturbance(observation: Observation, filters: Array) -> Array:
        d, estimates = observation.drop, _estimates(observation, frame.most_pilots)
        heard = power(filters @ estimates[:, : filters.shape[2]])
        neighbours = heard[:, :, :users] * (1 - np.eye(users)) * sent[d, None, own]
        noise = floor[d, None] * power(filters).sum(axis=2)
        return np.asarray((heard * foreign[d, None]).sum(axis=2) + neighbours.sum(axis=2) + noise)

    def detect(observation: Observation) -> Detection:
        d = observation.drop
        found = (_from_estimates if observation.precise else _from_products)(
            observation, combiner, users, roots[d]
        )
        clean = found.output - found.response[..., None] * frame.as_sent(frame.pilot[d, own])
        scale = 1 / (found.response * shrink[d, own] * frame.data_amplitude[d, own])
        return Detection(
            clean[:, :, frame.pilot_symbols :] * scale[..., None],
            observation.estimates[:, :, :users] * shrink[d, None, own],
            disturbance(observation, found.filters()) * scale**2 if settings.gmi else None,
        )

    precise = needs_double(station, near_far=1e3)
    if combiner == "zf":  # correlated channels can be all but parallel
        precise |= station.antennas < 2 * users or not settings.is_iid
    elif combiner == "mmse":
        precise |= station.antennas * station.total_gain > 1e5 * floor
    return PreparedReceiver(
        detect, frame.most_pilots if combiner == "mmse" or settings.gmi else users, precise
    )
