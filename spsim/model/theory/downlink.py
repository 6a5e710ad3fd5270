"""Predicts the downlink's SINR with LS estimates, `mr` precoders and i.i.d. fading.

At the station of user i, let b and β be user n's gains after and before power control, and
s = [n shares i's pilot] + [i is SP]·d_n²/(Cλ²). Then i's estimate has the power
c_i = Σ_n s·b + σ²/E_p, and with precoders that are scaled on average,

    wanted_n = M·β·b/c_n        total_n = Σ_i β·(1 + M·s·b/c_i)
    SINR_n = wanted_n / (total_n − wanted_n + σ²_dl)
"""

from typing import NamedTuple

import numpy as np

from spsim.kernels.arrays import Array
from spsim.kernels.jit import compiled
from spsim.model.theory.finite import LinkParameters


class Downlink(NamedTuple):
    """Holds the gains and the noise power that the downlink's prediction needs."""

    gains: Array  # after power control and before `sp_power` [station, n], of all stations
    uncontrolled: Array  # β [station, n]
    noise_power: float


@compiled
def predict_downlink(
    down: Downlink, pilots: Array, sp: Array, sp_power: float, link: LinkParameters
) -> Array:
    """Return the SINR of the first `sp.size` users.

    `sp` says which of them have an SP pilot of their own. The others use the TP `pilots` [n].
    """
    (stations, all_users), count = down.gains.shape, sp.size
    users, energy = all_users // stations, link.data_symbols * (1 - link.data_fraction)
    wanted, total = np.empty(count), np.full(count, down.noise_power)
    on_pilot, served = np.empty(int(link.pilot_symbols)), np.empty(int(link.pilot_symbols))
    for j in range(stations):
        gains, data, leaking = down.gains[j], link.noise_power, 0.0
        on_pilot[:], served[:] = link.noise_power / (link.boost * link.pilot_symbols), 0.0
        for n in range(all_users):
            if n < count and sp[n]:
                data += link.data_fraction * sp_power * gains[n]
            else:
                data += link.tp_power * gains[n]
                on_pilot[pilots[n]] += link.tp_power * gains[n]
        for i in range(j * users, (j + 1) * users):
            is_sp = i < count and sp[i]
            b = gains[i] * (sp_power if is_sp else link.tp_power)
            c = b + data / energy if is_sp else on_pilot[pilots[i]]
            leaking += is_sp / (c * energy)
            served[pilots[i]] = (not is_sp) / c
            if i < count:
                wanted[i] = link.antennas * down.uncontrolled[j, i] * b / c
        for n in range(count):
            shared = 0.0 if sp[n] or n // users == j else served[pilots[n]]
            heard = (
                leaking * link.data_fraction * sp_power
                if sp[n]
                else link.tp_power * (leaking + shared)
            )
            total[n] += down.uncontrolled[j, n] * (users + link.antennas * gains[n] * heard)
    return np.asarray(wanted / total)
