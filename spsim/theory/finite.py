"""One finite-M prediction for the matched filter on LS estimates, in any frame.

For user m, let S = Σ b_n, let co be the users on m's pilot (m included), and let d² be ρ² for an
SP user and 1 for a TP user. If m is SP, e_n = d_n²/(Cλ²) and ν = σ²/(Cλ²). If it is TP, e_n = 0
and ν = σ²/τ.

    coherent = d_m² Σ_{co, n≠m} b_n² + Σ e_n b_n²
    spread   = (Σ_co b_n + ν)(S + σ²) − b_m² + Σ_{n≠m} e_n b_n (S − b_n) + σ² Σ e_n b_n
    SINR     = d_m² b_m² / (coherent + spread / M)

Without noise and with a pilot for every user, this is (12).
"""

import numpy as np
from numpy.typing import ArrayLike

from spsim.arrays import Array
from spsim.fast.jit import compiled, inlined


@inlined
def interference(
    b: float,
    sp: bool,
    others: tuple[float, float],
    totals: tuple[float, float, float],
    link: tuple[float, float, float, float],
) -> tuple[float, float]:
    """`coherent` and `spread`, each over d_m² b_m².

    `others` is Σ b and Σ b² over the other users on the pilot, `totals` is S, Σ d²b and Σ d²b²,
    and `link` is τ, C, ρ² and σ².
    """
    training, symbols, fraction, noise = link
    total, data, squares = totals
    share, energy = (fraction, symbols * (1 - fraction)) if sp else (1.0, training)
    coherent = share * others[1]
    spread = (b + others[0] + noise / energy) * (total + noise) - b * b
    if sp:
        coherent += squares / energy
        spread += ((total + noise) * data - squares - share * b * (total - b)) / energy
    scale = 1 / (share * b * b)
    return coherent * scale, spread * scale


@compiled
def predict(
    gains: Array,
    pilot: Array,
    sp: Array,
    first: int,
    users: int,
    antennas: float,
    link: tuple[float, float, float, float],
) -> tuple[Array, Array]:
    """The SINR with M antennas and its limit, [drop, user] each, from arrays [drop, n]."""
    drops, all_users = gains.shape
    finite, limit = np.empty((drops, users)), np.empty((drops, users))
    for d in range(drops):
        total = data = squares = 0.0
        for n in range(all_users):
            power = gains[d, n] * (link[2] if sp[d, n] else 1.0)
            total += gains[d, n]
            data += power
            squares += power * gains[d, n]
        for m in range(first, first + users):
            shared = shared_squares = 0.0
            for n in range(all_users):
                if n != m and pilot[d, n] == pilot[d, m]:
                    shared += gains[d, n]
                    shared_squares += gains[d, n] * gains[d, n]
            coherent, spread = interference(
                gains[d, m], sp[d, m], (shared, shared_squares), (total, data, squares), link
            )
            finite[d, m - first] = 1 / (coherent + spread / antennas)
            limit[d, m - first] = 1 / coherent
    return finite, limit


def predicted_sinr(
    gains: ArrayLike,
    pilots: ArrayLike,
    sp: ArrayLike,
    *,
    antennas: float,
    pilot_symbols: int,
    data_symbols: int,
    data_fraction: float = 0.5,
    noise_power: float = 0.0,
    cell: int = 0,
) -> Array:
    """The finite-M SINR of a cell's users in any frame, with noise and shared pilots.

    `gains` (with `sp_power` applied), the pilot numbers `pilots` and the mask `sp` are
    [cell, user], or broadcast to that. TP and SP pilots are numbered separately.

    >>> predicted_sinr([[1.0], [0.5]], 0, False, antennas=10, pilot_symbols=1, data_symbols=9)
    array([2.66666667])
    """
    b = np.array(gains, float)
    if b.ndim != 2 or not 0 <= cell < len(b):
        raise ValueError(f"gains must be [cell, user] and hold cell {cell}, not shape {b.shape}")
    mask = np.broadcast_to(np.asarray(sp, bool), b.shape).copy()
    numbers = 2 * np.broadcast_to(np.asarray(pilots, np.int64), b.shape) + mask
    link = float(pilot_symbols), float(data_symbols), float(data_fraction), float(noise_power)
    users = b.shape[1]
    flat = b.reshape(1, -1), numbers.reshape(1, -1), mask.reshape(1, -1)
    return np.asarray(predict(*flat, cell * users, users, float(antennas), link)[0][0])
