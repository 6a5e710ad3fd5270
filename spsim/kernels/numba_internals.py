"""This module holds every use of a name that Numba keeps private.

Such a name may change in any minor version, so no other module uses one. Before the bounds on Numba
are widened, tests/test_library_internals.py and `make test-cluster` must pass on the new version.
"""

import hashlib
import pickle
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import llvmlite
import numba
from numba.core import cgutils, codegen, event, serialize
from numba.core.compiler import CompileResult
from numba.cpython.unsafe import numbers

from spsim.kernels import cache

# In compiled code, this counts the zero bits at the low end of an integer.
trailing_zeros: Callable[[int], int] = numbers.trailing_zeros

# These are options of `numba.njit`.
NO_REFERENCE_COUNTS = {"_nrt": False}
NO_C_WRAPPER = {"no_cfunc_wrapper": True}
NO_PYTHON_WRAPPER = {"no_cpython_wrapper": True}


def processor_features() -> str:
    """Return the features that Numba compiles for, as in '+avx2,-avx512f'."""
    chosen = numba.config.CPU_FEATURES
    return str(codegen.get_host_cpu_features() if chosen is None else chosen)


def declare_function(module: Any, kind: Any, name: str) -> Any:
    """Return the LLVM function of this name and type, and declare it in the module if need be."""
    return cgutils.get_or_insert_function(module, kind, name)


def compile_timer(report: Callable[[float], object]) -> AbstractContextManager[object]:
    """Return a context that, as it ends, reports the seconds spent compiling or loading code."""
    timer: AbstractContextManager[object] = event.install_timer("numba:compiler_lock", report)
    return timer


def use_own_cache(dispatcher: Any) -> None:
    """Make a jitted function keep its compiled code in `spsim.kernels.cache`."""
    dispatcher._cache = _Cache(dispatcher.py_func)


class _Cache:
    """This stores one function's compiled code, through the methods that Numba calls."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    @property
    def cache_path(self) -> str:
        return str(cache.usual_folder())

    def _name(self, signature: object, generator: Any) -> str:
        function = self._function
        # The folder's digest covers the functions that this one calls.
        key = (
            (function.__module__, function.__code__.co_firstlineno, function.__code__.co_code),
            serialize.dumps([cell.cell_contents for cell in function.__closure__ or ()]),
            str(signature),
            generator.magic_tuple(),  # the processor and its features
            (numba.__version__, llvmlite.__version__, sys.implementation.cache_tag),
            numba.config.BOUNDSCHECK,
        )
        return f"{function.__name__}-{hashlib.sha256(repr(key).encode()).hexdigest()[:32]}.code"

    def load_overload(self, signature: object, context: Any) -> Any:
        context.refresh()
        content = cache.load(self._name(signature, context.codegen()))
        return None if content is None else CompileResult._rebuild(context, *pickle.loads(content))

    def save_overload(self, signature: object, result: Any) -> None:
        if not result.library.has_dynamic_globals:  # addresses that hold in this process only
            cache.save(self._name(signature, result.codegen), serialize.dumps(result._reduce()))

    def flush(self) -> None:
        """Do nothing, since a file's name settles its content."""
