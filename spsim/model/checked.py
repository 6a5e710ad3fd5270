"""Checks the arrays that plug-ins return."""

import numpy as np

from spsim.errors import BadOutputError
from spsim.kernels.arrays import Array


def checked_array(
    value: object,
    what: str,
    shape: tuple[int, ...],
    axes: str,
    kinds: str = "iufc",
    used: Array | bool = True,
) -> Array:
    """Return the value as finite numbers of this shape, or raise an error that names the rule.

    `kinds` are the NumPy kinds of number that are allowed. Only the entries that are `used` must
    be finite.
    """
    array = np.asarray(value)
    if array.shape != shape or array.dtype.kind not in kinds:
        got = f"shape {array.shape}" if array.dtype.kind in kinds else type(value).__name__
        raise BadOutputError(f"its {what} must be numbers of shape {shape} = {axes}, not {got}")
    if (bad := ~np.isfinite(array) & used).any():
        where = tuple(np.argwhere(bad)[0].tolist())
        raise BadOutputError(f"its {what} must hold no NaN or infinity, as at {where} of {axes}")
    return array
