"""Keeps compiled code on disk. A damaged file or folder only costs another compilation.

Numba's own cache has an index that processes race for, so that one kind of processor can be given
another's code. Its folders depend on where the package lies, which differs on each new cluster.
Here each file is named after all that its code depends on, and carries a checksum.
"""

import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import serialize
from numba.core.compiler import CompileResult

from spsim.atomic import write_file
from spsim.version import code_digest


def cache_home() -> Path:
    """Return the user's cache folder for spsweep."""
    base = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("SPSWEEP_CACHE_DIR") or Path(base, "spsweep"))


def _spare_home() -> Path:
    return Path(tempfile.gettempdir(), f"spsweep-cache-{os.getuid()}")


def _folders(*, create: bool) -> Iterator[Path]:
    """Yield the usual folder, and then one for users whose home can't be written."""
    yield cache_home() / code_digest()
    with suppress(OSError):
        if create:
            _spare_home().mkdir(mode=0o700, exist_ok=True)
        found = _spare_home().lstat()
        if found.st_uid == os.getuid() and not found.st_mode & 0o077:  # nobody else put code there
            yield _spare_home() / code_digest()


class Cache:
    """This stores one function's compiled code, through the methods that Numba calls."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    @property
    def cache_path(self) -> str:
        return str(next(_folders(create=False)))

    def _name(self, signature: object, codegen: Any) -> str:
        function = self._function
        # The folder's digest covers the functions that this one calls.
        key = (
            (function.__module__, function.__code__.co_firstlineno, function.__code__.co_code),
            serialize.dumps([cell.cell_contents for cell in function.__closure__ or ()]),
            str(signature),
            codegen.magic_tuple(),  # the processor and its features
            (numba.__version__, llvmlite.__version__, sys.implementation.cache_tag),
            numba.config.BOUNDSCHECK,
        )
        return f"{function.__name__}-{hashlib.sha256(repr(key).encode()).hexdigest()[:32]}.code"

    def load_overload(self, signature: object, context: Any) -> Any:
        context.refresh()
        name = self._name(signature, context.codegen())
        for folder in _folders(create=False):
            with suppress(OSError):
                content = (folder / name).read_bytes()
                if content[:32] == _checksum(name, content[32:]):
                    return CompileResult._rebuild(context, *pickle.loads(content[32:]))
        return None

    def save_overload(self, signature: object, result: Any) -> None:
        if result.library.has_dynamic_globals:  # addresses that hold in this process only
            return
        name, content = self._name(signature, result.codegen), serialize.dumps(result._reduce())
        for folder in _folders(create=True):
            with suppress(OSError):
                write_file(folder / name, _checksum(name, content) + content)
                return

    def flush(self) -> None:
        """Do nothing, since a file's name settles its content."""


def _checksum(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()
