"""Gives users' own training code the blocks of a sweep."""

import warnings
from collections.abc import Iterator, Mapping
from itertools import islice
from numbers import Integral
from typing import Any

from spsim.engine.receiver_group import MethodError
from spsim.engine.training import training_batches
from spsim.errors import LaunchError, SweepError, explain
from spsim.model.receivers.training import TrainingBatch
from spsim.model.settings import Settings
from spsim.sweep.load import SweepSource, load_sweep
from spsim.sweep.model import Sweep

_MOST_BYTES = 4 << 30  # of one batch


def blocks(
    sweep: SweepSource,
    *,
    method: str | None = None,
    size: int = 256,
    set: Mapping[str, Any] | None = None,
) -> Iterator[TrainingBatch]:
    """Yield batches of `size` blocks, with their true channels and symbols, as NumPy arrays.

    The sweep must have one point. `method` is the label or the name of the method whose frame is
    sent, and may be left out if there is only one. `set` changes the sweep as `--set` does. The
    batches end once they cover `drops` × `blocks`. None of their blocks is one that a sweep scores.
    """
    if not isinstance(size, Integral) or isinstance(size, bool) or size < 1:
        raise SweepError(f"size must be a whole number of blocks from 1 up, not {size!r}")
    loaded = load_sweep(sweep, set or {})
    if len(loaded.points) > 1:
        example = {axis: values[0] for axis, values in loaded.grid.items()}
        raise SweepError(
            f"the sweep has {len(loaded.points)} points: pick one, as with set={example}"
        )
    point, s = loaded.points[0], _settings(loaded, method)
    rows = s.antennas * (s.stations if s.is_cell_free else 1)
    each = 16 * (rows * (s.uplink_symbols + s.all_users) + 3 * s.all_users * s.uplink_symbols)
    if s.subcarriers:  # each resource element has channels of its own
        each += 16 * s.antennas * s.all_users * s.uplink_symbols
    if size * each > _MOST_BYTES:
        raise SweepError(
            f"a batch would take {size * each / 2**30:,.0f} GiB: lower antennas, or size to "
            f"{_MOST_BYTES // each}"
        )
    if point.table and point.table.samples:
        warnings.warn("these are the file's own channels: score on another file", stacklevel=2)
    endless = training_batches(
        s, loaded.catalogue, loaded.seed, point.table, point.blocks, int(size)
    )
    return _explained(islice(endless, -(-point.drops * point.blocks // size)))


def _settings(sweep: Sweep, method: str | None) -> Settings:
    labels = ", ".join(repr(each.label) for each in sweep.methods)
    found = [each for each in sweep.methods if method in (None, each.label)]
    found = found or [each for each in sweep.methods if each.name == method]
    candidates = [s for each in found for s in sweep.settings(sweep.points[0], each)]
    if not candidates:
        raise SweepError(f"the sweep runs no method {method!r}: take one of {labels}")
    if len({(sweep.catalogue.allocation_key(s), s.modulation) for s in candidates}) > 1:
        raise SweepError(
            f"several methods or candidates of best fit, and they send different frames: name one "
            f"of {labels} with method=, and give its parameters one value each"
        )
    return candidates[0]


def _explained(batches: Iterator[TrainingBatch]) -> Iterator[TrainingBatch]:
    try:
        yield from batches
    except MethodError as error:
        raise LaunchError(explain(error.__cause__ or error)) from None
