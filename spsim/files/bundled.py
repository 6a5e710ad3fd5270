"""Finds the sweeps and dashboards that come with spsweep, and the files that a sweep names."""

import os
from pathlib import Path

from spsim.errors import SweepError
from spsim.files.text import find, suggest


def bundled(kind: str) -> dict[str, Path]:
    """Return the bundled files by name. `kind` is 'sweeps' or 'dashboards'."""
    package = Path(__file__).parents[1]
    folder = package / "bundled" / kind  # in a wheel; in a checkout they are beside the package
    files = (folder if folder.is_dir() else package.parent / kind).glob("*.yaml")
    return {path.stem: path for path in sorted(files)}


def locate(kind: str, name: str, folder: Path) -> Path:
    """Return the file of this name in `folder`, or else the bundled one. Raises a SweepError."""
    path, names = relative_path(name, folder), bundled(kind)
    if os.path.exists(path) and not path.is_dir():
        return path
    if found := find(name, names):
        return names[found]
    nearby = [file.name for pattern in ("*.y*ml", "*.json") for file in folder.glob(pattern)]
    raise SweepError(
        f"'{name}' is neither a file nor one of the bundled {kind}; "
        + suggest(name, [*names, *nearby[:20]])
    )


def relative_path(name: str, folder: Path) -> Path:
    """Return the path that a sweep in `folder` means by `name`, even if written on Windows."""
    path = folder / Path(name).expanduser() if name.startswith("~/") else folder / name
    return path if os.path.exists(path) else folder / name.replace("\\", "/")
