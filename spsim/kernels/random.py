"""Draws counter-based random numbers: number i of a stream depends only on its key and on i.

A block's numbers therefore don't depend on its shard, on its batch, or on how many more are
drawn after them. The bits are SplitMix64's (Steele, Lea and Flood, 2014). Root keys come from
NumPy's `SeedSequence`.
"""

import enum
from functools import lru_cache

import numpy as np

from spsim.kernels.arrays import Array
from spsim.kernels.elementary import log
from spsim.kernels.jit import compiled, inlined, inner
from spsim.kernels.simd import bits_float, float_bits, fma


class Stream(enum.IntEnum):
    """This names what random numbers are for. Each purpose has a stream of its own."""

    POSITIONS = 0
    SHADOWING = 1
    DATA = 2
    CHANNELS = 3
    NOISE = 4
    NORMS = 5
    PARTITION = 6
    ROTATION = 7
    PLUGIN = 8
    PHASES = 9
    MESSAGES = 10
    COVARIANCES = 11
    PILOTS = 12
    POWERS = 13
    IMPAIRMENT = 20
    TRAINING = 21


@lru_cache(maxsize=4096)
def root_key(seed: int, drawn: Stream, station: int = 0) -> np.uint64:
    """Return a stream's key, from which the keys of every drop and block are derived."""
    sequence = np.random.SeedSequence(seed, spawn_key=(int(drawn), station))
    return np.uint64(sequence.generate_state(1, np.uint64)[0])


def generator(seed: int, drawn: Stream, *indices: int) -> np.random.Generator:
    """Return a NumPy generator for a stream, for code that is not compiled."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int(drawn), *indices)))


@inlined
def bits(key: np.uint64, index: int) -> np.uint64:
    """Return 64 random bits. They also serve as the key of sub-stream `index`."""
    z = key + np.uint64(index + 1) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inlined
def uniform(key: np.uint64, index: int) -> float:
    """Return number `index` of a stream, uniform on (0, 1)."""
    return (float(np.int64(bits(key, index) >> np.uint64(12))) + 0.5) * 2.0**-52


@inner
def gaussian(word: np.uint64) -> tuple[np.float32, np.float32]:
    """Turn 64 bits into the two parts of a CN(0, 1) number, by Box and Muller's transform.

    40 bits make u = exp(−|z|²), so the tail is right down to a probability of 1e-12, and 24 make
    the angle. The logarithm and the sine are series, because a call would stop vectorisation.
    """
    f = np.float32
    high, low = np.int32(word >> np.uint64(33)), np.int32(word & np.uint64(0xFFFFFFFF))
    u = fma(f(high), 2.0**-31, fma(f(np.int32((low >> 23) & 0x1FF)), 2.0**-40, 2.0**-41))
    radius = np.sqrt(-log(u))
    # An angle in (−π/2, π/2), and one more bit for the half plane.
    x = fma(f(np.int32(low & 0x7FFFFF)), np.pi * 2.0**-23, np.pi * (2.0**-24 - 0.5))
    t = x * x
    sine = fma(fma(fma(t, -1 / 39916800, 1 / 362880), t, -1 / 5040), t, 1 / 120)
    sine = x * fma(fma(sine, t, -1 / 6), t, 1)
    cosine = fma(fma(fma(t, 1 / 479001600, -1 / 3628800), t, 1 / 40320), t, -1 / 720)
    cosine = fma(fma(fma(cosine, t, 1 / 24), t, -1 / 2), t, 1)
    half = np.int32(np.int32(word >> np.uint64(32)) << 31)
    return bits_float(np.int32(float_bits(radius * cosine) ^ half)), radius * sine


@compiled
def fill_gaussian(key: np.uint64, out: Array) -> None:
    """Fill a complex64 vector with CN(0, 1) numbers."""
    for i in range(out.size):
        real, imaginary = gaussian(bits(key, i))
        out[i] = complex(real, imaginary)


def gaussians(root: np.uint64, drop: Array, block: Array, *shape: int) -> Array:
    """Return CN(0, 1) numbers [block, …], each block's from its own stream."""
    out = np.empty((len(drop), *shape), np.complex64)
    _fill_blocks(root, drop, block, out.reshape(len(drop), -1))
    return out


@compiled
def _fill_blocks(root: np.uint64, drop: Array, block: Array, out: Array) -> None:
    for b in range(len(out)):
        fill_gaussian(bits(bits(root, drop[b]), block[b]), out[b])


@compiled
def words(root: np.uint64, drop: Array, block: Array, count: int) -> Array:
    """Return random 64-bit words [block, count], each block's from its own stream."""
    out = np.empty((len(drop), count), np.uint64)
    for b in range(len(out)):
        key = bits(bits(root, drop[b]), block[b])
        for i in range(count):
            out[b, i] = bits(key, i)
    return out


@inner
def normal(key: np.uint64, index: int) -> float:
    """Return number `index` of a stream, distributed as N(0, 1)."""
    return float(np.float64(gaussian(bits(key, index))[1]) * 2.0**0.5)


@compiled
def gamma(key: np.uint64, shape: float) -> float:
    """Return a Gamma(shape, 1) number for shape ≥ 1, by Marsaglia and Tsang's method (2000)."""
    d = shape - 1 / 3
    c = 1 / np.sqrt(9 * d)
    attempt = 0
    while True:
        x, u = normal(key, 2 * attempt), uniform(key, 2 * attempt + 1)
        v = (1 + c * x) * (1 + c * x) * (1 + c * x)
        square = x * x
        if v > 0 and (
            u < 1 - 0.0331 * square * square or np.log(u) < square / 2 + d * (1 - v + np.log(v))
        ):
            return float(d * v)
        attempt += 1
