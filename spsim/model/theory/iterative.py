"""The recursion (41), (42), (45) for the iterative receiver, and its feedback sets (Appendix C).

With ψ divided by M², and a factor ρ²/(Cλ²) left out, user k adds to everyone's ψ either

    ξ_k = b_k² + b_k·S/M                 if it is not fed back, or
    ε_k = α_k·ξ_k + (1 + α_k)·ψ_k        if it is,

and it is fed back while ε_k < ξ_k.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from spsim.kernels.arrays import Array
from spsim.kernels.jit import compiled
from spsim.model.theory.finite import LinkParameters


@compiled
def decision_error(interference: float, order: int) -> float:
    """Return (45): α, the power of the error left after deciding on P-QAM at an SINR of 1/I."""
    side = math.sqrt(order)
    return 12 / (side * (side + 1)) * math.erfc(math.sqrt(1.5 / ((order - 1) * interference)))


@compiled
def recursion(
    gains: Array,
    ranking: Array,
    tracked: Array,
    link: LinkParameters,
    order: int,
    iterations: int,
    adaptive: bool,
) -> tuple[Array, Array]:
    """Return who is fed back after its update [drop, iteration, n], and the last I of (41).

    Only `tracked` users can be fed back.
    """
    antennas, _, symbols, fraction, noise = link[:5]
    drops, all_users = gains.shape
    fed = np.zeros((drops, iterations, all_users), np.bool_)
    power = np.empty((drops, all_users))
    xi, term, later = np.empty(all_users), np.empty(all_users), np.empty(all_users)
    allowed = np.empty(all_users, np.bool_)
    for d in range(drops):
        total = gains[d].sum()
        for k in range(all_users):
            b = gains[d, ranking[d, k]]
            xi[k] = term[k] = b * b + b * total / antennas
            allowed[k] = tracked[d, ranking[d, k]]
        # The fixed rule is decided in a pass of its own, number −1, which feeds nothing back.
        for i in range(0 if adaptive else -1, iterations):
            earlier = rest = 0.0
            for k in range(all_users - 1, -1, -1):
                rest += term[k]
                later[k] = rest
            for k in range(all_users):
                n = ranking[d, k]
                b = gains[d, n]
                psi = fraction * (earlier + later[k]) + noise * total / antennas
                psi /= symbols * (1 - fraction)
                power[d, n] = (b * (total - b + noise) / antennas + psi) / (fraction * b * b)
                chosen, epsilon = False, 0.0
                tested = adaptive or i < 0
                if allowed[k] and not (tested and psi >= xi[k]):
                    alpha = decision_error(power[d, n], order)
                    epsilon = alpha * xi[k] + (1 + alpha) * psi
                    chosen = epsilon < xi[k] or not tested
                if i < 0:
                    allowed[k] = chosen
                else:
                    fed[d, i, n] = chosen
                    term[k] = epsilon if chosen else xi[k]
                earlier += term[k]
    return fed, power


def iterative_sinr(
    gains: ArrayLike,
    *,
    antennas: int,
    symbols: int,
    data_fraction: float,
    noise_power: float = 0.0,
    qam_order: int = 4,
    iterations: int = 4,
    feedback: str = "adaptive",
) -> Array:
    """Return 1/I of (41) after the last iteration, for every user, in the shape of `gains`.

    >>> iterative_sinr([1.0], antennas=100, symbols=101, data_fraction=0.5, iterations=1)
    array([50.])
    """
    if feedback not in ("adaptive", "fixed"):
        raise ValueError(f"feedback must be 'adaptive' or 'fixed', not {feedback!r}")
    if iterations < 1:
        raise ValueError(f"iterations must be 1 or more, not {iterations}")
    b = np.array(gains, float)
    flat = b.reshape(1, -1)
    ranking = np.argsort(-(flat / flat.max()).round(12), kind="stable")
    link = LinkParameters(*map(float, (antennas, 0, symbols, data_fraction, noise_power)))
    everyone = np.ones(flat.shape, bool)
    _, power = recursion(flat, ranking, everyone, link, qam_order, iterations, feedback != "fixed")
    return np.asarray(1 / power.reshape(b.shape))
