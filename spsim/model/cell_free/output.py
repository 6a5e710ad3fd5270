"""Applies combiners that span the stacked antennas, however they were found."""

import numpy as np

from spsim.kernels.arrays import Array
from spsim.kernels.sparse import sparse_product
from spsim.model.cell_free.estimators import LinkEstimator
from spsim.model.link.observation import Observation

_DENSE_SHARE = 0.5  # of all links; from here on BLAS is faster, zeros and all


def product(filters: Array, matrices: Array, serves: Array) -> Array:
    """Return filters @ matrices in the precision of the latter. Small clusters save time."""
    if serves.mean() < _DENSE_SHARE:
        return sparse_product(filters, matrices)
    return np.asarray(filters.astype(matrices.dtype, copy=False) @ matrices)


def own_responses(filters: Array, vectors: Array) -> Array:
    """Return the diagonal of filters @ vectors [block, n], with the same bits in any batch."""
    return np.asarray((filters[:, :, None] @ vectors.swapaxes(1, 2)[..., None])[..., 0, 0])


def combined(filters: Array, estimator: LinkEstimator, observation: Observation) -> Array:
    """Return vᴴ(Y − z_p·pᵀ) [block, n, data symbol] for the rows vᴴ of `filters` [block, n, row].

    p is the user's own pilot as sent. Only an SP pilot lies among the data symbols.
    """
    frame, allocation = estimator.processor.frame, estimator.processor.allocation
    symbols = product(filters, observation.received[:, :, frame.pilot_symbols :], allocation.serves)
    if allocation.sp.any() and not frame.silent_symbols:
        response = own_responses(filters, estimator.on_own_pilot(observation))
        pilots = frame.as_sent(allocation.pilot[0])[:, frame.pilot_symbols :]
        symbols -= response[..., None].astype(symbols.dtype) * pilots.astype(symbols.dtype)
    return np.asarray(symbols)
