"""Allocates arrays that are laid out for vector loads."""

import math
from functools import lru_cache

import numpy as np

from spsim.kernels.arrays import Array, Precision


def padded(count: int) -> int:
    """Round a count of complex64 numbers up to whole cache lines."""
    return -(-count // 8) * 8


def aligned(*shape: int, dtype: Precision = np.complex64, zeroed: bool = False) -> Array:
    """Return an array with padded rows that start on cache lines, where loads are fastest."""
    shape = (*shape[:-1], padded(shape[-1]))
    size = math.prod(shape)
    memory = (np.zeros if zeroed else np.empty)(size + 8, dtype)
    start = -memory.__array_interface__["data"][0] % 64 // memory.itemsize
    return memory[start : start + size].reshape(shape)


def scratch(dtype: Precision, *shapes: tuple[int, ...]) -> tuple[Array, ...]:
    """Return aligned work arrays. Small ones are reused, and so stay in the processor's cache.

    They keep nothing from one call of compiled code to the next, which holds the GIL throughout.
    """
    small = sum(map(math.prod, shapes)) < 1 << 17
    return (_work_arrays if small else _work_arrays.__wrapped__)(dtype, shapes)


@lru_cache(maxsize=32)
def _work_arrays(dtype: Precision, shapes: tuple[tuple[int, ...], ...]) -> tuple[Array, ...]:
    return tuple(aligned(*shape, dtype=dtype, zeroed=True) for shape in shapes)
