"""One codeword for each user and block.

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
    """With its bits in the order of `soft`. Within a symbol, they go to I and Q in turn."""
    code = code_of(k, symbols * bits_per_symbol, bits_per_symbol)
    return code._replace(places=code.places.reshape(symbols, -1, 2).swapaxes(0, 1).ravel())


@dataclass(frozen=True)
class Codewords:
    """Of a cell's users in a batch. LLRs are those of the data's bits [block, user, bit]."""

    code: Code
    messages: Array  # [codeword, k]
    scrambling: Array  # ±1 [block, user, bit]

    @classmethod
    def of(cls, s: Settings, blocks: Blocks, cell: int, data: Array) -> "Codewords":
        """`data` is what those users send [block, user, data symbol]."""
        count, users, symbols = data.shape
        code = _code(payload(s, symbols), symbols, s.bits_per_symbol)
        key = root_key(blocks.seed, Stream.MESSAGES, cell)
        drawn = words(key, blocks.drop, blocks.block, users * -(-code.k // 64)).view(np.uint8)
        messages = np.unpackbits(drawn.reshape(count * users, -1), axis=1, count=code.k)
        signs = 1 - 2 * encode(code, messages).view(np.int8)
        return cls(
            code, messages, signs.reshape(count, users, -1) * soft.bit_signs(data, s.qam_order)
        )

    def only(self, blocks: Array | slice) -> "Codewords":
        messages = self.messages.reshape(len(self.scrambling), -1, self.code.k)[blocks]
        return Codewords(self.code, messages.reshape(-1, self.code.k), self.scrambling[blocks])

    def _decoded(self, llrs: Array, iterations: int) -> Decoded:
        return decode(
            self.code, (llrs * self.scrambling).reshape(len(self.messages), -1), iterations
        )

    def errors(self, llrs: Array, iterations: int) -> Array:
        """Whether each message is decoded with any wrong bit [block, user]."""
        decided = self._decoded(llrs, iterations).beliefs[:, : self.code.k] < 0
        return np.asarray((decided != self.messages).any(axis=1).reshape(llrs.shape[:2]))

    def refined(self, llrs: Array, iterations: int) -> tuple[Array, Array]:
        """The decoder's LLRs of the same bits, and whether they meet all checks [block, user]."""
        beliefs, solved = self._decoded(llrs, iterations)
        found = beliefs[:, self.code.places].reshape(llrs.shape) * self.scrambling
        return found, solved.reshape(llrs.shape[:2])
