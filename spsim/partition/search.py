"""Local search on the rates that `spsim.theory.finite` predicts for the managed users."""

from typing import NamedTuple

import numpy as np

from spsim.arrays import Array
from spsim.fast.jit import compiled, inner
from spsim.partition.drop import Drop
from spsim.partition.greedy import greedy
from spsim.theory.finite import Company, Link, interference


class _Network(NamedTuple):
    gains: Array  # β [station, n]
    pilots: Array  # of TP users [n]
    sp_power: float
    link: Link


def max_rate(drop: Drop) -> Array:
    """Raise the predicted sum rate."""
    return _search(drop, weakest=False)


def max_min(drop: Drop) -> Array:
    """Raise the weakest user's predicted rate."""
    return _search(drop, weakest=True)


def _search(drop: Drop, *, weakest: bool) -> Array:
    """The better of two climbs, one from the greedy partition and one from all-TP."""
    s, cap = drop._settings, drop.max_sp_users
    link = Link(
        *map(float, (s.antennas, s.uplink_symbols - cap, cap, drop._fraction, s.noise_power))
    )
    gains = drop.gains.reshape(s.managed_cells, -1)
    network = _Network(gains, drop._pilots, float(s.sp_power), link)
    masks = greedy(drop).ravel(), np.zeros(s.managed_cells * s.users, bool)
    scores = [_climb(network, mask, cap, weakest) for mask in masks]
    return masks[int(scores[1] > scores[0])].reshape(drop.shape)


@inner
def _enter(network: _Network, sums: Array, n: int, sp: bool, sign: float) -> None:
    """Add user n to each station's sums, or with a sign of −1 take it out.

    A row of `sums` is S, Σ d²b and Σ d²b², then Σ b and Σ b² for each TP pilot.
    """
    gains, pilots, sp_power, link = network
    for j in range(len(gains)):
        b, share = (gains[j, n] * sp_power, link.data_fraction) if sp else (gains[j, n], 1.0)
        sums[j, 0] += sign * b
        sums[j, 1] += sign * share * b
        sums[j, 2] += sign * share * b * b
        if not sp:
            sums[j, 3 + 2 * pilots[n]] += sign * b
            sums[j, 4 + 2 * pilots[n]] += sign * b * b


@inner
def _flip(network: _Network, sums: Array, mask: Array, n: int) -> None:
    _enter(network, sums, n, mask[n], -1.0)
    mask[n] = not mask[n]
    _enter(network, sums, n, mask[n], 1.0)


@inner
def _score(network: _Network, sums: Array, mask: Array, weakest: bool) -> float:
    """Σ ln(1 + SINR), or the least SINR."""
    gains, pilots, sp_power, link = network
    users = mask.size // len(gains)
    product, logs, worst = 1.0, 0.0, 0.0
    for j in range(len(gains)):
        total, data, squares = sums[j, 0], sums[j, 1], sums[j, 2]
        for m in range(j * users, (j + 1) * users):
            b, at, share = gains[j, m], 3 + 2 * pilots[m], 1.0
            shared = max(sums[j, at] - b, 0.0), max(sums[j, at + 1] - b * b, 0.0)
            if mask[m]:
                b, share, shared = b * sp_power, link.data_fraction, (0.0, 0.0)
            rest, sent = max(data - share * b, 0.0), max(squares - share * b * b, 0.0)
            pairs = max(total * rest - sent, 0.0)
            others = Company(shared[0], shared[1], max(total - b, 0.0), rest, sent, pairs)
            coherent, spread = interference(b, mask[m], others, link)
            power = coherent + spread * (1 / link.antennas)
            worst = max(worst, power)
            product *= 1 + 1 / power  # one logarithm for many users
            if product > 1e200:
                product, logs = 1.0, logs + np.log(product)
    return 1 / worst if weakest else float(logs + np.log(product))


@compiled
def _climb(network: _Network, mask: Array, cap: int, weakest: bool) -> float:
    """Improve `mask` in place, and return its score.

    Each step takes the best move of one user. Where none helps, it takes the best exchange of a
    TP and an SP user who share a TP pilot, or of any two if the cap is reached.
    """
    gains, pilots, _, link = network
    sums = np.zeros((len(gains), 3 + 2 * int(link.pilot_symbols)))
    before = -np.inf
    while True:
        sums[:] = 0  # afresh, so that rounding can't build up and send the search in a circle
        for n in range(gains.shape[1]):
            _enter(network, sums, n, n < mask.size and mask[n], 1.0)
        score = _score(network, sums, mask, weakest)
        if not score > before:
            return score
        before, full = score, mask.sum() >= cap
        best, first, second = score * (1 + 1e-9), -1, -1
        for u in range(mask.size):
            if mask[u] or not full:
                _flip(network, sums, mask, u)
                tried = _score(network, sums, mask, weakest)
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
                    tried = _score(network, sums, mask, weakest)
                    _flip(network, sums, mask, v)
                    if tried > best:
                        best, first, second = tried, u, v
            _flip(network, sums, mask, u)
        if first < 0:
            return score
        mask[first] = not mask[first]
        if second >= 0:
            mask[second] = not mask[second]
