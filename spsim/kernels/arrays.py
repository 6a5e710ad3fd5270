"""Defines the array type of every signature. Docstrings give shapes and element types."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Precision = Any  # np.complex64 or np.complex128


def adjoint(matrices: Array) -> Array:
    """Return the conjugate transpose Aᴴ of each matrix."""
    return matrices.conj().swapaxes(-1, -2)


def power(values: Array) -> Array:
    """Return |z|² of each element."""
    return np.asarray(values.real**2 + values.imag**2)
