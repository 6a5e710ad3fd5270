"""Draws the data that users send."""

import numpy as np

from spsim.kernels.arrays import Array, Precision
from spsim.kernels.jit import compiled
from spsim.kernels.random import Stream, bits, gaussians, root_key
from spsim.model.channel.base import Blocks
from spsim.model.link.qam import grid
from spsim.model.settings import Settings


def draw_data(settings: Settings, blocks: Blocks, dtype: Precision = np.complex64) -> Array:
    """Draw data of unit power [block, n, symbol]. A frame sends the last C symbols."""
    key, shape = root_key(blocks.seed, Stream.DATA), (settings.all_users, settings.uplink_symbols)
    if not settings.qam_order:
        return gaussians(key, blocks.drop, blocks.block, *shape).astype(dtype, copy=False)
    data = np.empty((len(blocks.drop), *shape), dtype)
    step, top = np.array(grid(settings.qam_order), data.real.dtype)
    _fill_qam(key, blocks.drop, blocks.block, step, top, top / 2, data.reshape(len(data), -1))
    return data


@compiled
def _fill_qam(
    root: np.uint64, drop: Array, block: Array, step: float, top: float, middle: float, out: Array
) -> None:
    """A symbol takes one random byte: four bits for the level on each axis."""
    words = np.empty((out.shape[1] + 7) // 8, np.uint64)
    octets, mask = words.view(np.uint8), np.int32(top)
    for b in range(len(out)):
        key, symbols = bits(bits(root, drop[b]), block[b]), out[b]
        for i in range(words.size):
            words[i] = bits(key, i)
        for i in range(symbols.size):
            real = np.float32(np.int32(octets[i] & mask))
            imaginary = np.float32(np.int32((octets[i] >> 4) & mask))
            symbols[i] = complex((real - middle) * step, (imaginary - middle) * step)
