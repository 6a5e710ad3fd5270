"""Predicts the SINR of the matched filter on LS estimates, with M antennas and in any frame.

For user m, let S = Σ b_n, let co be the users on m's pilot (m included), and let d² be ρ² for an
SP user and 1 for a TP user. If m is SP, e_n = d_n²/(Cλ²) and ν = σ²/(Cλ²). If it is TP, e_n = 0
and ν = σ²/(gτ), where g is the pilot boost.

    coherent = d_m² Σ_{co, n≠m} b_n² + Σ e_n b_n²
    spread   = (Σ_co b_n + ν)(S + σ²) − b_m² + Σ_{n≠m} e_n b_n (S − b_n) + σ² Σ e_n b_n
    SINR     = d_m² b_m² / (coherent + spread / M)

Without noise and with a pilot for every user, this is (12). In correlated Rayleigh fading, each
product b_i·b_j in `spread` becomes tr(R_i R_j)/M = b_i·b_j·(1 + x_ij), where x is the *excess*.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from spsim.kernels.arrays import Array
from spsim.kernels.jit import compiled, inlined


class LinkParameters(NamedTuple):
    """Holds the sizes and powers that all users of a frame share."""

    antennas: float  # M
    pilot_symbols: float  # τ
    data_symbols: float  # C
    data_fraction: float  # ρ²
    noise_power: float  # σ²
    boost: float = 1.0  # g: a TP user's pilot power over its data power
    tp_power: float = 1.0  # the factor that the boost puts on a TP user's gains


class InterferenceSums(NamedTuple):
    """Holds what user m's station receives from the others. Leaving m out avoids cancellation."""

    on_pilot: float  # Σ b_n over the others on m's pilot
    on_pilot_squares: float  # Σ b_n² over the same
    gains: float  # Σ b_n
    data: float  # Σ d_n² b_n
    data_squares: float  # Σ d_n² b_n²
    data_pairs: float  # Σ d_n² b_n (S − b_n), with the excess
    excess: float  # Σ_co b_n Σ_k b_k x_nk − b_m² x_mm


def excess_of(overlaps: Array | None) -> Array:
    """Return x [n, n]; empty for i.i.d. fading."""
    return np.empty((0, 0)) if overlaps is None else overlaps - 1


@inlined
def interference(
    b: float, sp: bool, others: InterferenceSums, link: LinkParameters
) -> tuple[float, float]:
    """Return `coherent` and `spread`, each over d_m² b_m²."""
    share, noise = link.data_fraction if sp else 1.0, link.noise_power
    energy = link.data_symbols * (1 - share) if sp else link.boost * link.pilot_symbols
    coherent = share * others.on_pilot_squares
    spread = b * (others.gains + noise) + others.excess
    spread += (others.on_pilot + noise / energy) * (b + others.gains + noise)
    if sp:
        coherent += (others.data_squares + share * b * b) / energy
        spread += (others.data_pairs + noise * (others.data + share * b)) / energy
    scale = 1 / (share * b * b)
    return coherent * scale, spread * scale


@compiled
def predict(
    gains: Array,
    pilot: Array,
    sp: Array,
    first: int,
    users: int,
    link: LinkParameters,
    excess: Array,
) -> tuple[Array, Array]:
    """Return the SINR with M antennas and its limit, each [drop, user], from arrays [drop, n]."""
    drops, all_users = gains.shape
    finite, limit = np.empty((drops, users)), np.empty((drops, users))
    for d in range(drops):
        total, beside = gains[d].sum(), np.zeros(all_users)  # Σ_{k≠n} b_k x_nk
        for n in range(len(excess)):
            for k in range(all_users):
                beside[n] += gains[d, k] * excess[n, k] * (k != n)
        for m in range(first, first + users):
            shared = shared_squares = rest = data = squares = pairs = 0.0
            more = gains[d, m] * beside[m]
            for n in range(all_users):
                b = gains[d, n] * (n != m)
                sent = b * (link.data_fraction if sp[d, n] else 1.0)
                rest, data = rest + b, data + sent
                squares, pairs = squares + sent * b, pairs + sent * (total - b + beside[n])
                if pilot[d, n] == pilot[d, m]:
                    shared, shared_squares = shared + b, shared_squares + b * b
                    more += b * (beside[n] + b * excess[n, n]) if len(excess) else 0.0
            others = InterferenceSums(shared, shared_squares, rest, data, squares, pairs, more)
            coherent, spread = interference(gains[d, m], sp[d, m], others, link)
            finite[d, m - first] = 1 / (coherent + spread / link.antennas)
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
    overlaps: ArrayLike | None = None,
) -> Array:
    """Return the finite-M SINR of a cell's users in any frame, with noise and shared pilots.

    `gains` (with `sp_power` applied), the pilot numbers `pilots` and the mask `sp` are
    [cell, user], or broadcast to that. TP and SP pilots are numbered separately. For
    correlated fading, `overlaps` is tr(R_i R_j)/(M·b_i·b_j) [n, n].

    >>> predicted_sinr([[1.0], [0.5]], 0, False, antennas=10, pilot_symbols=1, data_symbols=9)
    array([2.66666667])
    """
    b = np.array(gains, float)
    if b.ndim != 2 or not 0 <= cell < len(b):
        raise ValueError(f"gains must be [cell, user] and hold cell {cell}, not shape {b.shape}")
    mask = np.broadcast_to(np.asarray(sp, bool), b.shape).copy()
    numbers = 2 * np.broadcast_to(np.asarray(pilots, np.int64), b.shape) + mask
    link = LinkParameters(
        *map(float, (antennas, pilot_symbols, data_symbols, data_fraction, noise_power))
    )
    users = b.shape[1]
    flat = b.reshape(1, -1), numbers.reshape(1, -1), mask.reshape(1, -1)
    excess = excess_of(None if overlaps is None else np.asarray(overlaps, float))
    if overlaps is not None and excess.shape != (b.size, b.size):
        raise ValueError(f"overlaps must have the shape {(b.size, b.size)}, not {excess.shape}")
    return np.asarray(predict(*flat, cell * users, users, link, excess)[0][0])
