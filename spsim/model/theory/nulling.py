"""Predicts the rate of a hybrid with `avoid-own` and MMSE combining, to choose its partition.

It is the usual large-system approximation, and too rough to be reported as a result. At one
station, user n's estimate has the power γ_n, and its pilot's users the total w = Σ d²·γ. With the
disturbance z = σ² + Σ_n d_n²·(b_n − γ_n), the combiner gains δ per unit of estimated power:

    δ = M/(z + Σ_pilots w/(1 + δ·w))            SINR_m = d_m²·γ_m/(1/δ + Σ_{co, n≠m} d_n²·γ_n)

In the bin of SP user n's pilot, that pilot's energy E_p·b_n adds to the disturbance. That user's
estimate also holds a part of everyone's data, so nulling it adds up to d_n²/E_p to each 1/SINR.
With covariances, each user counts only as far as its directions overlap the other's.
"""

import numpy as np

from spsim.kernels.arrays import Array
from spsim.kernels.jit import compiled, inlined
from spsim.model.theory.finite import LinkParameters

_STEPS = 6  # of the fixed point for δ


@inlined
def _share(overlaps: Array, j: int, n: int, k: int) -> float:
    """Return tr(R_n·R_k)/tr(R_n²) at unit gains: how much of k lies in n's directions."""
    return float(overlaps[j, n, k] / overlaps[j, n, n]) if overlaps.size else 1.0


@compiled
def nulling_rates(
    gains: Array, pilots: Array, sp: Array, sp_power: float, link: LinkParameters, overlaps: Array
) -> Array:
    """Return the nats in a block of the first `sp.size` users, of whom `sp` marks the SP users.

    `gains` is β [station, n], and `pilots` [n] are those of TP users. `overlaps` [station, n, n] is
    empty unless the estimator knows the covariances.
    """
    (stations, count), tau, symbols = gains.shape, int(link.pilot_symbols), link.data_symbols
    users, energy = sp.size // stations, symbols * (1 - link.data_fraction)
    is_sp, pilot = np.zeros(count, np.bool_), pilots.copy()
    level, data = np.full(count, link.tp_power), np.ones(count)
    for n in range(sp.size):
        if sp[n]:
            is_sp[n], pilot[n], level[n] = True, tau + n, sp_power
            data[n] = link.data_fraction * symbols / (symbols - 1)
    rates, known, on_pilot = np.empty(sp.size), np.empty(count), np.empty(tau + sp.size)
    for j in range(stations):
        total, on_pilot[:] = link.noise_power, 0.0
        for n in range(count):
            total += data[n] * level[n] * gains[j, n]
            on_pilot[pilot[n]] += level[n] * gains[j, n]
        disturbance = total
        for n in range(count):
            b, noise, shared = level[n] * gains[j, n], link.noise_power, on_pilot[pilot[n]]
            others = total - noise - data[n] * b
            if overlaps.size:  # only what lies in a user's own directions disturbs its estimate
                noise, shared, others = noise / overlaps[j, n, n], 0.0, 0.0
                for k in range(count):
                    inside = level[k] * gains[j, k] * _share(overlaps, j, n, k)
                    shared += inside * (pilot[k] == pilot[n])
                    others += inside * data[k] * (k != n)
            rest = (others + noise) / energy if is_sp[n] else noise / (link.boost * tau)
            known[n] = data[n] * b * b / (shared + rest)
            disturbance -= known[n]
        disturbance, on_pilot[:] = max(disturbance, link.noise_power), 0.0
        for n in range(count):
            on_pilot[pilot[n]] += known[n]
        left = disturbance  # M/δ
        for _ in range(_STEPS):
            gain, left = link.antennas / left, disturbance
            for w in on_pilot:
                left += w / (1 + gain * w)
        for m in range(j * users, (j + 1) * users):
            floor, clear, rates[m] = left / link.antennas, symbols, 0.0
            for n in range(count):
                if pilot[n] == pilot[m] and n != m:
                    floor += known[n] * np.sqrt(
                        abs(_share(overlaps, j, m, n) * _share(overlaps, j, n, m))
                    )
                elif is_sp[n] and n != m:
                    nulled = known[n] / (known[n] + left / link.antennas)
                    floor += known[m] * nulled**2 * data[n] / energy
            for n in range(sp.size):
                clear -= is_sp[n]
                if is_sp[n] and n != m:
                    in_bin = energy * sp_power * gains[j, n] / link.antennas
                    rates[m] += np.log1p(known[m] / (floor + in_bin))
            rates[m] += clear * np.log1p(known[m] / floor)
    return rates
