"""Writes tables as .mat files that MATLAB, Octave and SciPy all read alike."""

import io
import re
import struct
from typing import Any

import numpy as np
import pandas as pd

from spsim.kernels.arrays import Array


def as_mat(table: pd.DataFrame) -> bytes:
    """Return a table as a .mat file.

    Results become arrays over the grid, and any other table becomes a vector for each column.
    """
    from scipy.io import savemat

    is_results = {"value", "drops", "blocks", "note"} <= set(table)
    arrays = _over_grid(table) if is_results else {_name(c): _vector(table[c]) for c in table}
    texts = {name: arrays.pop(name) for name in list(arrays) if arrays[name].dtype == object}
    buffer = io.BytesIO()
    savemat(buffer, arrays, oned_as="column", do_compression=True)
    return buffer.getvalue() + b"".join(_cell_array(*pair) for pair in texts.items())


def _name(text: str) -> str:
    return re.sub(r"^(?![a-zA-Z])", "p", re.sub(r"\W", "_", text, flags=re.ASCII))[:63]


def _vector(values: Any) -> Array:
    numeric = values.dtype.kind in "biuf" or all(isinstance(v, int | float) for v in values)
    return np.array(values.tolist(), float if numeric else object).reshape(-1, 1)


def _over_grid(table: pd.DataFrame) -> dict[str, Array]:
    """Return a vector for each axis, and for each metric arrays [axis 1, axis 2, …, method].

    Labels are data, in the cell array `method`, so they need not be valid MATLAB names.
    """
    axes = list(table.columns[: list(table.columns).index("method") + 1])
    names = list(map(_name, axes))
    codes, values = zip(*(pd.factorize(table[axis]) for axis in axes), strict=True)
    arrays = {name: _vector(each) for name, each in zip(names, values, strict=True)}
    arrays["dimensions"] = _vector(pd.Index(names))

    def spread(column: str, chosen: Any, empty: object = np.nan) -> Array:
        array = np.full([len(each) for each in values], empty, object if empty == "" else float)
        array[tuple(code[chosen] for code in codes)] = table[column].to_numpy()[chosen]
        return array

    for metric in table["metric"].unique():
        chosen = (table["metric"] == metric).to_numpy()
        for column, suffix in (("value", ""), ("low", "_low"), ("high", "_high")):
            arrays[_name(metric + suffix)] = spread(column, chosen)
    arrays |= {column: spread(column, slice(None)) for column in ("drops", "blocks")}
    if "chosen" in table:
        arrays["chosen"] = spread("chosen", slice(None), "")
    noted = table[table["note"] != ""][["method", "metric", "note"]].drop_duplicates()
    return arrays | {"notes": noted.to_numpy(object)}


# SciPy writes text as UTF-8 with a length in characters, which Octave reads as one in bytes. So
# cell arrays are written here, in UTF-16 as MATLAB does. The codes are the MAT-file format's.
_INT8, _INT32, _UINT32, _DOUBLE, _MATRIX, _UTF16 = 1, 5, 6, 9, 14, 17
_CELL_CLASS, _CHAR_CLASS, _DOUBLE_CLASS = 1, 4, 6


def _element(kind: int, content: bytes) -> bytes:
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def _matrix(name: str, kind: int, shape: tuple[int, ...], content: bytes) -> bytes:
    flags = _element(_UINT32, struct.pack("<II", kind, 0))
    sizes = _element(_INT32, struct.pack(f"<{len(shape)}i", *shape))
    return _element(_MATRIX, flags + sizes + _element(_INT8, name.encode()) + content)


def _cell(value: object) -> bytes:
    if not isinstance(value, str):
        return _matrix("", _DOUBLE_CLASS, (1, 1), _element(_DOUBLE, struct.pack("<d", value)))
    # Readers disagree on the length of a character past U+FFFF, so it is given by its code.
    text = re.sub("[^\0-\uffff]", lambda found: f"\\U{ord(found[0]):08x}", value)
    shape = (1, len(text)) if text else (0, 0)
    return _matrix("", _CHAR_CLASS, shape, _element(_UTF16, text.encode("utf-16-le")))


def _cell_array(name: str, cells: Array) -> bytes:
    shape = cells.shape if cells.ndim > 1 else (len(cells), 1)
    return _matrix(name, _CELL_CLASS, shape, b"".join(map(_cell, cells.ravel(order="F"))))
