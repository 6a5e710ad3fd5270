"""Training batches, batched receivers and impairments."""

import shutil
import subprocess
import sys
from unittest import mock

import numpy as np
import pytest

import spsim

from helpers import EXAMPLES, GMI, ROOT, SMALL, row, simulate, value

PLUGIN = """
import numpy as np, spsim

def matched(block):
    pilots, adjoint = block.pilots[..., block.own, :], lambda a: a.conj().swapaxes(-1, -2)
    h = block.received @ adjoint(pilots) / np.sum(abs(pilots) ** 2, axis=-1)[..., None, :]
    norms = np.sum(abs(h) ** 2, axis=-2)[..., None]
    symbols = adjoint(h) @ block.received / norms - pilots
    symbols = np.where(block.data_mask[..., block.own, :], symbols, np.nan)
    return symbols, h, np.ones(symbols.shape) / norms

spsim.receiver("one", frame="sp")(matched)
spsim.receiver("many", frame="sp", batched=True)(matched)

@spsim.receiver("mixing", frame="sp", batched=True)
def mixing(block):
    return matched(block)[0] * len(block.gains)

@spsim.impairment("same")
def same(block):
    assert len(block.received) == block.antennas
    return block.received

@spsim.impairment("first-sample")
def first_sample(block):
    return block.received * (np.arange(block.received.shape[1]) == 0)

@spsim.impairment("wrong")
def wrong(block):
    return block.received[1:]
"""
CHANNELS = [{}, {"antennas": 100}, {"fading": "scattering"}, {"rician_k_db": 3, "array": "6x4"}]
OWN = {"method": "sp", "sp_data": "avoid-own"}


@pytest.fixture
def plugins(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    return {"plugins": [tmp_path / "mine.py"]}


def batches(system, method, size=50, more=None, **samples):
    sweep = {"system": SMALL | system, "methods": [method], "samples": samples} | (more or {})
    return spsim.blocks(sweep, size=size)


@pytest.mark.parametrize("system", CHANNELS, ids=str)
@pytest.mark.parametrize("method", ["tp", "sp", OWN | {"method": "hybrid", "partition": "random"}])
def test_a_batch_obeys_the_model(system, method):
    first, second = batches(system, method, 150, drops=40, blocks=7)
    assert first.received.shape == second.received.shape == (150, first.antennas, 16)
    noise = first.received - first.channels @ first.sent
    assert np.mean(abs(noise) ** 2) == pytest.approx(first.noise_power, rel=0.02)
    assert np.mean(abs(first.channels) ** 2 / first.gains[:, None]) == pytest.approx(1, rel=0.08)
    np.testing.assert_allclose(abs(first.symbols), first.data_mask, atol=1e-6)
    np.testing.assert_allclose(
        np.einsum("bnii->bn", first.covariances), first.antennas * first.gains
    )
    assert len(np.unique(first.gains, axis=0)) == 22


def test_training_blocks_repeat_at_any_size_and_are_not_the_scored_ones():
    whole = next(batches({}, "tp", 12, drops=3, blocks=4))
    parts = np.concatenate([each.received for each in batches({}, "tp", 3, drops=3, blocks=4)])
    np.testing.assert_array_equal(whole.received, parts)
    system = {"power_control": "none"}
    scored = simulate(SMALL | system, ["tp"], per_user=True, drops=3, blocks=1).gain_db.to_numpy()
    trained = 10 * np.log10(next(batches(system, "tp", 3, drops=3, blocks=1)).gains[:, :2])
    assert not np.isclose(trained.reshape(-1, 1), scored).any()


def test_a_channel_file_gives_its_channels_and_a_warning(tmp_path):
    samples = np.random.default_rng(1).normal(size=(1, 8, 3, 24, 3, 4)).view(complex)
    np.save(tmp_path / "H.npy", samples)
    with pytest.warns(UserWarning, match="score on another file"):
        batch = next(batches({"channels": tmp_path / "H.npy", "power_control": "none"}, "tp", 8))
    np.testing.assert_allclose(batch.channels, samples[0, :, 0].reshape(8, 24, 6), atol=1e-5)


@pytest.mark.parametrize(
    ("sweep", "given", "message"),
    [
        ({"grid": {"antennas": [8, 9]}}, {}, "2 points: pick one"),
        ({"methods": ["tp", "sp"]}, {}, "name one of 'tp', 'sp'"),
        ({}, {"method": "sp"}, "runs no method 'sp'"),
        ({}, {"size": 0}, "size must be"),
        ({"system": {"antennas": 10**6}}, {}, "lower antennas, or size"),
    ],
)
def test_training_refuses_at_once(sweep, given, message):
    with pytest.raises(spsim.SweepError, match=message):
        spsim.blocks({"methods": ["tp"]} | sweep, **given)


@pytest.mark.parametrize("system", [{}, {"fading": "scattering", "sp_data": "avoid-cell"}], ids=str)
def test_a_batched_receiver_equals_its_twin_however_it_is_batched(plugins, system):
    given = {"more": plugins | GMI, "drops": 3, "blocks": 5}
    table = simulate(SMALL | system, ["one", "many"], **given)
    with mock.patch("spsim.engine.drop_batch._DENSE_BATCH_BYTES", 1):
        singly = simulate(SMALL | system, ["many"], **given)
    for metric in ("rate_gmi", "nmse_db", "ber"):
        assert (
            value(singly, metric) == value(table, metric, 1) == pytest.approx(value(table, metric))
        )
    assert value(table, "rate_gmi") > 0.4


def test_a_receiver_that_mixes_its_blocks_is_refused(plugins):
    with pytest.raises(spsim.SweepError, match="changes with the other blocks"):
        simulate(SMALL, ["mixing"], more=plugins)


@pytest.mark.parametrize("system", CHANNELS[1:3], ids=str)
def test_an_impairment_that_does_nothing_changes_nothing_but_the_closed_forms(plugins, system):
    methods = ["tp-ls", "sp-iterative", "tp-evd", OWN | {"estimator": "mmse", "combiner": "mmse"}]
    methods += [{"method": "tp", "estimator": "perfect"}, {"method": "tp-joint"}]
    system, grid = SMALL | system | {"downlink_snr_db": 0}, {"impairment": ["none", "same"]}
    table = simulate(system, methods, grid=grid, more=plugins, drops=2, blocks=20)
    plain, impaired = (
        t.set_index(["method", "metric"]).value for _, t in table.groupby("impairment")
    )
    np.testing.assert_allclose(impaired, plain[impaired.index], rtol=2e-3, atol=2e-3)
    assert ("0", "theory_sinr_db") in plain and ("0", "theory_sinr_db") not in impaired


def test_an_impairment_works_in_time_even_where_the_frame_is_in_bins(plugins):
    batch = next(batches({"impairment": "first-sample"}, OWN, 2, plugins))
    # One sample in time has the same value in every bin of the DFT.
    np.testing.assert_allclose(
        batch.received, np.repeat(batch.received[..., :1], 16, 2), atol=1e-12
    )
    with pytest.raises(spsim.LaunchError, match="impaired block must be numbers of shape"):
        simulate(SMALL | {"impairment": "wrong"}, ["tp"], more=plugins, drops=1, blocks=1)


def test_one_bit_costs_a_factor_of_two_over_pi_at_a_low_snr():
    system = {"cells": 1, "users": 1, "antennas": 400, "snr_db": -20, "uplink_symbols": 20}
    methods = [{"method": "tp"}, {"method": "tp", "impairment": "adc", "bits": 1}]
    more = {"plugins": [EXAMPLES / "adc.py"]}
    table = simulate(system | {"estimator": "perfect"}, methods, more=more, drops=1, blocks=400)
    loss = value(table, "sinr_uatf_db", 1) - value(table, "sinr_uatf_db", 0)
    assert loss == pytest.approx(10 * np.log10(2 / np.pi), abs=0.2)


@pytest.mark.slow
def test_the_example_learns_an_estimator_between_ls_and_mmse(tmp_path):
    examples = shutil.copytree(EXAMPLES, tmp_path / "examples")
    subprocess.run([sys.executable, examples / "train_estimator.py"], check=True, cwd=ROOT)
    table = spsim.simulate(examples / "learned-estimator.yaml")
    ls, learned, mmse = (row(table, "nmse_db", name) for name in ("LS", "learned", "MMSE"))
    assert mmse.high < learned.low < learned.high < ls.low
