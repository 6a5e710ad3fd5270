"""Limits BLAS to one thread while shards run, and restores the caller's number afterwards."""

import ctypes
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

_lock, _limit = threading.Lock(), ExitStack()
_inside = 0
_ACCELERATE = "/System/Library/Frameworks/Accelerate.framework/Accelerate"
_SINGLE_THREADED = 1  # BLAS_THREADING_SINGLE_THREADED


@cache
def _prepare_process() -> ThreadpoolController:
    # Freeing one large array makes glibc keep freed memory of up to that size. Otherwise every
    # batch would get fresh pages from the kernel, which takes a third of the time.
    np.empty(31 << 20, np.uint8)
    return ThreadpoolController()


@cache
def _accelerate() -> Any:
    """Return Apple's BLAS, which threadpoolctl doesn't know. Only macOS 15 and later can cap it."""
    with suppress(OSError):
        library = ctypes.CDLL(_ACCELERATE) if sys.platform == "darwin" else None
        if hasattr(library, "BLASSetThreading"):
            return library
    return None


@contextmanager
def _one_accelerate_thread() -> Iterator[None]:
    """This limit is the calling thread's own."""
    with ExitStack() as stack:
        if library := _accelerate():
            stack.callback(library.BLASSetThreading, library.BLASGetThreading())
            library.BLASSetThreading(_SINGLE_THREADED)
        yield


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit is the whole process's, so the last of several threads to leave lifts it."""
    global _inside
    with _lock:
        if not _inside:
            _limit.enter_context(_prepare_process().limit(limits=1))
        _inside += 1
    try:
        with _one_accelerate_thread():
            yield
    finally:
        with _lock:
            _inside -= 1
            if not _inside:
                _limit.close()
