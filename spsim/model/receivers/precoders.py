"""Makes downlink precoders. Each is the combiner of its name on a method's final estimates."""

import numpy as np

from spsim.errors import BadOutputError
from spsim.kernels.arrays import Array
from spsim.kernels.solve import inverse
from spsim.kernels.stacks import product, unit_columns
from spsim.model.link.observation import Observation
from spsim.model.receivers.base import Detection, PreparedReceiver

NO_ESTIMATES = "the downlink is precoded on channel estimates: return (symbols, estimates)"


def precoders(
    name: str, plan: PreparedReceiver, observation: Observation, found: Detection
) -> Array:
    """Return the precoders w [block, row, user], each of unit norm."""
    if name == "mmse":
        assert plan.mmse is not None, "validation leaves this precoder to the linear methods"
        return unit_columns(plan.mmse(observation))
    if np.isnan(found.channels[:, 0]).any():
        raise BadOutputError(NO_ESTIMATES)
    h = unit_columns(found.channels)
    return (
        h if name == "mr" else unit_columns(product(h, inverse(product(h, h, adjoint=True), 1e-14)))
    )
