"""Atomic writes, and archives of plain arrays that notice damage."""

import io
import json
import os
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from spsim.atomic import write_file
from spsim.errors import LaunchError
from spsim.kernels.arrays import Array

FORMAT = 2  # it only adds to format 1, which is read as it is


class DamagedError(Exception):
    """A file is not what was written."""


class NewerFormatError(LaunchError):
    """A file comes from a later release."""


def check_format(version: object, what: object) -> None:
    if version not in range(1, FORMAT + 1):
        raise NewerFormatError(
            f"{what} has store format {version}, and this release reads up to {FORMAT}: "
            "upgrade spsweep"
        )


def is_writable(path: Path) -> bool:
    """Tell whether this user may write to the file or folder. One that is missing counts too."""
    return os.access(path, os.W_OK) or not path.exists()


def write_atomically(path: Path, content: bytes) -> None:
    """Readers see the whole file or none of it, whenever the writer is killed."""
    try:
        write_file(path, content)
    except OSError as error:
        raise LaunchError(
            f"can't write {path} ({error.strerror}): make room or choose another folder, then "
            "run the same command again; what was saved is kept"
        ) from None


def place(path: Path, content: bytes | Path) -> None:
    """Write these bytes. A Path stands for a file too large to copy, and becomes a link."""
    if isinstance(content, bytes):
        write_atomically(path, content)
    else:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.symlink_to(content.absolute())


def pack(header: dict[str, Any], arrays: dict[str, Array]) -> bytes:
    """An .npz file without pickles, with `header` and the format's version in `header.json`."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(
            "header.json", json.dumps({"format": FORMAT, "arrays": [*arrays]} | header)
        )
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.lib.format.write_array(member, array, allow_pickle=False)
    return buffer.getvalue()


def unpack(
    source: bytes | Path, prefix: str | None = ""
) -> tuple[dict[str, Any], dict[str, Array]]:
    """The header, and the arrays whose names start with `prefix`, or for None no arrays.

    Each member is read to its end, so that its CRC is checked.
    """
    try:
        with zipfile.ZipFile(
            io.BytesIO(source) if isinstance(source, bytes) else source
        ) as archive:
            header = json.loads(archive.read("header.json"))
            check_format(header["format"], source if isinstance(source, Path) else "a shard")
            arrays = {
                name.removeprefix(prefix): np.lib.format.read_array(
                    io.BytesIO(archive.read(f"{name}.npy")), allow_pickle=False
                )
                for name in header["arrays"]
                if prefix is not None and name.startswith(prefix)
            }
    except NewerFormatError:
        raise
    except (
        OSError,
        ValueError,
        KeyError,
        EOFError,
        RuntimeError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise DamagedError(str(error)) from None
    return header, arrays


def folder_bytes(folder: Path) -> int:
    total = 0
    for parent, _, names in os.walk(folder):
        for name in names:
            try:
                total += os.lstat(os.path.join(parent, name)).st_size
            except FileNotFoundError:  # another launch has just renamed it
                continue
    return total
