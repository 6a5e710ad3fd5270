"""The downlink of the book's running example, from its formulas and with draws of its own."""

import numpy as np
import pytest
from same_draws import Drawn

import spsim
from spsim.sweep.load import load_sweep

from reference import gaussians

M, K, L, BLOCKS, NOISE = 100, 10, 16, 60, 10**0.58


def adjoint(a):
    return a.conj().swapaxes(-1, -2)


def covariances(gains, angles):
    turns, lag = np.linspace(-5, 5, 201), np.subtract.outer(range(M), range(M))
    weights = np.exp(-(turns**2) / 2)
    steps = np.exp(1j * np.pi * np.sin(angles[:, None] + np.radians(10) * turns))
    lags = weights / weights.sum() @ np.vander(steps.ravel(), M, True).reshape(L * K, -1, M)
    lags[:, 0] += 1e-9
    return (gains[:, None] * np.hstack([lags[:, :0:-1].conj(), lags]))[:, lag + M - 1].copy()


def precoded(r, cell, rng):
    """wᴴh [precoder, block, own user, n]."""
    h = np.linalg.cholesky(r) @ gaussians(rng, L * K * M, BLOCKS).reshape(-1, M, BLOCKS)
    noise = gaussians(rng, K * M, BLOCKS).reshape(K, M, -1) * (NOISE / K) ** 0.5
    by_pilot = r.reshape(L, K, M, M)
    filters = by_pilot @ np.linalg.inv(by_pilot.sum(axis=0) + NOISE / K * np.eye(M))
    found = (filters @ (h.reshape(L, K, M, -1).sum(axis=0) + noise)).reshape(h.shape).T
    errors = NOISE * np.eye(M) + (by_pilot - filters @ by_pilot).sum(axis=(0, 1))
    own = found[:, :, cell * K : cell * K + K]
    zf = own @ np.linalg.inv(adjoint(own) @ own)
    v = np.array([own, zf, np.linalg.solve(found @ adjoint(found) + errors, own)])
    return adjoint(v / np.linalg.norm(v, axis=2, keepdims=True)) @ h.T


def bounds(g):
    """Theorems 4.6 and 4.9 for each user, over 190 of 200 symbols."""
    power, together = abs(g) ** 2, np.kron(np.eye(L), np.ones((K, K)))
    mean, wanted = abs(g.mean(axis=0).diagonal()) ** 2, np.einsum("bnn->bn", power)
    hardening = 0.95 * np.log2(1 + mean / (power.mean(axis=0).sum(axis=0) - mean + NOISE))
    rest = (power * together + power.mean(axis=0) * (1 - together)).sum(axis=1) - wanted + NOISE
    penalty = (together * np.log2(1 + 190 * g.var(axis=0) / NOISE)).sum(axis=0) / 200
    return hardening, 0.95 * np.log2(1 + wanted / rest).mean(axis=0) - penalty


def test_rate_dl_is_the_hardening_bound_and_the_books_figures_take_the_larger_bound():
    drawn, rng = Drawn(load_sweep("book-downlink").system), np.random.default_rng(1)
    links = zip(drawn.gains, drawn.angles, strict=True)
    gains = [precoded(covariances(*each), cell, rng) for cell, each in enumerate(links)]
    found = np.array([bounds(g) for g in np.concatenate(gains, axis=2)])
    table = spsim.simulate("book-downlink", set={"drops": 1})
    ours = table[table.metric == "sum_rate_dl"].value.to_numpy() * 190 / 189
    assert ours == pytest.approx(found[:, 0].sum(axis=1), rel=0.02)
    assert found.max(axis=1).sum(axis=1) / L == pytest.approx([24.1, 41.1, 47.0], rel=0.1)
