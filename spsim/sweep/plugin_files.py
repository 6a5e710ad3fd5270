"""Finding and checking the files under `plugins`."""

import ast
from pathlib import Path

from spsim.engine.plugins import Source, load_catalogue
from spsim.engine.shard import explain
from spsim.sweep.bundled import relative_path
from spsim.sweep.kinds import scalar
from spsim.sweep.nodes import MAX_FILE_BYTES, Node, Problems
from spsim.sweep.parameters import plugin_parameters
from spsim.sweep.text import decode, read_bytes


def read_plugins(items: list[tuple[Node, Path]], problems: Problems) -> tuple[Source, ...]:
    """Each item is a file's name and the folder that it is relative to."""
    sources: tuple[Source, ...] = ()
    for item, folder in items:
        with problems.at(item, "plugins"):
            path = relative_path(scalar(item), folder)
            source = Source(str(path), decode(read_bytes(path, MAX_FILE_BYTES)))
            _check(path, (*sources, source))
            sources += (source,)
    return sources


def _check(path: Path, sources: tuple[Source, ...]) -> None:
    try:
        local = _local_imports(path, sources[-1].text)
        if not local:
            plugin_parameters(load_catalogue(sources))
    except (Exception, SystemExit) as error:
        raise ValueError(f"{path} could not be loaded:\n{explain(error)}") from None
    if local:
        raise ValueError(
            f"{path} imports {local[0]}.py from beside it, which would neither reach the workers "
            "nor renew saved results when edited: move that code into the plug-in"
        )


def _local_imports(path: Path, text: str) -> list[str]:
    names = []
    for node in ast.walk(compile(text, str(path), "exec", ast.PyCF_ONLY_AST)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            names.append(node.module)
    return [name for name in names if path.with_name(f"{name.split('.')[0]}.py").is_file()]
