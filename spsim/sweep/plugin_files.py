"""Finds and checks the files and folders that a sweep names under `plugins`."""

import ast
import os
from collections.abc import Iterator
from pathlib import Path

from spsim.engine.plugins.catalogue import load_catalogue
from spsim.engine.plugins.source import Source
from spsim.errors import explain
from spsim.files.bundled import relative_path
from spsim.files.nodes import Node, Problems, scalar
from spsim.files.text import decode, read_bytes
from spsim.files.yaml_reader import MAX_FILE_BYTES

MAX_FOLDER_BYTES, MAX_FOLDER_FILES = 64 << 20, 1000
_READERS = {"open", "load", "loadtxt", "genfromtxt", "fromfile", "memmap", "loadmat", "File"}
_AS_FOLDER = "put both in a folder of their own, and name that folder under 'plugins'"
_UNWATCHED = (
    f"is neither watched nor sent to other machines, so saved results may be stale: {_AS_FOLDER}, "
    "or launch with --fresh."
)


def read_plugins(items: list[tuple[Node, Path]], problems: Problems) -> tuple[Source, ...]:
    """Return the plug-ins that load. Each item is a name, and the folder it is relative to."""
    sources: tuple[Source, ...] = ()
    for item, folder in items:
        with problems.at(item, "plugins"):
            path = relative_path(scalar(item), folder)
            files = _read(path) if path.is_dir() else {path.name: read_bytes(path, MAX_FILE_BYTES)}
            source = Source.of(path, files)
            _check(path, (*sources, source))
            sources += (source,)
    return sources


def _read(folder: Path) -> dict[str, bytes]:
    """Read a folder's files, except those hidden, compiled, in an environment or in a store."""
    files: dict[str, bytes] = {}
    room = MAX_FOLDER_BYTES
    for parent, folders, names in os.walk(folder, followlinks=True):
        folders[:] = [name for name in folders if not _is_foreign(Path(parent, name))]
        for path in (Path(parent, name) for name in names if not name.startswith(".")):
            if not path.is_file():
                continue
            room -= path.stat().st_size
            if room < 0 or len(files) == MAX_FOLDER_FILES:
                raise ValueError(
                    f"{folder} is over the limit of {MAX_FOLDER_BYTES >> 20} MiB or "
                    f"{MAX_FOLDER_FILES:,} files: keep only the plug-in and its data in it"
                )
            files[path.relative_to(folder).as_posix()] = read_bytes(path, MAX_FOLDER_BYTES)
    return files


def _is_foreign(folder: Path) -> bool:
    marked = any((folder / name).exists() for name in ("pyvenv.cfg", "launches", "shards"))
    return marked or folder.name.startswith(".") or folder.name == "__pycache__"


def _check(path: Path, sources: tuple[Source, ...]) -> None:
    try:
        local = [name for name in _imports(sources[-1]) if path.with_name(f"{name}.py").is_file()]
        if not local:
            _ = load_catalogue(sources).parameters
    except (Exception, SystemExit) as error:
        raise ValueError(f"{path} could not be loaded:\n{explain(error)}") from None
    if local:
        raise ValueError(
            f"{path} imports {local[0]}.py from beside it, which would neither reach the workers "
            f"nor renew saved results when edited: {_AS_FOLDER}"
        )


def _syntax(source: Source) -> Iterator[ast.AST]:
    """Yield the syntax nodes of a single file. A folder is sent whole, and needs no check."""
    for content in () if source.is_folder else source.files.values():
        yield from ast.walk(compile(decode(content), source.path, "exec", ast.PyCF_ONLY_AST))


def _imports(source: Source) -> Iterator[str]:
    for node in _syntax(source):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module.partition(".")[0]


def unwatched_reads(source: Source) -> Iterator[str]:
    """Yield a warning if a single file reads another file, or imports a package beside it."""
    for name in sorted(set(_imports(source)) - {"spsim"}):
        package = Path(source.path).with_name(name)
        if any(package.glob("*.py")):
            yield f"{source.path} imports {package}, which {_UNWATCHED}"
    for node in _syntax(source):
        if isinstance(node, ast.Call):
            name = getattr(node.func, "attr", getattr(node.func, "id", ""))
            modes = [a.value for a in node.args if isinstance(a, ast.Constant)]
            writes = name == "open" and any(mode in ("w", "wb", "a", "ab", "x") for mode in modes)
            if (name in _READERS or name.startswith("read_")) and not writes:
                yield f"{source.path}:{node.lineno} reads a file that {_UNWATCHED}"
                return
