"""Refines a joint receiver's beliefs with the LDPC decoder."""

import numpy as np

from spsim.kernels.arrays import Array
from spsim.model.link import soft
from spsim.model.link.coded import Decoder
from spsim.model.receivers.estimators.soft_symbols import Beliefs
from spsim.model.settings import Settings

# A decoder that has not converged is too sure of itself: stop it early, and heed it only in part.
_DECODER_ITERATIONS, _TRUST = 8, np.float32(0.8)


def decoded(decoder: Decoder, symbols: Array, error: Array, s: Settings) -> Beliefs:
    """Return beliefs on the cell's own users. A word that meets all checks is taken for certain."""
    llrs = soft.llrs(symbols, error, s.qam_order)
    refined, solved = decoder.refined(llrs, min(s.decoder_iterations, _DECODER_ITERATIONS))
    found = llrs + _TRUST * (refined - llrs)
    found[solved] = np.copysign(np.inf, refined[solved])
    return Beliefs(*soft.beliefs_from_bits(found, s.qam_order))
