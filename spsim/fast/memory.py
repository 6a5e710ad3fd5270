"""Arrays laid out for vector loads."""

import math
from functools import lru_cache

import numpy as np

from spsim.arrays import Array


def padded(count: int) -> int:
    """Rounded up to whole cache lines of complex64."""
    return -(-count // 8) * 8


def aligned(*shape: int, zeroed: bool = False) -> Array:
    """A complex64 array with padded rows that start on cache lines, where loads are fastest."""
    shape = (*shape[:-1], padded(shape[-1]))
    size = math.prod(shape)
    memory = (np.zeros if zeroed else np.empty)(size + 8, np.complex64)
    start = -memory.__array_interface__["data"][0] % 64 // 8
    return memory[start : start + size].reshape(shape)


def scratch(*shapes: tuple[int, ...]) -> tuple[Array, ...]:
    """Aligned work arrays. Small ones are used again, and so stay in the processor's cache.

    They keep nothing from one call of compiled code to the next, which holds the GIL throughout.
    """
    small = sum(map(math.prod, shapes)) < 1 << 17
    return (_work_arrays if small else _work_arrays.__wrapped__)(shapes)


@lru_cache(maxsize=32)
def _work_arrays(shapes: tuple[tuple[int, ...], ...]) -> tuple[Array, ...]:
    return tuple(aligned(*shape, zeroed=True) for shape in shapes)
