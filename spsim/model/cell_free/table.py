"""Reads a cell-free network's table of gains, such as a ray tracer or a MATLAB script gives."""

import hashlib
import math
from pathlib import Path

import numpy as np

from spsim.files import arrays
from spsim.files.lazy_array import LazyArray, Variables
from spsim.files.text import decode, read_bytes
from spsim.kernels.arrays import Array
from spsim.model.network.table import MAX_TABLE_BYTES, GainTable, check_entries
from spsim.model.network.table_csv import read_csv
from spsim.model.parameters.cell_free import MAX_STATIONS

SHAPES = "β[bs, user] or β[drop, bs, user]"
_MOST_USERS = 1000


def read_gains(path: Path, users: int | None = None) -> GainTable:
    """Read and check a table. Raises a ValueError that names the file and the remedy.

    Its arrays are [drop, bs, 1, user], since the engine sees one cell. `users` is the sweep's own
    value, which settles an ambiguous shape.
    """
    content, suffix = read_bytes(path, MAX_TABLE_BYTES), path.suffix.lower()
    notes: list[str] = []
    variable, reverse = "", False
    if suffix in arrays.SUFFIXES:
        with arrays.open_variables(path, content) as found:
            variable, reverse, gains, angles = _read_arrays(path, found, users, notes)
    elif suffix in (".csv", ".tsv", ".txt", ".dat"):
        gains, angles = read_csv(path, decode(content), notes, ("drop", "bs", "user"))
    else:
        raise ValueError(f"{path}: save the table as .csv, .npy, .mat or .h5")
    stations, count = gains.shape[-2:]
    gains = gains.reshape(-1, stations, 1, count)
    angles = None if angles is None else angles.reshape(gains.shape)
    if stations > MAX_STATIONS or count > _MOST_USERS:
        raise ValueError(
            f"{path} has {stations:,} stations and {count:,} users: keep {MAX_STATIONS:,} and "
            f"{_MOST_USERS:,} at most, in the order {SHAPES}"
        )
    for drop, _, user in np.argwhere(~gains.any(axis=1)):
        raise ValueError(
            f"{path}: user {user} of drop {drop} (counted from 0) has a gain of 0 to every "
            "station: remove the user, or give it a positive gain"
        )
    if suffix in arrays.SUFFIXES and users is None and stations < count:
        notes.append(
            f"{path.name} has more users than stations: confirm that with users: {count}, or "
            f"permute it to {SHAPES}."
        )
    digest = hashlib.sha256(repr(gains.shape).encode() + gains.tobytes())
    digest.update(b"" if angles is None else angles.tobytes())
    return GainTable(
        path.name, content, gains, angles, digest.hexdigest(), tuple(notes), variable, reverse, True
    )


def _read_arrays(
    path: Path, found: Variables, users: int | None, notes: list[str]
) -> tuple[str, bool, Array, Array | None]:
    """Return the gains' name, whether their axes had to be reversed, the gains and any angles."""
    others = {name: each for name, each in found.items() if name != "angle_deg"}
    name, stored = arrays.pick_array(path, others, ("beta", "gains", "gain"), SHAPES)
    wanted = "of the same shape as the gains"
    angles = arrays.numeric_array(path, found, "angle_deg", wanted) if others != found else None
    _check_shapes(path, name, stored, angles)
    if reverse := _is_reversed(path, stored, users, notes):
        stored, angles = stored.other_order or stored, angles and angles.other_order
    gains, degrees = stored.read(), angles.read() if angles else None
    if gains.dtype.kind not in "iuf":
        raise arrays.UnreadableError(f"{path} holds {gains.dtype}: it must be real gains {SHAPES}")
    try:
        check_entries(path, gains, gains >= 0, "gains must be finite and linear, not in dB")
        if degrees is not None:
            check_entries(path, degrees, np.isreal(degrees), "angle_deg must be finite and real")
    except ValueError as error:
        raise arrays.UnreadableError(str(error)) from None
    if stored.from_matlab and gains.ndim == 2 and users == 1 != gains.shape[1]:
        gains = gains[..., None]  # MATLAB drops a last axis of length 1
    degrees = None if degrees is None else np.array(degrees.real, float, order="C")
    return name, reverse, np.array(gains, float, order="C"), degrees


def _check_shapes(path: Path, name: str, stored: LazyArray, angles: LazyArray | None) -> None:
    size = math.prod(stored.shape)
    if name.endswith(("dB", "DB")) or name.lower().endswith("_db"):
        problem = f"'{name}' is in dB: save 10.^({name}/10) as 'beta', in the order {SHAPES}"
    elif len(stored.shape) not in (2, 3) or not size:
        problem = f"its shape is {stored.shape}: a cell-free network needs {SHAPES}"
    elif 8 * size > MAX_TABLE_BYTES:
        problem = f"it unpacks to over the limit of {MAX_TABLE_BYTES >> 20} MiB: keep fewer drops"
    elif angles and angles.shape != stored.shape:
        problem = f"angle_deg has the shape {angles.shape}: give it the gains', {stored.shape}"
    else:
        return
    raise arrays.UnreadableError(f"{path}: {problem}")


def _is_reversed(path: Path, stored: LazyArray, users: int | None, notes: list[str]) -> bool:
    """Tell whether a plain HDF5 file has its axes in the other order. Only `users` can show it."""
    if stored.other_order is None:
        return False
    count, other_count = stored.shape[-1], stored.other_order.shape[-1]
    if users is None and count != other_count:
        notes.append(
            f"{path.name} doesn't say which way its axes run: confirm this reading with users: "
            f"{count}, or reverse them with users: {other_count}."
        )
    return users == other_count != count
