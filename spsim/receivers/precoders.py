"""Downlink precoders: the combiner of that name on a method's final estimates, at unit norm."""

import numpy as np

from spsim.arrays import Array, power
from spsim.errors import BadOutputError
from spsim.fast.solve import inverse
from spsim.fast.stacks import product
from spsim.link.observation import Observation
from spsim.receivers.base import Detection, Plan

NO_ESTIMATES = "the downlink is precoded on channel estimates: return (symbols, estimates)"


def _unit(vectors: Array) -> Array:
    """Summed in order, so that the rows of zeros that other methods ask for change nothing."""
    norms = np.sqrt(power(vectors.astype(np.complex128)).cumsum(axis=1)[:, -1:])
    return np.asarray(vectors / np.where(norms > 0, norms, 1))


def precoders(name: str, plan: Plan, seen: Observation, found: Detection) -> Array:
    """w [block, row, user]."""
    if name == "mmse":
        assert plan.mmse is not None, "validation leaves this precoder to the linear methods"
        return _unit(plan.mmse(seen))
    if np.isnan(found.channels[:, 0]).any():
        raise BadOutputError(NO_ESTIMATES)
    h = _unit(found.channels)
    return h if name == "mr" else _unit(product(h, inverse(product(h, h, adjoint=True), 1e-14)))
