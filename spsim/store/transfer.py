"""A launch as lines of text, which is all that a Ray job can send back through the dashboard."""

import base64
import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

from spsim.errors import LaunchError
from spsim.store.files import write_atomically
from spsim.store.launches import RECORD_FILE, Launch

_MARK, _LINE = "spsweep-data:", 48_000


def as_lines(launch: Launch) -> Iterator[str]:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for pattern in ("sweep/*", "points/*.npz", RECORD_FILE):
            for path in launch.folder.glob(pattern):
                archive.write(path, path.relative_to(launch.folder))
    content = buffer.getvalue()
    for start in range(0, len(content), _LINE):
        yield _MARK + base64.b64encode(content[start : start + _LINE]).decode()


def from_lines(text: str, folder: Path) -> Launch:
    """Write the launch that `text` holds, among other output, to `folder`."""
    lines = re.findall(f"(?m)^{_MARK}(.*)$", text)
    try:
        with zipfile.ZipFile(io.BytesIO(b"".join(map(base64.b64decode, lines)))) as archive:
            members = {name: archive.read(name) for name in archive.namelist()}
    except (ValueError, zipfile.BadZipFile):
        last = "\n".join(line for line in text.splitlines()[-5:] if not line.startswith(_MARK))
        raise LaunchError(
            f"the results did not arrive; see `spsweep logs`. The head said:\n{last}"
        ) from None
    for name, content in members.items():
        if re.fullmatch(rf"(sweep|points)/(?!\.\.?$)[^/]+|{RECORD_FILE}", name):
            write_atomically(folder / name, content)
    return Launch(folder)
