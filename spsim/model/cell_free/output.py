"""Applies combiners that span the stacked antennas, however they were found."""

import numpy as np

from spsim.kernels.arrays import Array
from spsim.model.cell_free.estimators import LinkEstimator
from spsim.model.link.observation import Observation


def combined(filters: Array, estimator: LinkEstimator, observation: Observation) -> Array:
    """Return vᴴ(Y − z_p·pᵀ) [block, n, data symbol] for the rows vᴴ of `filters` [block, n, row].

    p is the user's own pilot as sent. Only an SP pilot lies among the data symbols.
    """
    frame, allocation = estimator.processor.frame, estimator.processor.allocation
    filters = filters.astype(observation.dtype, copy=False)
    symbols = filters @ observation.received[:, :, frame.pilot_symbols :]
    if allocation.sp.any() and not frame.silent_symbols:
        response = np.einsum("bnr,brn->bn", filters, estimator.on_own_pilot(observation))
        pilots = frame.as_sent(allocation.pilot[0])[:, frame.pilot_symbols :]
        symbols -= response[..., None].astype(symbols.dtype) * pilots.astype(symbols.dtype)
    return np.asarray(symbols)
