"""The LDPC decoder on one core, beside Sionna's if that is installed."""

from importlib.util import find_spec
from statistics import median

import numpy as np

from benchmarks.timing import Line, ratio, seconds_each
from spsim.model.coding.code import code_of
from spsim.model.coding.decoder import decode
from spsim.model.coding.encoder import encode
from spsim.model.link import soft
from spsim.model.link.qam import levels

CASES = (100, 200, 4, 1.5), (100, 200, 4, 2.5), (200, 400, 16, 7)  # k, n, points, SINR in dB
WORDS = 1000


def reliabilities(n, order, sinr_db):
    """Each bit's LLR towards the bit sent, in Gaussian noise [word, bit]."""
    rng, error = np.random.default_rng(1), np.full((WORDS, 1), 10 ** (-sinr_db / 10))
    symbols = n // (order.bit_length() - 1)
    x = rng.choice(levels(order), (WORDS, 1, 2 * symbols)).view(complex)
    y = x + rng.standard_normal((WORDS, 1, 2 * symbols)).view(complex) * (error[0] / 2) ** 0.5
    towards = soft.llrs(y, error, order) * soft.bit_signs(x, order)
    return towards.reshape(WORDS, -1, symbols, 2).swapaxes(1, 2).reshape(WORDS, n)


def sionna(k, n, bits, llrs):
    import torch
    from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder

    torch.set_num_threads(1)
    decoder = LDPC5GDecoder(LDPC5GEncoder(k, n, num_bits_per_symbol=bits), num_iter=20)
    return seconds_each(lambda count: decoder(torch.from_numpy(-llrs[:count])), 200)


def case(k, n, order, sinr_db):
    code = code_of(k, n, bits := order.bit_length() - 1)
    signs = 1 - 2.0 * encode(code, np.random.default_rng(2).integers(2, size=(WORDS, k)))
    llrs = (signs * reliabilities(n, order, sinr_db)).astype(np.float32)
    ours = seconds_each(lambda count: decode(code, llrs[:count], 20), WORDS)
    what = f"decoding ({k}, {n}) with {order}-QAM at {sinr_db} dB"
    if find_spec("sionna"):
        return ratio(f"{what}: Sionna / product", sionna(k, n, bits, llrs), ours, least=60)
    return Line(what, 1e6 * median(ours() for _ in range(7)), "Sionna is not installed", unit=" µs")


def measure():
    return (case(*each) for each in CASES)
