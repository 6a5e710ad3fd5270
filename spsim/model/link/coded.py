"""Gives each user one codeword in each block.

The scrambling sequence is whatever turns the codeword into the data that was drawn anyway, so a
code changes no uncoded number. The receiver knows that sequence, as a real one would.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from spsim.kernels.arrays import Array
from spsim.kernels.random import Stream, root_key, words
from spsim.model.channel.base import Blocks
from spsim.model.coding.code import Code, code_of, payload
from spsim.model.coding.decoder import Decoded, decode
from spsim.model.coding.encoder import encode
from spsim.model.link import soft
from spsim.model.settings import Settings


@lru_cache(maxsize=64)
def _code(k: int, symbols: int, bits_per_symbol: int) -> Code:
    """Return the code with its bits in the order of `soft`: I and Q in turn within a symbol."""
    code = code_of(k, symbols * bits_per_symbol, bits_per_symbol)
    return code._replace(places=code.places.reshape(symbols, -1, 2).swapaxes(0, 1).ravel())


@dataclass(frozen=True)
class Decoder:
    """Decodes a cell's users in a batch. LLRs are those of the data's bits [block, user, bit]."""

    settings: Settings
    scrambling: Array  # ±1 [block, user, bit]
    mask: Array | None  # where there is data, unless that is everywhere [block, user, symbol]

    def only(self, blocks: Array | slice) -> "Decoder":
        """Return the decoder of the chosen blocks."""
        mask = None if self.mask is None else self.mask[blocks]
        return Decoder(self.settings, self.scrambling[blocks], mask)

    def codes(self) -> Iterator[tuple[Code, Any, Any]]:
        """Yield each code in use, with an index of its users and an index of their bits."""
        s, bits = self.settings, self.settings.bits_per_symbol
        if self.mask is None:
            symbols = self.scrambling.shape[2] // bits
            yield _code(payload(s, symbols), symbols, bits), ..., ...
            return
        counts, sent = self.mask.sum(axis=2), np.tile(np.repeat(self.mask, 2, axis=2), bits // 2)
        for symbols in np.unique(counts).tolist():
            users = counts == symbols
            yield _code(payload(s, symbols), symbols, bits), users, sent & users[..., None]

    def decode(self, llrs: Array, iterations: int) -> Iterator[tuple[Code, Any, Any, Decoded]]:
        """Descramble and decode. Yield what `codes` does, with the result for those users."""
        plain = llrs * self.scrambling
        for code, users, bits in self.codes():
            found = decode(code, plain[bits].reshape(-1, code.places.size), iterations)
            yield code, users, bits, found

    def refined(self, llrs: Array, iterations: int) -> tuple[Array, Array]:
        """Return its LLRs of the same bits, and whether they meet all checks [block, user]."""
        found, solved = np.zeros_like(llrs), np.empty(llrs.shape[:2], bool)
        for code, users, bits, decoded in self.decode(llrs, iterations):
            _put(found, bits, decoded.beliefs[:, code.places])
            _put(solved, users, decoded.solved)
        return found * self.scrambling, solved


@dataclass(frozen=True)
class Codewords:
    """Holds the messages that a cell's users send in a batch, and the decoder for them."""

    messages: Array  # [block, user, bit], of which a user sends the first k
    decoder: Decoder

    @classmethod
    def of(
        cls, s: Settings, blocks: Blocks, cell: int, data: Array, mask: Array | None = None
    ) -> "Codewords":
        """Draw messages for the `data` that those users send [block, user, data symbol]."""
        count, users, symbols = data.shape
        key, longest = root_key(blocks.seed, Stream.MESSAGES, cell), payload(s, symbols)
        drawn = words(key, blocks.drop, blocks.block, users * -(-longest // 64)).view(np.uint8)
        messages = np.unpackbits(drawn.reshape(count, users, -1), axis=2, count=longest)
        decoder = Decoder(s, soft.bit_signs(data, s.qam_order), mask)
        for code, chosen, bits in decoder.codes():
            sent = encode(code, messages[chosen].reshape(-1, longest)[:, : code.k].copy())
            signs = decoder.scrambling[bits].reshape(sent.shape) * (1 - 2 * sent.view(np.int8))
            _put(decoder.scrambling, bits, signs)
        return cls(messages, decoder)

    def errors(self, llrs: Array, iterations: int) -> Array:
        """Tell whether each message is decoded with any wrong bit [block, user]."""
        wrong = np.empty(llrs.shape[:2], bool)
        for code, users, _, decoded in self.decoder.decode(llrs, iterations):
            sent = self.messages[users][..., : code.k].reshape(-1, code.k)
            _put(wrong, users, ((decoded.beliefs[:, : code.k] < 0) != sent).any(axis=1))
        return wrong


def _put(array: Array, index: Any, values: Array) -> None:
    array[index] = values.reshape(array.shape if index is ... else -1)
