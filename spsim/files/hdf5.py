"""Lists the variables of an HDF5 file, which may be MATLAB's v7.3 or come from h5py."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import h5py
import numpy as np

from spsim.files.lazy_array import CELLS, SPARSE, STRUCT, TEXT, LazyArray, Variables
from spsim.kernels.arrays import Array

_CHUNK_SIZE = 1 << 21  # numbers
_CLASSES = {"cell": CELLS, "struct": STRUCT, "char": TEXT, "string": TEXT}
_NUMERIC = ("double", "single", "logical", "int", "uint")


def variables(file: Any, *, from_matlab: bool, named_mat: bool) -> Variables:
    """Return the file's top-level variables. `from_matlab` says that it has MATLAB's header."""
    found: Variables = {}
    for name, item in file.items():
        if name.startswith("#"):  # MATLAB keeps the contents of cells and objects there
            continue
        if kind := _unusable(item):
            found[name] = kind
        elif from_matlab or "MATLAB_class" in item.attrs:
            found[name] = _reversed(item)
        elif named_mat:
            found[name] = replace(_reversed(item), other_order=_as_stored(item))
        else:
            found[name] = replace(_as_stored(item), other_order=_reversed(item))
    return found


def _unusable(item: Any) -> str:
    """Say what the item is, unless it is an array of numbers."""
    if item is None:
        return "a link that leads nowhere"
    kind = item.attrs.get("MATLAB_class", "")
    kind = kind.decode() if isinstance(kind, bytes) else str(kind)
    if "MATLAB_sparse" in item.attrs:
        return SPARSE
    if kind and not kind.startswith(_NUMERIC):
        return _CLASSES.get(kind, f"a MATLAB {kind}")
    if not isinstance(item, h5py.Dataset):
        return "an HDF5 group"
    if item.attrs.get("MATLAB_empty") or item.shape is None:
        return "empty"
    return "text or a list of arrays" if item.dtype.kind in "OSU" else ""


def _as_stored(dataset: Any) -> LazyArray:
    return LazyArray(dataset.shape, partial(_read, dataset), c_chunks=partial(_chunks, dataset))


def _reversed(dataset: Any) -> LazyArray:
    """Return the array with its axes reversed, which is how MATLAB and Julia store one."""
    return LazyArray(dataset.shape[::-1], lambda: _read(dataset).T, True, partial(_chunks, dataset))


def _read(dataset: Any, part: Any = ()) -> Array:
    values = np.asarray(dataset[part])
    if values.dtype.names == ("real", "imag"):  # as MATLAB stores complex numbers
        values = values["real"] + 1j * values["imag"]
    return values


def _chunks(dataset: Any) -> Iterator[Array]:
    """Yield the numbers in the dataset's own order."""
    shape = dataset.shape
    axis = next(i for i in range(len(shape)) if math.prod(shape[i + 1 :]) <= _CHUNK_SIZE)
    step = _CHUNK_SIZE // math.prod(shape[axis + 1 :])
    for outer in np.ndindex(*shape[:axis]):
        for i in range(0, shape[axis], step):
            yield _read(dataset, (*outer, slice(i, i + step))).ravel()
