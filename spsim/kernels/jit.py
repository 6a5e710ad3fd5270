"""Defines the decorators that compile functions with Numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from spsim.kernels.cache import Cache

F = TypeVar("F", bound=Callable[..., Any])


def _cached(function: F, **options: bool) -> F:
    dispatcher = numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    dispatcher._cache = Cache(function)
    return cast(F, dispatcher)


def compiled(function: F) -> F:
    """Compile on first use, keeping the order of floating-point operations as written."""
    return _cached(function)


def kernel(function: F) -> F:
    """Compile a function that allocates nothing, so that its slices count no references."""
    return _cached(function, _nrt=False)


_INNER = {
    "error_model": "numpy",
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


def inner(function: F) -> F:
    """Compile a function that allocates nothing, and that only compiled code calls."""
    return cast(F, numba.njit(**_INNER)(function))


def inlined(function: F) -> F:
    """Compile a few lines that allocate nothing, to be inlined in a compiled caller's loop."""
    return cast(F, numba.njit(**_INNER, forceinline=True)(function))
