"""Searches locally for the partition with the best predicted rates in the managed cells."""

from typing import NamedTuple

import numpy as np

from spsim.kernels.arrays import Array
from spsim.kernels.jit import compiled, inlined, inner
from spsim.model.allocation.partition.greedy import greedy
from spsim.model.allocation.partition.problem import PartitionProblem
from spsim.model.settings import Settings
from spsim.model.theory.downlink import Downlink, predict_downlink
from spsim.model.theory.finite import InterferenceSums, LinkParameters, interference
from spsim.model.theory.nulling import nulling_rates

SEARCHES = ("max-rate", "max-min")


class _Network(NamedTuple):
    gains: Array  # β [managed station, n]
    pilots: Array  # of TP users [n]
    sp_power: float
    link: LinkParameters
    excess: Array  # x of `spsim.model.theory.finite` [managed station, n, n]; empty without
    down: Downlink
    up_weight: float
    down_weight: float
    weakest: bool
    nulls: bool  # whether to predict with `spsim.model.theory.nulling`
    overlaps: Array  # for that prediction


class _Sums(NamedTuple):
    """Holds running sums at each managed station."""

    plain: Array  # S, Σ d²b and Σ d²b², then Σ b and Σ b² for each TP pilot
    beside: Array  # Σ_{k≠n} b_k x_nk [station, n]
    on_pilot: Array  # room for the excess on each TP pilot


def predicts_nulling(s: Settings) -> bool:
    """Tell whether the search predicts an MMSE combiner's rates, and not a matched filter's."""
    return s.sp_data != "plain" and s.combiner != "mr"


def most_users(s: Settings) -> int:
    """Return the number of managed users up to which a search ends within about a minute."""
    return 200 if predicts_nulling(s) else 1000


def max_rate(
    drop: PartitionProblem, *, use_overlaps: bool = True, downlink_weight: float = 0.0
) -> Array:
    """Raise the predicted sum rate, (1 − weight)·uplink + weight·downlink."""
    return _search(drop, use_overlaps, downlink_weight, weakest=False)


def max_min(drop: PartitionProblem, *, use_overlaps: bool = True) -> Array:
    """Raise the weakest user's predicted rate."""
    return _search(drop, use_overlaps, 0.0, weakest=True)


def _search(drop: PartitionProblem, use_overlaps: bool, weight: float, *, weakest: bool) -> Array:
    """Return the better of two climbs, one from the greedy partition and one from all-TP."""
    s, cap = drop.settings, drop.max_sp_users
    gains = drop.gains.reshape(s.managed_cells, -1)
    overlaps = drop.overlaps if use_overlaps and drop.overlaps_at else None
    network = _Network(
        gains,
        drop.tp_pilots,
        float(s.sp_power),
        drop.frame.link(s),
        np.empty((0, 0, 0)) if overlaps is None else overlaps - 1,
        Downlink(
            drop.drops.gains[drop.place], drop.drops.path_gains[drop.place], s.downlink_noise_power
        ),
        1.0 - weight,
        weight * (s.coherence_symbols - s.uplink_symbols) / cap,  # the ratio of the pre-logs
        weakest,
        predicts_nulling(s),
        overlaps if overlaps is not None and s.estimator != "ls" else np.empty((0, 0, 0)),
    )
    masks = greedy(drop).ravel(), np.zeros(s.managed_cells * s.users, bool)
    scores = [_climb(network, mask, cap) for mask in masks]
    return masks[int(scores[1] > scores[0])].reshape(drop.shape)


@inlined
def _sent(network: _Network, j: int, n: int, sp: bool) -> tuple[float, float]:
    """Return b and d² of user n at station j."""
    gain = network.gains[j, n]
    return (
        (gain * network.sp_power, network.link.data_fraction)
        if sp
        else (gain * network.link.tp_power, 1.0)
    )


@inner
def _enter(network: _Network, sums: _Sums, n: int, sp: bool, sign: float) -> None:
    """Add user n to each station's sums, or with a sign of −1 take it out."""
    plain, at = sums.plain, 3 + 2 * network.pilots[n]
    for j in range(len(plain)):
        b, share = _sent(network, j, n, sp)
        plain[j, 0] += sign * b
        plain[j, 1] += sign * share * b
        plain[j, 2] += sign * share * b * b
        if not sp:
            plain[j, at] += sign * b
            plain[j, at + 1] += sign * b * b
        for k in range(network.excess.shape[2]):
            sums.beside[j, k] += sign * b * network.excess[j, n, k] * (k != n)


@inner
def _flip(network: _Network, sums: _Sums, mask: Array, n: int) -> None:
    _enter(network, sums, n, mask[n], -1.0)
    mask[n] = not mask[n]
    _enter(network, sums, n, mask[n], 1.0)


@inner
def _gather_excess(network: _Network, sums: _Sums, mask: Array, j: int) -> float:
    """Fill in `on_pilot`, and return the excess in Σ d²b(S − b)."""
    sums.on_pilot[:], in_data = 0.0, 0.0
    for n in range(network.excess.shape[2]):
        sp = n < mask.size and mask[n]
        b, share = _sent(network, j, n, sp)
        in_data += share * b * sums.beside[j, n]
        if not sp:
            sums.on_pilot[network.pilots[n]] += b * (
                sums.beside[j, n] + b * network.excess[j, n, n]
            )
    return in_data


@inner
def _uplink(network: _Network, sums: _Sums, mask: Array) -> float:
    """Return Σ ln(1 + SINR), or the least SINR."""
    link, plain, correlated = network.link, sums.plain, network.excess.size > 0
    users = mask.size // len(plain)
    product, logs, worst = 1.0, 0.0, 0.0
    for j in range(len(plain)):
        total, data, squares = plain[j, 0], plain[j, 1], plain[j, 2]
        in_data = _gather_excess(network, sums, mask, j) if correlated else 0.0
        for m in range(j * users, (j + 1) * users):
            (b, share), p = _sent(network, j, m, mask[m]), network.pilots[m]
            shared, more = (0.0, 0.0), b * sums.beside[j, m]
            rest, sent = max(data - share * b, 0.0), max(squares - share * b * b, 0.0)
            pairs = max(total * rest - sent + in_data - share * more, 0.0)
            if not mask[m]:
                shared = max(plain[j, 3 + 2 * p] - b, 0.0), max(plain[j, 4 + 2 * p] - b * b, 0.0)
                more = sums.on_pilot[p] - b * b * network.excess[j, m, m] if correlated else 0.0
            others = InterferenceSums(
                shared[0], shared[1], max(total - b, 0.0), rest, sent, pairs, more
            )
            coherent, spread = interference(b, mask[m], others, link)
            power = coherent + spread * (1 / link.antennas)
            worst = max(worst, power)
            product *= 1 + 1 / power  # one logarithm for many users
            if product > 1e200:
                product, logs = 1.0, logs + np.log(product)
    return 1 / worst if network.weakest else float(logs + np.log(product))


@compiled
def _score(network: _Network, sums: _Sums, mask: Array) -> float:
    link = network.link
    if network.nulls:
        nats = nulling_rates(
            network.gains, network.pilots, mask, network.sp_power, link, network.overlaps
        )
        score = (
            network.up_weight * (nats.min() if network.weakest else nats.sum()) / link.data_symbols
        )
    else:
        score = network.up_weight * _uplink(network, sums, mask)
    if network.down_weight:
        sinrs = predict_downlink(network.down, network.pilots, mask, network.sp_power, link)
        score += network.down_weight * np.log1p(sinrs).sum()
    return float(score)


@compiled
def _climb(network: _Network, mask: Array, cap: int) -> float:
    """Improve `mask` in place, and return its score.

    Each step takes the best move of one user. Where none helps, it takes the best exchange of a
    TP and an SP user who share a TP pilot, or of any two if the cap is reached.
    """
    gains, pilots, size = network.gains, network.pilots, int(network.link.pilot_symbols)
    sums = _Sums(np.zeros((len(gains), 3 + 2 * size)), np.zeros_like(gains), np.zeros(size))
    before = -np.inf
    while True:
        # Afresh, so that rounding can't build up and send the search in a circle.
        sums.plain[:], sums.beside[:] = 0, 0
        for n in range(gains.shape[1]):
            _enter(network, sums, n, n < mask.size and mask[n], 1.0)
        score = _score(network, sums, mask)
        if not score > before:
            return score
        before, full = score, mask.sum() >= cap
        best, first, second = score * (1 + 1e-9), -1, -1
        for u in range(mask.size):
            if mask[u] or not full:
                _flip(network, sums, mask, u)
                tried = _score(network, sums, mask)
                _flip(network, sums, mask, u)
                if tried > best:
                    best, first = tried, u
        for u in range(mask.size if first < 0 else 0):
            if not mask[u]:
                continue
            _flip(network, sums, mask, u)
            for v in range(mask.size):
                if v != u and not mask[v] and (full or pilots[u] == pilots[v]):
                    _flip(network, sums, mask, v)
                    tried = _score(network, sums, mask)
                    _flip(network, sums, mask, v)
                    if tried > best:
                        best, first, second = tried, u, v
            _flip(network, sums, mask, u)
        if first < 0:
            return score
        mask[first] = not mask[first]
        if second >= 0:
            mask[second] = not mask[second]
