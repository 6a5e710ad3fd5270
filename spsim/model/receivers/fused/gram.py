"""Gives what `detectors.linear` gives on scaled LS estimates, from Ĥ₀ᴴĤ₀ and Ĥ₀ᴴY.

Users on one pilot have parallel estimates, so the systems have one row for each slot, whatever the
number of users and antennas.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spsim.kernels.arrays import Array, adjoint, power
from spsim.kernels.solve import inverse, ridge
from spsim.model.channel.iid import ReducedSampler
from spsim.model.link.observation import Observation
from spsim.model.link.precision import needs_double
from spsim.model.receivers.base import Detection, PreparedReceiver
from spsim.model.receivers.detectors.combiners import own_combiners
from spsim.model.receivers.estimators.scaled_ls import ScaledLs
from spsim.model.settings import Settings


class _Applied(NamedTuple):
    """Holds the result of applying combiners V, at any scale, to a batch."""

    output: Array  # VᴴY [block, user, symbol]
    response: Array  # vᴴĥ_LS [block, user]
    filters: Callable[[], Array]  # Vᴴ [block, user, row]


def _roots(estimator: ScaledLs) -> Array:
    """Return √(Σ (b/ψ)²/z) over each slot's users [drop, slot]."""
    return np.sqrt(estimator.per_slot(estimator.shrink**2) / estimator.disturbance[:, None])


def _estimates(observation: Observation, slots: int) -> Array:
    return np.asarray(observation.estimates[:, observation.rows(slots), :slots], np.complex128)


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
    """Work on Ĥ₀ itself, since Ĥ₀ᴴĤ₀ would square the condition number."""
    estimates = _estimates(observation, roots.shape[1] if combiner == "mmse" else users)
    if combiner == "mmse":
        filters = ridge(estimates * roots[:, None], use_qr=True)[0][:, :users]
    else:
        filters = own_combiners(combiner, estimates)
    response = np.einsum("bkr,brk->bk", filters, estimates[:, :, :users]).real
    return _Applied(
        filters @ observation.received[:, : filters.shape[2]], response, lambda: filters
    )


def mmse_vectors(estimator: ScaledLs) -> Callable[[Observation], Array]:
    """Return the function that gives the MMSE combiners [block, row, user], for the downlink."""
    roots, station = _roots(estimator), estimator.station

    def vectors(observation: Observation) -> Array:
        scaled = _estimates(observation, roots.shape[1]) * roots[observation.drop, None]
        return adjoint(ridge(scaled, use_qr=observation.precise)[0][:, : station.users])

    return vectors


def prepare(estimator: ScaledLs, settings: Settings) -> PreparedReceiver:
    """Return the receiver with the method's `combiner` on this estimator."""
    station, allocation = estimator.station, estimator.station.allocation
    frame, users, own, combiner = station.frame, station.users, station.own, settings.combiner
    shrink, floor, roots = estimator.shrink, estimator.disturbance, _roots(estimator)
    sent = (shrink * allocation.data_amplitude) ** 2
    foreign = sent.copy()
    foreign[:, own] = 0
    foreign = estimator.per_slot(foreign)

    def disturbance(observation: Observation, filters: Array) -> Array:
        d, estimates = observation.drop, _estimates(observation, frame.most_pilots)
        leaks = power(filters @ estimates[:, : filters.shape[2]])
        neighbours = leaks[:, :, :users] * (1 - np.eye(users)) * sent[d, None, own]
        noise = floor[d, None] * power(filters).sum(axis=2)
        return np.asarray((leaks * foreign[d, None]).sum(axis=2) + neighbours.sum(axis=2) + noise)

    def detect(observation: Observation) -> Detection:
        d = observation.drop
        apply = _from_estimates if observation.precise else _from_products
        found = apply(observation, combiner, users, roots[d])
        clean = found.output - found.response[..., None] * frame.as_sent(allocation.pilot[d, own])
        scale = 1 / (found.response * shrink[d, own] * allocation.data_amplitude[d, own])
        return Detection(
            clean[:, :, frame.pilot_symbols :] * scale[..., None],
            observation.estimates[:, :, :users] * shrink[d, None, own],
            disturbance(observation, found.filters()) * scale**2 if settings.gmi else None,
        )

    slots = frame.most_pilots if combiner == "mmse" or settings.gmi else users
    return PreparedReceiver(detect, slots, precise(estimator, settings))


def precise(estimator: ScaledLs, s: Settings) -> Array:
    """Tell for each drop whether the method's combiner needs double precision."""
    station, found = estimator.station, needs_double(estimator.station, near_far=1e3)
    if s.combiner == "zf":  # correlated channels can be all but parallel
        found |= station.antennas < 2 * station.users or not isinstance(
            station.prior, ReducedSampler
        )
    elif s.combiner == "mmse":
        found |= station.antennas * station.total_gain > 1e5 * estimator.disturbance
    return found
