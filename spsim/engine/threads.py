"""One BLAS thread while shards run, and the caller's own number afterwards."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

_lock, _limit = threading.Lock(), ExitStack()
_inside = 0


@cache
def _prepare_process() -> ThreadpoolController:
    # Freeing one large array makes glibc keep freed memory of up to that size. Otherwise every
    # batch would get fresh pages from the kernel, which takes a third of the time.
    np.empty(31 << 20, np.uint8)
    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit is the whole process's, so the last of several threads to leave lifts it."""
    global _inside
    with _lock:
        if not _inside:
            _limit.enter_context(_prepare_process().limit(limits=1))
        _inside += 1
    try:
        yield
    finally:
        with _lock:
            _inside -= 1
            if not _inside:
                _limit.close()
