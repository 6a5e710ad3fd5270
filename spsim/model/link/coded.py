"""Gives each user one codeword in each block.

The scrambling sequence is whatever turns the codeword into the data that was drawn anyway, so a
code changes no uncoded number. The receiver knows that sequence, as a real one would.
"""

from dataclasses import dataclass
from functools import lru_cache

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

    code: Code
    scrambling: Array  # ±1 [block, user, bit]

    def only(self, blocks: Array | slice) -> "Decoder":
        """Return the decoder of the chosen blocks."""
        return Decoder(self.code, self.scrambling[blocks])

    def decode(self, llrs: Array, iterations: int) -> Decoded:
        """Descramble and decode. The result has a row for each block and user."""
        return decode(self.code, (llrs * self.scrambling).reshape(-1, llrs.shape[2]), iterations)

    def refined(self, llrs: Array, iterations: int) -> tuple[Array, Array]:
        """Return its LLRs of the same bits, and whether they meet all checks [block, user]."""
        beliefs, solved = self.decode(llrs, iterations)
        found = beliefs[:, self.code.places].reshape(llrs.shape) * self.scrambling
        return found, solved.reshape(llrs.shape[:2])


@dataclass(frozen=True)
class Codewords:
    """Holds the messages that a cell's users send in a batch, and the decoder for them."""

    messages: Array  # [codeword, k]
    decoder: Decoder

    @classmethod
    def of(cls, s: Settings, blocks: Blocks, cell: int, data: Array) -> "Codewords":
        """Draw messages for the `data` that those users send [block, user, data symbol]."""
        count, users, symbols = data.shape
        code = _code(payload(s, symbols), symbols, s.bits_per_symbol)
        key = root_key(blocks.seed, Stream.MESSAGES, cell)
        drawn = words(key, blocks.drop, blocks.block, users * -(-code.k // 64)).view(np.uint8)
        messages = np.unpackbits(drawn.reshape(count * users, -1), axis=1, count=code.k)
        signs = (1 - 2 * encode(code, messages).view(np.int8)).reshape(count, users, -1)
        return cls(messages, Decoder(code, signs * soft.bit_signs(data, s.qam_order)))

    def errors(self, llrs: Array, iterations: int) -> Array:
        """Tell whether each message is decoded with any wrong bit [block, user]."""
        decided = self.decoder.decode(llrs, iterations).beliefs[:, : self.messages.shape[1]] < 0
        return np.asarray((decided != self.messages).any(axis=1).reshape(llrs.shape[:2]))
