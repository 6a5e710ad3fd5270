"""Gain tables from a ray tracer or from measurements."""

import hashlib
import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from spsim.arrays import Array
from spsim.network.table_csv import read_csv
from spsim.reading.text import decode, read_bytes
from spsim.settings import MAX_CELLS

MAX_TABLE_BYTES = 256 << 20
_SHAPES = "β[bs, cell, user] or β[drop, bs, cell, user]"


@dataclass(frozen=True)
class GainTable:
    name: str
    content: bytes  # the file as it was read
    gains: Array  # β[drop, bs, cell, user]
    digest: str  # of the gains


def read_gains(path: Path) -> GainTable:
    """Raises a ValueError that names the file, the entry and the remedy."""
    content, suffix = read_bytes(path, MAX_TABLE_BYTES), path.suffix.lower()
    if suffix in (".npy", ".mat"):
        gains = _checked(path, _read_array(path, content))
    elif suffix in (".csv", ".tsv", ".txt"):
        gains = read_csv(path, decode(content))
    else:
        raise ValueError(f"{path}: save the table as .csv, .npy or .mat")
    _, stations, cells, _ = gains.shape
    if stations != cells or cells > MAX_CELLS:
        order = f"; an array must be {_SHAPES}" if suffix in (".npy", ".mat") else ""
        raise ValueError(
            f"{path} has {stations} base stations and {cells} cells: each cell needs its own "
            f"station, and there can be {MAX_CELLS} at most{order}"
        )
    own = np.einsum("dllk->dlk", gains)
    if not own.all():
        _, cell, user = np.argwhere(own == 0)[0]
        raise ValueError(
            f"{path}: user {user} of cell {cell} (counted from 0) has a gain of 0 to its own "
            "station: give it a positive one"
        )
    digest = hashlib.sha256(repr(gains.shape).encode() + gains.tobytes()).hexdigest()
    return GainTable(path.name, content, gains, digest)


def _read_array(path: Path, content: bytes) -> Array:
    from scipy import io as matlab

    try:
        if path.suffix.lower() == ".npy":
            return np.lib.format.read_array(io.BytesIO(content), allow_pickle=False)
        shapes = {name: shape for name, shape, _ in matlab.whosmat(io.BytesIO(content))}
        names = [name for name in shapes if name.lower() in ("beta", "gains", "gain")]
        names = names or [name for name, shape in shapes.items() if len(shape) > 2] or list(shapes)
        if len(names) == 1 and 8 * np.prod(shapes[names[0]], dtype=float) <= MAX_TABLE_BYTES:
            array = np.asarray(matlab.loadmat(io.BytesIO(content), variable_names=names)[names[0]])
            # MATLAB drops a last axis of length one.
            return array[..., None] if array.ndim == 2 else array
    except NotImplementedError:
        raise ValueError(f"{path} is a v7.3 file: save it again with the option '-v7'") from None
    except Exception as error:  # these readers raise many kinds of error on a damaged file
        raise ValueError(f"{path} can't be read ({error}): save it again as {_SHAPES}") from None
    raise ValueError(
        f"{path} holds {', '.join(shapes) or 'nothing'}: it needs one array {_SHAPES} called "
        f"'beta', of at most {MAX_TABLE_BYTES >> 20} MiB"
    )


def _checked(path: Path, array: Array) -> Array:
    if array.ndim not in (3, 4) or array.dtype.kind not in "iuf" or not array.size:
        raise ValueError(
            f"{path} holds {array.dtype} of shape {array.shape}: it must be real numbers {_SHAPES}"
        )
    bad = np.argwhere(~(np.isfinite(array) & (array >= 0)))
    if len(bad):
        index = tuple(bad[0].tolist())
        raise ValueError(
            f"{path}: entry {list(index)} (counted from 0) is {array[index]}: gains must be "
            "finite and linear, not in dB"
        )
    return np.array(array, float, order="C", ndmin=4)
