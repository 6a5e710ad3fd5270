"""Carries a launch as lines of text, which is all that a Ray job can send back to its client."""

import base64
import re
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from spsim.errors import LaunchError
from spsim.results.store.files import write_atomically
from spsim.results.store.launches import RECORD_FILE, Launch

_MARK, _LINE = "spsweep-data:", 48_000


def _is_transferred(name: str) -> bool:
    """Tell whether a file is sent. The lock, unfinished writes and the report are not."""
    parts = PurePosixPath(name).parts
    unfinished = re.fullmatch(r"\..*\.tmp", parts[-1])
    return parts[0] not in ("report", "lock", "/") and ".." not in parts and not unfinished


def as_lines(launch: Launch) -> Iterator[str]:
    """Yield a launch's folder as a zip file in base64. Large files that it links to stay behind."""
    with tempfile.TemporaryFile() as buffer:
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for path in launch.folder.rglob("*"):
                name = path.relative_to(launch.folder).as_posix()
                if path.is_file() and not path.is_symlink() and _is_transferred(name):
                    archive.write(path, name)
        buffer.seek(0)
        while piece := buffer.read(_LINE):
            yield _MARK + base64.b64encode(piece).decode()


def from_lines(text: str, folder: Path) -> Launch:
    """Write the launch that `text` holds, among other output, to `folder`."""
    try:
        with tempfile.TemporaryFile() as buffer:
            for line in re.finditer(f"(?m)^{_MARK}(.*)$", text):
                buffer.write(base64.b64decode(line[1]))
            with zipfile.ZipFile(buffer) as archive:
                # The record comes last, since with it the launch counts as fetched.
                for name in sorted(archive.namelist(), key=lambda name: name == RECORD_FILE):
                    if _is_transferred(name):
                        write_atomically(folder / name, archive.read(name))
    except (ValueError, zipfile.BadZipFile):
        last = "\n".join(line for line in text.splitlines()[-5:] if not line.startswith(_MARK))
        raise LaunchError(
            f"the results did not arrive; see `spsweep logs`. The head said:\n{last}"
        ) from None
    return Launch(folder)
