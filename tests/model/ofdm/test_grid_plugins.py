"""Users' receivers, impairments and training batches on a grid."""

import numpy as np
import pytest

import spsim

from helpers import simulate, value

SYSTEM = {"cells": 2, "users": 2, "antennas": 16, "subcarriers": 4, "placement": "ring"}
SYSTEM |= {"speed_kmh": 400, "delay_spread_ns": 300, "modulation": "16-qam", "data_fraction": 0.6}
MMSE = {"estimator": "mmse", "combiner": "mmse"}
PLUGIN = """
import numpy as np
import spsim

def lmmse(y, pilots, d, mask, b, own, noise, r):
    psi = r * ((pilots.T * b) @ pilots.conj()) + np.diag(noise + (b * d**2) @ mask)
    w = b[:, None, None] * (r * pilots.conj()[:, None]) @ np.linalg.inv(psi)
    missed = b[:, None] * (1 - np.einsum("nij,nj,ji->ni", w, pilots, r).real)
    h, z = (w @ y.T).transpose(1, 2, 0), noise + missed.sum(axis=0)
    left = h.conj().swapaxes(1, 2)
    v = np.linalg.solve(left @ h + z[:, None, None] * np.eye(len(b)), left)
    v /= np.einsum("inm,imn->in", v, h)[..., None]
    x = (np.einsum("inm,mi->ni", v, y) - pilots * b[:, None] / (b[:, None] - missed)) / d[:, None]
    e = (abs(v @ h) ** 2 @ d**2 - d**2 + z[:, None] * (abs(v) ** 2).sum(axis=2)) / d**2
    return x[own], h.transpose(1, 2, 0)[:, own], e.T[own]

def detect(block):
    assert block.received.shape[-1] == block.ofdm_symbols * block.subcarriers
    r = np.kron(block.time_correlation, block.frequency_correlation)
    arrays = block.received, block.pilots, block.data_amplitude, block.data_mask, block.gains
    if block.gains.ndim == 1:
        return lmmse(*arrays, block.own, block.noise_power, r)
    each = [lmmse(*one, block.own, block.noise_power, r) for one in zip(*arrays)]
    return tuple(map(np.array, zip(*each)))

@spsim.receiver("single", frame="tp")
def single(block):
    return detect(block)

@spsim.receiver("batched", frame="sp", batched=True)
def batched(block):
    return detect(block)

@spsim.receiver("data-only", frame="tp", inner_products=True)
def data_only(block):
    x, h, e = detect(block)
    return x[:, block.data_mask[0]], h, e[:, block.data_mask[0]]

@spsim.receiver("constant", frame="sp")
def constant(block):
    pilots = block.pilots[block.own]
    h = block.received @ (1 / pilots).T / pilots.shape[1]
    x = h.conj().T @ block.received - (abs(h) ** 2).sum(axis=0)[:, None] * pilots
    return x / (block.antennas * block.gains * block.data_amplitude)[block.own, None], h

@spsim.receiver("misshapen", frame="tp")
def misshapen(block):
    x, h, e = detect(block)
    return x, h[..., 1:]

@spsim.impairment("none-at-all")
def untouched(block):
    return block.received

@spsim.impairment("noisy")
def noisy(block):
    return block.received + block.rng.standard_normal(block.received.shape)
"""


@pytest.fixture(scope="module")
def plugins(tmp_path_factory):
    (path := tmp_path_factory.mktemp("grid") / "on_grid.py").write_text(PLUGIN)
    return {"plugins": [str(path)], "metrics": ["rate_gmi"]}


def assert_same(table, rel):
    for metric in ("rate_gmi", "nmse_db", "ber"):
        assert value(table, metric, 0) == pytest.approx(value(table, metric, 1), rel=rel)


@pytest.mark.parametrize("channel", [{}, {"antennas": 70, "snr_db": -5}], ids=["all", "reduced"])
@pytest.mark.parametrize(
    ("name", "built_in"),
    [
        ("single", {"method": "tp"} | MMSE),
        ("batched", {"method": "sp"} | MMSE),
        ("data-only", {"method": "tp"} | MMSE),
        ("constant", {"method": "sp"}),
    ],
)
def test_a_plugin_scores_as_the_receiver_that_it_copies(plugins, channel, name, built_in):
    assert_same(simulate(SYSTEM | channel, [name, built_in], more=plugins, blocks=4), 2e-3)


def test_a_plugin_sees_the_antennas_in_scattering_and_has_its_data_despread(plugins):
    system = SYSTEM | {"fading": "scattering", "cells": 1, "speed_kmh": 0, "delay_spread_ns": 0}
    assert_same(simulate(system, ["constant", "sp"], more=plugins, blocks=4), 1e-4)
    system |= {"users": 1, "sp_data": "avoid-own", "snr_db": 30, "fading": "iid", "antennas": 50}
    system |= {"modulation": "4-qam"}
    assert value(simulate(system, ["constant"], more=plugins, blocks=4), "ber") == 0


def test_estimates_of_a_wrong_shape_are_named(plugins):
    with pytest.raises(spsim.LaunchError, match=r"\(16, 2, 56\) = \[antenna, own user, symbol\]"):
        simulate(SYSTEM, ["misshapen"], more=plugins, blocks=2)


@pytest.mark.parametrize("channel", [{}, {"antennas": 70, "snr_db": -5}, {"fading": "scattering"}])
def test_an_impairment_changes_what_it_should(plugins, channel):
    methods = [
        {"method": "tp", "combiner": "mmse"} | each
        for each in ({}, {"impairment": "none-at-all"}, {"impairment": "noisy"})
    ]
    table = simulate(SYSTEM | channel, methods, more=plugins, blocks=4)
    assert_same(table, 1e-4)
    assert value(table, "nmse_db", 2) > value(table, "nmse_db", 0) + 0.3


@pytest.mark.parametrize(
    "more",
    [
        {"method": "tp"},
        {"method": "sp", "sp_data": "avoid-cell", "antennas": 70},
        {"method": "tp", "fading": "scattering"},
    ],
)
def test_training_batches_hold_the_truth(more):
    system = SYSTEM | {key: each for key, each in more.items() if key != "method"}
    sweep = {"system": system, "methods": [more["method"]], "samples": {"blocks": 40}}
    first, second = spsim.blocks(sweep, size=20)
    assert first.channels.shape == (20, first.antennas, 4, 56)
    assert (second.ofdm_symbols, second.subcarriers) == (14, 4)
    noise = second.received - (second.channels * second.sent[:, None]).sum(axis=2)
    assert np.mean(abs(noise) ** 2) == pytest.approx(second.noise_power, rel=0.05)
    with_data = first.data_mask[0, 0].reshape(14, 4).all(axis=1)
    assert np.flatnonzero(~with_data).tolist() == ([2, 11] if more["method"] == "tp" else [])
