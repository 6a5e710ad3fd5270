"""Judges from its links' powers whether a channel file was read with the right axes."""

from dataclasses import dataclass

import numpy as np

from spsim.kernels.arrays import Array


@dataclass(frozen=True)
class Sizes:
    """These are the sizes that the sweep itself gives. Each is empty if it gives none."""

    antennas: tuple[int, ...] = ()
    antennas_per_user: tuple[int, ...] = ()
    users: tuple[int, ...] = ()


def own_gains(gains: Array) -> Array:
    """Return β[drop, cell, user] to the user's own station, for the stations that are there."""
    return np.asarray(np.einsum("dllk->dlk", gains[:, :, : gains.shape[1]]))


def is_normalized(shape: tuple[int, ...], gains: Array) -> bool:
    """Tell whether all links have the same power, but for the scatter of their fading."""
    if not gains.all():
        return False
    levels = 10 * np.log10(gains)
    if abs(levels).max() < 0.01:
        return True
    means = 10 * np.log10(gains.mean(axis=0))
    # In one cell, equal powers at another level than 1 are just users at equal distances.
    level = means.mean() if shape[4] > 1 else 0
    scatter = 1 + 6 / np.sqrt(shape[1] * shape[3])
    return bool(means.size > 1 and abs(means - level).max() < 1.5 and levels.std() < scatter)


def axis_order_warning(shape: tuple[int, ...], gains: Array) -> str:
    """Say what suggests that the axes are in another order, if anything does."""
    stations, antennas, _, users = shape[2:]
    own, best = own_gains(gains), gains[:, :, :stations].max(axis=1)
    if stations > 1 and np.mean(own >= best) < 0.6 and not is_normalized(shape, gains):
        doubt = "many users are heard better by another station than by their own"
        return f"{doubt}, so check the order of the axes"
    return "it has fewer antennas than users, so check their axes" if antennas < users else ""


def is_confirmed(given: tuple[int, ...], sizes: Sizes) -> bool:
    """Tell whether the sweep's own sizes confirm that the array's missing axes have length 1."""
    if len(given) == 5:
        return sizes.users == (1,)
    antennas = given[3] if len(given) > 3 else 1
    most = max((*sizes.antennas, *sizes.antennas_per_user), default=0)
    return most == antennas and set(sizes.users) <= {1}


def is_small(given: tuple[int, ...]) -> bool:
    """Tell whether an array has too few axes for its shape to say what they are.

    H[drop, block, 1, antenna] has enough, unless it has one block, like QuaDRiGa's own array.
    """
    return len(given) < 4 or (len(given) == 4 and given[1] == 1)


def looks_like_one_user(shape: tuple[int, ...], gains: Array) -> bool:
    """Tell whether the powers fit cells of one user, so that the fifth axis holds cells."""
    if shape[4] == 1:
        return True
    if shape[2] == 1:
        return bool(np.mean(gains[:, 0, 0, 0] > 2 * np.median(gains[:, 0, 1:, 0], axis=1)) > 0.6)
    return not (axis_order_warning(shape, gains) or is_normalized(shape, gains))
