"""Decides which drops need double precision. That depends on the drop and the receiver alone.

Single precision rounds at about −140 dB. Each limit keeps that at least 40 dB below the smallest
thing that counts, and ordinary networks are far inside all of them.
"""

from collections.abc import Callable

import numpy as np

from spsim.kernels.arrays import Array, Precision
from spsim.model.link.station import Station


def _noise_range(station: Station) -> Array:
    """Return how far the noise lies below all that is received, after array or pilot gain."""
    gain = max(station.antennas, station.frame.symbols)
    return np.asarray(gain * station.total_gain / station.noise_power)


def _weakest_share(station: Station) -> Array:
    """Return the power of the weakest thing to be read, which is a user's data or its pilot."""
    fraction = station.frame.data_fraction
    share = min(fraction, 1 - fraction)
    weakest = station.gains[:, station.own].min(axis=1)
    return np.asarray(weakest * np.where(station.allocation.sp.any(axis=1), share, 1.0))


def needs_double(station: Station, near_far: float = 1e6, noise_range: float = 1e9) -> Array:
    """Tell for each drop whether single precision could show in the results.

    A receiver that subtracts or nulls users can bear less than the default `near_far` ratio.
    """
    total, weakest = station.total_gain, _weakest_share(station)
    return np.asarray(
        (_noise_range(station) > noise_range)
        | (total > near_far * weakest)
        | (station.noise_power > 1e6 * weakest)
        | (total * station.antennas > 1e18)  # powers of powers must not overflow
        | (weakest < 1e-15)
    )


def exceeds_double(station: Station, noise_range: float) -> Array:
    """Tell for each drop whether even double precision could show in the results."""
    near_far = station.total_gain / _weakest_share(station)
    return np.asarray((_noise_range(station) > noise_range) | (near_far > 1e13))


def in_each_precision(
    single: Array, run: Callable[[Array | slice, Precision], tuple[Array, ...]]
) -> tuple[Array, ...]:
    """Call `run(blocks, dtype)` on the blocks that allow `single` precision, and on the rest."""
    if single.all() or not single.any():
        return run(slice(None), np.complex64 if single.all() else np.complex128)
    first, second = np.flatnonzero(single), np.flatnonzero(~single)
    order = np.argsort(np.concatenate([first, second]))
    parts = zip(run(first, np.complex64), run(second, np.complex128), strict=True)
    return tuple(np.concatenate(pair)[order] for pair in parts)
