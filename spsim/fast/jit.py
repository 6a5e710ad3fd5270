"""Numba's settings, and where its compiled code is kept."""

import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from spsim.version import code_digest

F = TypeVar("F", bound=Callable[..., Any])


def cache_home() -> Path:
    """The user's cache folder for spsweep."""
    base = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("SPSWEEP_CACHE_DIR") or Path(base, "spsweep"))


@cache
def _folder() -> str | None:
    # Numba notices a change to a function's own file only, not to the functions it calls. A
    # folder per digest closes that gap, and works where the installed package is read-only.
    folder = cache_home() / code_digest()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return str(folder) if os.access(folder, os.W_OK) else None


def _cached(function: F, **options: bool) -> F:
    folder, before = _folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder or before
    try:
        options |= {"cache": folder is not None, "no_cfunc_wrapper": True}
        return cast(F, numba.njit(error_model="numpy", **options)(function))
    finally:
        numba.config.CACHE_DIR = before


def compiled(function: F) -> F:
    """Compile on first use, keeping the order of floating-point operations as written."""
    return _cached(function)


def kernel(function: F) -> F:
    """As `compiled`, for what allocates nothing. Slicing an array then counts no references."""
    return _cached(function, _nrt=False)


_INNER = {
    "error_model": "numpy",
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


def inner(function: F) -> F:
    """As `kernel`, for what only compiled code calls."""
    return cast(F, numba.njit(**_INNER)(function))


def inlined(function: F) -> F:
    """As `inner`, for a few lines that belong inside the caller's loop."""
    return cast(F, numba.njit(**_INNER, forceinline=True)(function))
