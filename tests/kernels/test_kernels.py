"""The random numbers and the matrix products underneath everything else."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from spsim.kernels import matmul, random
from spsim.kernels.memory import aligned
from spsim.model.channel.base import Blocks, StationLinks
from spsim.model.channel.iid import ReducedSampler
from spsim.model.link import qam
from spsim.model.link.data import draw_data
from spsim.model.settings import Settings

import reference
from helpers import simulate, value

KEY = random.root_key(1, random.Stream.NOISE)


@numba.njit
def word(key, index):
    return random.bits(key, index)


@numba.njit
def transform(bits):
    return random.gaussian(bits)


@numba.njit
def multiply(a, b, out, sizes, flags, band):
    matmul.multiply(a, b, out, sizes, flags, band)


@numba.njit
def combine(a, step, b, rows, columns, out, flags):
    matmul.combine(a, 0, step, b, rows, len(rows), columns, out, flags)


def gaussians(count, key=KEY):
    out = np.empty(count, np.complex64)
    random.fill_gaussian(key, out)
    return out


def test_bits_are_splitmix64():
    # The generator's published outputs for this seed.
    known = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert [word(np.uint64(1234567), i) for i in range(3)] == known


@given(st.integers(0, 2**64 - 1) | st.sampled_from([0, 2**23, 2**33, 2**64 - 1]))
def test_series_match_the_exact_transform_into_the_far_tail(bits):
    u = (((bits >> 33) << 9 | (bits >> 23) & 0x1FF) + 0.5) / 2**40
    angle = np.pi * (((bits & 0x7FFFFF) + 0.5) / 2**23 - 0.5)
    z = complex(*transform(np.uint64(bits)))
    assert abs(z) ** 2 == pytest.approx(-np.log(u), rel=2e-6, abs=2e-7)
    if z:
        direction = complex((-1) ** (bits >> 32 & 1) * np.cos(angle), np.sin(angle))
        assert z / abs(z) == pytest.approx(direction, abs=1e-6)


def test_gaussians_have_the_right_distribution_tails_included():
    z = gaussians(20_000_000)
    parts = z.view(np.float32) * np.sqrt(2)
    assert stats.kstest(parts[:1_000_000], "norm").pvalue > 1e-3
    assert stats.kstest(np.angle(z[:1_000_000]), "uniform", (-np.pi, 2 * np.pi)).pvalue > 1e-3
    for level in (1, 2, 3, 4, 4.5, 5):
        for side in (1, -1):
            beyond = int((side * parts > level).sum())
            assert stats.binomtest(beyond, parts.size, stats.norm.sf(level)).pvalue > 1e-4
    for lag in (1, 2, 3, 16, 200):
        for power in (1, 2):
            a, b = parts[:4_000_000] ** power, parts[lag:][:4_000_000] ** power
            assert abs(np.corrcoef(a, b)[0, 1]) < 4 / 2000


@pytest.mark.parametrize("shape", [1.0, 2.0, 17.0, 1e5])
def test_gamma(shape):
    draws = [random.gamma(np.uint64(word(KEY, i)), shape) for i in range(20_000)]
    assert stats.kstest(draws, "gamma", (shape,)).pvalue > 1e-3


@given(st.integers(1, 300))
def test_a_stream_does_not_depend_on_its_length(count):
    assert (gaussians(count) == gaussians(1000)[:count]).all()


def test_blocks_drops_and_stations_are_independent():
    drop, block = np.divmod(np.arange(9), 3)
    draws = [
        ReducedSampler(StationLinks(Settings(), seed, cell, None)).draw(
            Blocks(seed, drop, block), 5
        )
        for seed in (1, 2)
        for cell in (0, 1)
    ]
    rows = np.concatenate([each.noise.reshape(9, -1) for each in draws])
    correlation = rows @ rows.conj().T / rows.shape[1]
    assert np.abs(correlation - np.eye(36)).max() < 4 / np.sqrt(rows.shape[1])


@pytest.mark.parametrize("order", [4, 16, 64, 256])
def test_qam_points_are_equally_likely_and_of_unit_power(order):
    blocks = Blocks(1, np.zeros(50, np.int64), np.arange(50))
    points, counts = np.unique(
        draw_data(Settings(modulation=f"{order}-qam"), blocks), return_counts=True
    )
    assert len(points) == order
    assert np.mean(abs(points) ** 2) == pytest.approx(1, abs=1e-6)
    assert stats.chisquare(counts).pvalue > 1e-3


@pytest.mark.parametrize("order", [4, 16, 256])
@pytest.mark.parametrize("sinr_db", [-50, -3.33, 9.87, 22.22, 60])
def test_mutual_information_against_a_plain_integral(order, sinr_db):
    sinr, levels = 10 ** (sinr_db / 10), reference.Constellation(f"{order}-qam").levels
    spread = np.sqrt(0.5 / sinr)
    y = np.linspace(levels[0] - 10 * spread, levels[-1] + 10 * spread, 100_001)
    density = stats.norm.pdf(y[:, None], levels, spread).mean(axis=1)
    entropy = -np.trapezoid(density * np.log2(np.maximum(density, 1e-300)), y)
    expected = 2 * (entropy - np.log2(2 * np.pi * np.e * spread**2) / 2)
    assert qam.mutual_information(np.array(sinr), order) == pytest.approx(expected, rel=2e-4)


@given(
    st.integers(1, 23),
    st.integers(1, 23),
    st.integers(1, 45),
    st.integers(0, 15),
    st.integers(0, 9),
    st.sampled_from([np.complex64, np.complex128]),
)
def test_products_against_numpy(rows, terms, columns, flags, band, dtype):
    rng = np.random.default_rng(1)
    left = reference.gaussians(rng, rows, terms).astype(dtype)
    left = np.triu(left) if flags & matmul.UPPER else left
    left = np.tril(left, band) if flags & matmul.LOWER else left
    a = left.conj().T.copy() if flags & matmul.ADJOINT else left
    b, out = aligned(terms, columns, dtype=dtype), aligned(rows + 1, columns, dtype=dtype)
    b[:], out[:] = reference.gaussians(rng, *b.shape), 1
    expected = left @ b[:, :columns] + bool(flags & matmul.ADD)
    multiply(a, b, out, (rows, terms, columns), flags, band)
    np.testing.assert_allclose(out[:rows, :columns], expected, atol=84 * np.finfo(dtype).eps)
    assert (out[rows] == 1).all()

    order, out[0] = rng.permutation(terms), 1
    expected = left[0] @ b[order, :columns] + bool(flags & matmul.ADD)
    combine(a, rows if flags & matmul.ADJOINT else 1, b, order, columns, out[0], flags)
    np.testing.assert_allclose(out[0, :columns], expected, atol=84 * np.finfo(dtype).eps)


@pytest.mark.slow
def test_a_processor_without_wide_vectors_or_a_cache_gives_the_same_numbers(tmp_path):
    code = (
        "import spsim; t = spsim.simulate({'methods': ['sp-iterative'], 'samples': {'blocks': 50},"
        " 'system': {'placement': 'ring'}}); print(t.value[0])"
    )
    (tmp_path / "file").touch()  # no folder can be made under a file
    generic = {"NUMBA_CPU_NAME": "generic", "SPSWEEP_CACHE_DIR": str(tmp_path / "file" / "cache")}
    printed = subprocess.check_output([sys.executable, "-c", code], env=os.environ | generic)
    here = value(simulate({"placement": "ring"}, ["sp-iterative"], blocks=50), "sinr_db")
    assert float(printed) == pytest.approx(here, abs=1e-3)
