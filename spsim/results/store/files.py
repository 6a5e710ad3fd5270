"""Writes the store's files atomically, and packs arrays in archives that show any damage."""

import io
import json
import os
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from spsim.atomic import write_file
from spsim.errors import LaunchError
from spsim.kernels.arrays import Array

FORMAT = 2  # it only adds to format 1, which is read as it is
Header = dict[str, Any]
_READ_ERRORS = OSError, ValueError, KeyError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error


class DamagedError(Exception):
    """A file is not what was written."""


class NewerFormatError(LaunchError):
    """A file comes from a later release."""


def check_format(version: object, what: object) -> None:
    """Raise a NewerFormatError that names `what`, unless this release reads that format."""
    if version not in range(1, FORMAT + 1):
        raise NewerFormatError(
            f"{what} has store format {version}, and this release reads up to {FORMAT}: "
            "upgrade spsweep"
        )


def is_writable(path: Path) -> bool:
    """Tell whether this user may write to the file or folder. One that is missing counts too."""
    return os.access(path, os.W_OK) or not path.exists()


def write_atomically(path: Path, content: bytes) -> None:
    """Write a file so that readers see all of it or none. Raises a LaunchError if it can't."""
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


def pack(header: Header, arrays: dict[str, Array]) -> bytes:
    """Return an .npz file without pickles, with `header` and the format in its `header.json`."""
    header, buffer = {"format": FORMAT, "arrays": [*arrays]} | header, io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("header.json", json.dumps(header))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.lib.format.write_array(member, array, allow_pickle=False)
    return buffer.getvalue()


def unpack(source: bytes | Path, *, with_arrays: bool = True) -> tuple[Header, dict[str, Array]]:
    """Return an archive's header and arrays. Raises a DamagedError if it can't be read.

    Each member is read to its end, so that its CRC is checked.
    """
    file = io.BytesIO(source) if isinstance(source, bytes) else source
    arrays = {}
    try:
        with zipfile.ZipFile(file) as archive:
            header = json.loads(archive.read("header.json"))
            check_format(header["format"], source if isinstance(source, Path) else "a shard")
            for name in header["arrays"] if with_arrays else ():
                member = io.BytesIO(archive.read(f"{name}.npy"))
                arrays[name] = np.lib.format.read_array(member, allow_pickle=False)
    except NewerFormatError:
        raise
    except _READ_ERRORS as error:
        raise DamagedError(str(error)) from None
    return header, arrays


def folder_bytes(folder: Path) -> int:
    """Return the total size of the files under a folder. Links are not followed."""
    total = 0
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(FileNotFoundError):  # another launch has just renamed it
                total += os.lstat(os.path.join(parent, name)).st_size
    return total
