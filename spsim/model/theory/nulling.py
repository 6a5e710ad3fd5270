"""Predicts the rate of a hybrid with `avoid-own` and MMSE combining, to choose its partition.

It is the usual large-system approximation, and too rough to be reported as a result. At one
station, user n's estimate has the power γ_n, and its pilot's users the total w = Σ d²·γ. With the
disturbance z = σ² + Σ_n d_n²·(b_n − γ_n), the combiner gains δ per unit of estimated power:

    δ = M/(z + Σ_pilots w/(1 + δ·w))            SINR_m = d_m²·γ_m/(1/δ + Σ_{co, n≠m} d_n²·γ_n)

In the bin of SP user n's pilot, that pilot's energy E_p·b_n adds to the disturbance. That user's
estimate also holds a part of everyone's data, so nulling it adds up to d_n²/E_p to each 1/SINR.
"""

import numpy as np

from spsim.kernels.arrays import Array
from spsim.kernels.jit import compiled
from spsim.model.theory.finite import LinkParameters

_STEPS = 6  # of the fixed point for δ


@compiled
def nulling_rates(
    gains: Array, pilots: Array, sp: Array, sp_power: float, link: LinkParameters, alike: Array
) -> Array:
    """Return the nats in a block of the first `sp.size` users, of whom `sp` marks the SP users.

    `gains` is β [station, n], and `pilots` [n] are those of TP users. `alike` [user, n] is the
    share of a user's contamination by n that the covariances can't tell apart.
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
            b = level[n] * gains[j, n]
            rest = (
                (total - data[n] * b) / energy
                if is_sp[n]
                else link.noise_power / (link.boost * tau)
            )
            known[n] = data[n] * b * b / (on_pilot[pilot[n]] + rest)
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
                    floor += known[n] * alike[m, n]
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
