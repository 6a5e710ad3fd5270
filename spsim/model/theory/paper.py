"""Gives the paper's closed forms for LS estimates and a matched filter.

`gains` is β[cell, user] at one base station, after power control, and `cell` is that station's
own. SINRs are linear, one for each of that cell's users.
"""

import numpy as np
from numpy.typing import ArrayLike

from spsim.kernels.arrays import Array
from spsim.model.network.cells import Layout
from spsim.model.settings import MAX_CELLS


def _checked(gains: ArrayLike, data_fraction: float = 0.5) -> Array:
    array = np.asarray(gains, float)
    if array.ndim != 2 or len(array) > MAX_CELLS:
        raise ValueError(
            f"gains must be [cell, user] with at most {MAX_CELLS} cells, not of shape {array.shape}"
        )
    if not 0 < data_fraction < 1:
        raise ValueError(f"data_fraction must lie between 0 and 1, not {data_fraction}")
    return array


def _ratio(signal: Array, interference: ArrayLike) -> Array:
    with np.errstate(divide="ignore"):
        return np.asarray(signal / np.asarray(interference))


def _groups(cells: int, pilot_reuse: int) -> Array:
    layout = Layout("hex", cells)
    if pilot_reuse not in layout.patterns:
        raise ValueError(f"pilot_reuse must be one of {layout.patterns}, not {pilot_reuse}")
    return layout.reuse_groups(pilot_reuse)


def _contamination(gains: Array, cell: int, groups: Array) -> Array:
    sharing = (groups == groups[cell]) & (np.arange(len(gains)) != cell)
    return np.asarray((gains[sharing] ** 2).sum(axis=0))


def tp_sinr_limit(gains: ArrayLike, *, cell: int = 0, pilot_reuse: int = 1) -> Array:
    """Return (5): β² over the sum of β² of the other users on the same pilot, as M → ∞.

    >>> tp_sinr_limit([[1.0, 1.0], [0.5, 0.25]])
    array([ 4., 16.])
    """
    beta = _checked(gains)
    return _ratio(beta[cell] ** 2, _contamination(beta, cell, _groups(len(beta), pilot_reuse)))


def sp_sinr(
    gains: ArrayLike, *, antennas: float, symbols: int, data_fraction: float, cell: int = 0
) -> Array:
    """Return (12): the SINR with M antennas, a pilot for every user, and no noise.

    >>> sp_sinr([[1.0], [1.0]], antennas=10, symbols=20, data_fraction=0.5).round(4)
    array([2.439])
    """
    beta = _checked(gains, data_fraction)
    own, total = beta[cell], beta.sum()
    energy = symbols * (1 - data_fraction)
    pairs = (beta * (total - beta)).sum() - own * (total - own)
    spread = own * (total - own) / data_fraction + pairs / energy
    return _ratio(own**2, (beta**2).sum() / energy + spread / antennas)


def sp_sinr_limit(gains: ArrayLike, *, symbols: int, data_fraction: float, cell: int = 0) -> Array:
    """Return (13): C_u·λ²·β² over the sum of every user's β², as M → ∞.

    >>> sp_sinr_limit([[1.0], [0.5]], symbols=100, data_fraction=0.5)
    array([40.])
    """
    return sp_sinr(gains, antennas=np.inf, symbols=symbols, data_fraction=data_fraction, cell=cell)


def rate(sinr: ArrayLike, *, data_symbols: int, coherence_symbols: int) -> Array:
    """Return (6) and (14), in bit/s/Hz. `data_symbols` is C_u − τ for TP and C_u for SP.

    >>> rate([3.0], data_symbols=100, coherence_symbols=200)
    array([1.])
    """
    return np.asarray(data_symbols / coherence_symbols * np.log2(1 + np.asarray(sinr, float)))


def kappa(gains: ArrayLike, *, data_fraction: float, cell: int = 0, pilot_reuse: int = 1) -> Array:
    """Return Theorem 1: the C_u past which (13) exceeds (5).

    >>> kappa([[1.0], [0.5]], data_fraction=0.5)
    array([10.])
    """
    beta = _checked(gains, data_fraction)
    contamination = _contamination(beta, cell, _groups(len(beta), pilot_reuse))
    return _ratio((beta**2).sum() / (1 - data_fraction), contamination)


def kappa_symmetric(*, cells: int, users: int, cross_gain: float) -> float:
    """Return (35): κ = 2K(1 + 1/((L − 1)β²)), for own gains of 1, all others β, and ρ² = λ².

    >>> kappa_symmetric(cells=2, users=1, cross_gain=0.5)
    10.0
    """
    return 2 * users * (1 + 1 / ((cells - 1) * cross_gain**2))


def hybrid_sinr_limit(
    gains: ArrayLike,
    sp: ArrayLike,
    *,
    data_symbols: int,
    data_fraction: float,
    cell: int = 0,
    pilot_reuse: int = 1,
) -> Array:
    """Return the hybrid SINRs as M → ∞: (5) among the TP users, and (13) among the SP users.

    `sp` marks the SP users [cell, user]. As in the paper, TP data is taken not to disturb them;
    `predicted_sinr` counts it.

    >>> sp = [[True, False], [True, False]]
    >>> hybrid_sinr_limit([[1, 1], [0.5, 0.25]], sp, data_symbols=100, data_fraction=0.5)
    array([40., 16.])
    """
    beta, mask = _checked(gains, data_fraction), np.asarray(sp, bool)
    among_sp = (beta[mask] ** 2).sum() / (data_symbols * (1 - data_fraction))
    among_tp = _contamination(beta * ~mask, cell, _groups(len(beta), pilot_reuse))
    return _ratio(beta[cell] ** 2, np.where(mask[cell], among_sp, among_tp))


def added_users_rate(
    gains: ArrayLike, *, data_symbols: int, coherence_symbols: int, data_fraction: float
) -> float:
    """Return Theorem 2: the sum rate that up to C_u − τ SP users add to a TP cell, as M → ∞.

    `gains` [user] are those of the added users. The TP users keep their rate (6).

    >>> round(added_users_rate([1] * 10, data_symbols=10, coherence_symbols=20,
    ...                        data_fraction=0.5), 4)
    2.9248
    """
    added = np.asarray(gains, float).reshape(1, -1)
    if added.size > data_symbols:
        raise ValueError(f"{data_symbols} data symbols have no pilots for {added.size} users")
    sinr = sp_sinr_limit(added, symbols=data_symbols, data_fraction=data_fraction)
    return float(rate(sinr, data_symbols=data_symbols, coherence_symbols=coherence_symbols).sum())
