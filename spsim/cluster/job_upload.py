"""This module sends a detached launch's command and files to the cluster's head, and runs it.

The files travel in pieces through the dashboard's package store, and the job takes each piece out
of the head's memory as it arrives. Ray's own upload holds 100 MiB at most, puts the files on the
workers' path, and shows a job's command and variables to everyone.
"""

import hashlib
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any, Protocol

from spsim.atomic import draft_in

HEAD_STORE = "~/spsweep-store"
JOB_VARIABLE = "SPSWEEP_JOB"  # set inside a detached launch, to its id
PYTHON_VARIABLE = "SPSWEEP_PYTHON"
_PIECE_BYTES, _PIECES_AHEAD, _WAIT_SECONDS = 16 << 20, 3, 600
Files = Mapping[str, bytes | Path]  # by name: a small file's content, or a large file's path


def record_python() -> None:
    """Note in the environment which Python runs Ray on the head, since it need not be on the PATH.

    Ray calls this in the process that starts a job.
    """
    os.environ[PYTHON_VARIABLE] = sys.executable


class Uploader(Protocol):
    """An uploader puts named pieces into the head's package store, for one job to take out."""

    def put(self, name: str, content: bytes) -> None: ...

    def has(self, name: str) -> bool: ...

    def wait_until_received(self, name: str) -> None: ...


def package_name(job: str, name: str) -> str:
    """Return the name that a job's piece has in the head's package store."""
    return f"_ray_pkg_spsweep-{job}-{name}.zip"


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def make_manifest(
    arguments: list[str], variables: Mapping[str, str], files: Files
) -> dict[str, Any]:
    """Return the job's command, its variables and the digest of each of its large files."""
    large = {name: _digest(path) for name, path in files.items() if isinstance(path, Path)}
    return {"words": arguments, "variables": dict(variables), "large": large}


def send(uploader: Uploader, manifest: dict[str, Any], files: Files) -> None:
    """Send a job its manifest and files, except for large files that the head already has."""
    uploader.put("order", json.dumps(manifest).encode())
    uploader.wait_until_received("order")
    with tempfile.TemporaryFile() as bundle:
        with zipfile.ZipFile(bundle, "w") as archive:
            for name, content in files.items():
                if isinstance(content, bytes):
                    archive.writestr(name, content)
        bundle.seek(0)
        _send_file(uploader, "bundle", bundle)
    for digest, name in {digest: name for name, digest in manifest["large"].items()}.items():
        if isinstance(path := files[name], Path) and uploader.has(f"wanted-{digest}"):
            with path.open("rb") as file:
                _send_file(uploader, digest, file)


def _send_file(uploader: Uploader, name: str, file: IO[bytes]) -> None:
    """Send a file in numbered pieces. The first byte of each says whether it is the last."""
    number, last = 0, False
    while not last:
        piece = file.read(_PIECE_BYTES)
        last = len(piece) < _PIECE_BYTES
        if number >= _PIECES_AHEAD:
            uploader.wait_until_received(f"{name}-{number - _PIECES_AHEAD}")
        uploader.put(f"{name}-{number}", bytes([last]) + piece)
        number += 1
    uploader.wait_until_received(f"{name}-{number - 1}")


class _Receiver:
    """The receiver runs in the job, and takes the job's pieces out of the package store."""

    def __init__(self, job: str) -> None:
        from spsim.cluster.ray_internals import HeadClient

        self._job, self._head = job, HeadClient(os.environ["RAY_ADDRESS"])

    def _key(self, name: str) -> bytes:
        return f"gcs://{package_name(self._job, name)}".encode()

    def read(self, name: str) -> bytes:
        deadline = time.monotonic() + _WAIT_SECONDS
        while (content := self._head.get(self._key(name))) is None:
            if time.monotonic() > deadline:
                sys.exit("error: the sweep's files did not all arrive: detach it again")
            time.sleep(0.02)
        return content

    def remove(self, name: str) -> None:
        self._head.delete(self._key(name))

    def request_file(self, digest: str) -> None:
        self._head.put(self._key(f"wanted-{digest}"), b"yes")

    def pieces(self, name: str) -> Iterator[bytes]:
        number, last = 0, False
        while not last:
            piece = self.read(f"{name}-{number}")
            yield piece[1:]
            self.remove(f"{name}-{number}")
            number, last = number + 1, bool(piece[0])


def _receive(receiver: _Receiver, folder: Path) -> dict[str, Any]:
    manifest: dict[str, Any] = json.loads(receiver.read("order"))
    cache, digests = folder.parent, dict.fromkeys(manifest["large"].values())
    missing = [digest for digest in digests if not (cache / digest).exists()]
    for digest in missing:
        receiver.request_file(digest)
    receiver.remove("order")
    with tempfile.TemporaryFile(dir=folder) as bundle:
        bundle.writelines(receiver.pieces("bundle"))
        zipfile.ZipFile(bundle).extractall(folder)
    for digest in missing:
        with draft_in(folder) as draft:
            with draft.open("wb") as file:
                file.writelines(receiver.pieces(digest))
            if _digest(draft) != digest:
                sys.exit("error: a file changed while it was sent: detach the sweep again")
            draft.replace(cache / digest)
    for name, digest in manifest["large"].items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        os.link(cache / digest, folder / name)
    return manifest


def _run(job: str) -> int:
    """Receive the job's files into a folder on the head, and run `spsweep` there."""
    folder = Path(HEAD_STORE, "received", job).expanduser()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(130))
    large: set[Path] = set()
    try:
        folder.mkdir(parents=True)
        manifest = _receive(_Receiver(job), folder)
        large = {folder / name for name in manifest["large"]}
        signal.signal(signal.SIGTERM, lambda *_: None)  # the launch gets it too, and ends in order
        command = [sys.executable, "-P", "-m", "spsim", *manifest["words"]]
        return subprocess.call(command, cwd=folder, env=os.environ | manifest["variables"])
    except OSError as error:
        sys.exit(f"error: the head can't keep the sweep's files ({error}): make room in its home")
    finally:
        if not large:
            shutil.rmtree(folder, ignore_errors=True)
        for path in folder.rglob("*"):  # the launch's record links to the large ones
            if path.is_file() and path not in large:
                path.unlink()


if __name__ == "__main__":
    sys.exit(_run(sys.argv[1]))
