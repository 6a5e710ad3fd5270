"""Shows blocks together with their truth, so that a receiver can be trained on them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from spsim.kernels.arrays import Array
from spsim.model.link.observation import Observation
from spsim.model.link.transmission import Transmission
from spsim.model.receivers.block import BLOCK_ARRAYS, AntennaView, Block
from spsim.model.settings import Settings

_ARRAYS, _PER_BLOCK = (
    (*BLOCK_ARRAYS, "channels", "sent", "symbols"),
    ("_generators", "_covariances"),
)


@dataclass(frozen=True, kw_only=True)
class TrainingBatch(Block):
    """Holds all that a batched receiver gets, and what it should find."""

    channels: Array  # H, with its gains [block, antenna, n]
    sent: Array  # S, so that Y = H·S + noise [block, n, symbol]
    symbols: Array  # x, which is 0 outside `data_mask` [block, n, symbol]


def training_batch(s: Settings, truth: Transmission, observation: Observation) -> TrainingBatch:
    """Return the blocks of a transmission, with all M antennas."""
    view = AntennaView(truth.station, observation)
    return with_truth(view.batch(s), view.to_antennas(truth.channels()), truth.data)


def with_truth(batch: Block, channels: Array, data: Array) -> TrainingBatch:
    """Return the batch with its true channels, and with the `data` that was drawn for it."""
    symbols = data * batch.data_mask
    sent = batch.pilots + batch.data_amplitude[..., None] * symbols
    given = {each.name: getattr(batch, each.name) for each in fields(batch)}
    return TrainingBatch(**given, channels=channels, sent=sent, symbols=symbols)


def part_of(batch: TrainingBatch, blocks: slice) -> TrainingBatch:
    """Return some blocks of a batch."""
    return replace(batch, **{name: getattr(batch, name)[blocks] for name in _ARRAYS + _PER_BLOCK})


def joined(parts: Sequence[TrainingBatch]) -> TrainingBatch:
    """Return the blocks of several batches as one."""
    found: dict[str, Any] = {n: np.concatenate([getattr(p, n) for p in parts]) for n in _ARRAYS}
    found |= {name: sum((getattr(each, name) for each in parts), ()) for name in _PER_BLOCK}
    return replace(parts[0], **found)
