"""Carries a plug-in's files to the workers, and runs its code there."""

import builtins
import fcntl
import hashlib
import importlib
import linecache
import os
import sys
import tempfile
import types
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from typing import Any

from spsim.atomic import write_file
from spsim.files.file_ref import file_stamp
from spsim.files.text import decode
from spsim.kernels.cache import cache_home

_PREFIX = "spsim_plugin_"
_Stamps = list[tuple[int, ...] | None]
_copies: dict[str, tuple[Path, _Stamps]] = {}  # of the folders in use, by their digest


@dataclass(frozen=True)
class Source:
    """This is the content of a plug-in's .py file or folder, so workers need no shared disk."""

    path: str  # on the driver
    digest: str  # of the names and the content
    files: dict[str, bytes] = field(compare=False, repr=False)  # by relative path
    is_folder: bool = False

    @classmethod
    def of(cls, path: Path, files: dict[str, bytes]) -> "Source":
        """Return the plug-in at `path`, given the content of its files by relative path."""
        digest, is_folder = hashlib.sha256(), path.is_dir()
        for name, content in sorted(files.items()):
            digest.update(repr((name if is_folder else "", len(content))).encode() + content)
        return cls(str(path), digest.hexdigest(), files, is_folder)


@lru_cache(maxsize=32)
def run(source: Source) -> list[types.ModuleType]:
    """Run a plug-in's code, once in each process, and return its modules."""
    name = _PREFIX + source.digest[:16]
    module = sys.modules[name] = types.ModuleType(name)
    if not source.is_folder:
        (text,) = map(decode, source.files.values())
        # Tracebacks then show the user's lines on machines that lack the file.
        linecache.cache[source.path] = len(text), None, text.splitlines(keepends=True), source.path
        module.__file__ = os.path.abspath(source.path)
        exec(compile(text, source.path, "exec", dont_inherit=True), vars(module))
        return [module]
    module.__path__ = [str(_unpacked(source))]
    if _Finder not in sys.meta_path:
        sys.meta_path.insert(0, _Finder)
    stems = [file[:-3] for file in sorted(source.files) if file.endswith(".py") and "/" not in file]
    return [importlib.import_module(f"{name}.{stem}") for stem in stems if stem.isidentifier()]


def _unpacked(source: Source) -> Path:
    """Return a copy of the folder as it was read, so that later edits can't reach a launch."""
    with suppress(OSError):
        return _unpack_in(cache_home() / "plugins", source)
    return _unpack_in(Path(tempfile.mkdtemp(prefix="spsweep-plugins-")), source)


def _unpack_in(parent: Path, source: Source) -> Path:
    folder = parent / source.digest[:16]
    parent.mkdir(parents=True, exist_ok=True)
    # With the lock, no process replaces a good file that another has just written.
    with open(parent / "lock", "ab") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        for name, content in source.files.items():
            path = folder / name
            if not (path.is_file() and path.read_bytes() == content):
                write_file(path, content, private_in=parent)
        _copies[source.digest] = folder, _stamps(folder, source)
    return folder


def _stamps(folder: Path, source: Source) -> _Stamps:
    return [file_stamp(folder / name) for name in source.files]


def changed_file(source: Source) -> str | None:
    """Name a file in this process's copy of a folder that was written since it was unpacked."""
    if source.digest not in _copies:
        return None
    folder, stamps = _copies[source.digest]
    every = zip(source.files, stamps, _stamps(folder, source), strict=True)
    return next((str(folder / name) for name, before, now in every if before != now), None)


def forget(source: Source) -> None:
    """Drop a folder's modules, with all that they have read. `run` then unpacks it again."""
    run.cache_clear()
    del _copies[source.digest]
    for name in list(sys.modules):
        if name.partition(".")[0] == _PREFIX + source.digest[:16]:
            del sys.modules[name]


class _Loader(SourceFileLoader):
    """This lets a folder's files import each other by plain name, unseen by all other code."""

    def get_code(self, fullname: str) -> types.CodeType:
        return compile(decode(self.get_data(self.path)), self.path, "exec", dont_inherit=True)

    def exec_module(self, module: types.ModuleType) -> None:
        root = module.__name__.partition(".")[0]
        folder = Path(sys.modules[root].__path__[0])

        def find(
            name: str, scope: Any = None, local: Any = None, fromlist: Any = (), level: int = 0
        ) -> types.ModuleType:
            top = name.partition(".")[0]
            if level or not ((folder / f"{top}.py").is_file() or any(folder.glob(f"{top}/*.py"))):
                return builtins.__import__(name, scope, local, fromlist, level)
            found = builtins.__import__(f"{root}.{name}", scope, local, fromlist)
            return found if fromlist else sys.modules[f"{root}.{top}"]

        vars(module)["__builtins__"] = vars(builtins) | {"__import__": find}
        super().exec_module(module)


class _Finder:
    """This gives the modules of plug-in folders their own loader."""

    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name.startswith(_PREFIX) else None
        if spec and spec.origin and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(name, spec.origin)
        return spec
