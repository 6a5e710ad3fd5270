"""Defines the decorators that compile functions with Numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from spsim.kernels.numba_internals import (
    NO_C_WRAPPER,
    NO_PYTHON_WRAPPER,
    NO_REFERENCE_COUNTS,
    use_own_cache,
)

F = TypeVar("F", bound=Callable[..., Any])


def _cached(function: F, **options: bool) -> F:
    dispatcher = numba.njit(error_model="numpy", **NO_C_WRAPPER, **options)(function)
    use_own_cache(dispatcher)
    return cast(F, dispatcher)


def compiled(function: F) -> F:
    """Compile on first use, keeping the order of floating-point operations as written."""
    return _cached(function)


def kernel(function: F) -> F:
    """Compile a function that allocates nothing, so that its slices count no references."""
    return _cached(function, **NO_REFERENCE_COUNTS)


_INNER = {"error_model": "numpy", **NO_REFERENCE_COUNTS, **NO_PYTHON_WRAPPER, **NO_C_WRAPPER}


def inner(function: F) -> F:
    """Compile a function that allocates nothing, and that only compiled code calls."""
    return cast(F, numba.njit(**_INNER)(function))


def inlined(function: F) -> F:
    """Compile a few lines that allocate nothing, to be inlined in a compiled caller's loop."""
    return cast(F, numba.njit(**_INNER, forceinline=True)(function))
