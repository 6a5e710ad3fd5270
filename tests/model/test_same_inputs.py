"""Fed the same channels, data and noise, the two engines give the same outputs."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spsim.link.frame import build_frame
from spsim.link.observation import observe
from spsim.link.sampler import Blocks, Fading
from spsim.link.station import build_station
from spsim.partition.drop import Drop
from spsim.partition.greedy import greedy
from spsim.receivers import RECEIVERS
from spsim.settings import Settings
from spsim.stats import score

import reference

ZERO = np.zeros(1, np.int64)


def reduce(station, fading, noise, rng):
    """Q, and the T of Z = QT as the sampler would hand it over."""
    count, pilots = fading.shape[1], station.frame.book[station.slot_pilot[0]].astype(complex)
    q, t = np.linalg.qr(np.hstack([fading, noise @ pilots.conj().T]))
    signs = np.sign(np.diagonal(t))
    q, t = q * signs, t * signs.conj()[:, None]
    # The sampler draws white rows, and leaves it to `observe` to clear their lower triangle.
    white = t[:, count:] + np.tril(reference.gaussians(rng, len(t), len(pilots)), -count)
    arrays = t[:count, :count], white @ pilots
    channels, rows = (np.array(a[None], np.complex64, order="C") for a in arrays)
    return q, Fading(channels, rows, np.diagonal(t).real[None].astype(np.float32))


def check(seed, cell=0, **given):
    rng = np.random.default_rng(seed)
    given.setdefault("managed_cells", min(given.get("cells", 7), 7))
    p, s = reference.parameters(**given), Settings(**given)
    beta = reference.draw_gains(p, rng)
    frame = reference.Frame(p, beta)
    receiver = reference.Receiver(p, frame, beta, cell)
    data = receiver.qam.draw(rng, s.all_users, s.uplink_symbols)
    fading = reference.gaussians(rng, s.antennas, s.all_users)
    noise = reference.gaussians(rng, s.antennas, s.uplink_symbols)
    channels = fading * np.sqrt(receiver.b)
    expected = receiver(channels @ frame.transmit(data) + noise * receiver.noise**0.5)

    kind, mask = RECEIVERS[s.method].frame, None
    if kind == "hybrid":
        mask = np.zeros((1, s.all_users), bool)
        mask[0, : s.managed_cells * s.users] = greedy(Drop(s, beta, None, 0, 0)).ravel()
        assert mask[0].tolist() == frame.sp.tolist()
    station = build_station(s, build_frame(kind, s, 1, mask), cell, beta[None, cell])
    plan = RECEIVERS[s.method].prepare(station, s)
    q, reduced = reduce(station, fading, noise, rng)
    sent, slots = data[None].astype(np.complex64), np.array(plan.slots, ndmin=1)
    found = plan.detect(
        observe(station, Blocks(0, ZERO, ZERO), ZERO, sent, reduced, slots, plan.whole)
    )

    estimates = q[:, : found.channels.shape[1]] @ found.channels[0]
    for ours, theirs in zip((found.symbols[0], estimates), expected, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-3 * np.abs(theirs).mean(), rtol=0)

    sums = np.zeros((1, s.all_users, score.FIELDS))
    truth, link = (
        (sent, reduced.channels, station.gains),
        (station.own.start, s.antennas, s.qam_order),
    )
    score.score((found.symbols, found.channels), truth, *link, ZERO, ZERO, sums)
    ours, theirs = sums[0, station.own].T, reference.block_sums(receiver, channels, data, expected)
    cross = ours[score.DATA] + ours[score.CROSS_REAL] + 1j * ours[score.CROSS_IMAGINARY]
    np.testing.assert_allclose(cross, theirs["cross"], rtol=1e-3)
    np.testing.assert_allclose(ours[score.SIGNAL], theirs["signal"], rtol=1e-4)
    np.testing.assert_allclose(ours[score.INTERFERENCE], theirs["interference"], rtol=1e-3)
    np.testing.assert_allclose(ours[score.ESTIMATION], theirs["estimation"], rtol=1e-3)
    # Zero forcing on block-diagonal pilots erases some symbols, which rounding alone then decides.
    parts = np.ascontiguousarray(expected[0]).view(float)[..., None]
    ties = (abs(parts - receiver.qam.edges) < 1e-5).sum(axis=(1, 2))
    assert (abs(ours[score.BIT_ERRORS] - theirs["errors"]) <= ties).all()
    if "theory" in plan.predicted and s.method == "sp-iterative":
        np.testing.assert_allclose(
            plan.predicted["theory"][0], 1 / receiver.interference[receiver.own]
        )


METHODS = [
    *({"method": name} for name in RECEIVERS),
    {"method": "sp-iterative", "feedback": "fixed"},
    *({"method": m, "combiner": c} for m in ("tp-ls", "sp-ls", "hybrid") for c in ("zf", "mmse")),
]
SYSTEMS = {
    "the default ring": {"antennas": 300},
    "M < N": {"antennas": 20},
    "N < M < N + C_u": {"antennas": 45},
    "uniform, 16-QAM, reuse 3": {"placement": "uniform", "modulation": "16-qam", "pilot_reuse": 3},
    "shared SP pilots": {"cells": 19, "uplink_symbols": 40, "sp_power": 10, "antennas": 200},
    "block-diagonal pilots": {
        "sp_pilots": "block-diagonal",
        "uplink_symbols": 63,
        "data_fraction": "exact",
    },
    "no power control": {"placement": "uniform", "power_control": "none", "shadowing_db": 6},
}


@pytest.mark.parametrize("method", METHODS, ids=lambda m: " ".join(m.values()))
@pytest.mark.parametrize("system", SYSTEMS)
@pytest.mark.parametrize("cell", [0, 4])
def test_outputs_agree(method, system, cell):
    check(1, cell, **SYSTEMS[system], **method)


@given(
    seed=st.integers(0, 1000),
    method=st.sampled_from(METHODS),
    cells=st.integers(1, 9),
    users=st.integers(1, 4),
    antennas=st.integers(5, 70),
    spare=st.integers(1, 30),
    reuse=st.sampled_from([1, 3, 4, 7]),
    order=st.sampled_from([4, 16, 64, 256]),
    iterations=st.integers(1, 5),
)
def test_outputs_agree_for_any_shape(
    seed, method, cells, users, antennas, spare, reuse, order, iterations
):
    check(
        seed,
        seed % cells,
        placement="uniform",
        cells=cells,
        users=users,
        antennas=antennas,
        uplink_symbols=reuse * users + spare,
        pilot_reuse=reuse,
        sp_reuse=reuse if seed % 2 else "auto",
        modulation=f"{order}-qam",
        iterations=iterations,
        data_fraction=0.4,
        **method,
    )
