"""Absolute path loss and powers in dBm, against the tables of TR 38.901 written out literally."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

from spsim.model.network import path_loss
from spsim.model.network.drops import draw_drops
from spsim.model.settings import Settings
from spsim.sweep.load import load_sweep
from tests.helpers import EXAMPLES, simulate, value

lg = math.log10
NOISE_DBM = -174 + 10 * lg(20e6) + 7


def literal(model, d, f=3.5, hs=None, hu=1.5):
    """The loss in sight and out of it, the chance of sight, and the two σ."""
    hs = hs or {"3gpp-uma": 25, "3gpp-umi": 10, "microcell": 11.5}[model]
    far, b = math.hypot(d, hs - hu), 4 * (hs - 1) * (hu - 1) * f / 0.2998
    if model == "microcell":
        return 30.5 + 36.7 * lg(far), 30.5 + 36.7 * lg(far), 0, 4, 4
    if model == "3gpp-uma":
        los = 28 + 22 * lg(far) + 20 * lg(f)
        if d >= b:
            los = 28 + 40 * lg(far) + 20 * lg(f) - 9 * lg(b**2 + (hs - hu) ** 2)
        nlos, d0, sigma = 13.54 + 39.08 * lg(far) + 20 * lg(f) - 0.6 * (hu - 1.5), 63, 6
    else:
        los = 32.4 + 21 * lg(far) + 20 * lg(f)
        if d >= b:
            los = 32.4 + 40 * lg(far) + 20 * lg(f) - 9.5 * lg(b**2 + (hs - hu) ** 2)
        nlos, d0, sigma = 22.4 + 35.3 * lg(far) + 21.3 * lg(f) - 0.3 * (hu - 1.5), 36, 7.82
    return los, max(los, nlos), min(1, 18 / d + (1 - 18 / d) * math.exp(-d / d0)), 4, sigma


def settings(**system):
    return load_sweep({"system": system, "methods": ["tp-ls"]}).points[0].methods[0]


def test_the_known_losses_at_600_m():
    for model, known in {"3gpp-uma": (100.54, 133.00), "3gpp-umi": (110.27, 132.06)}.items():
        assert path_loss.losses(Settings(path_loss=model), 600)[:2] == pytest.approx(
            known, abs=5e-3
        )


@pytest.mark.parametrize("model", path_loss.MODELS)
def test_losses_follow_the_tables_to_the_ends_of_each_range(model):
    d = np.geomspace(1e-3, 1e7, 60).reshape(3, 4, 5)
    for f, hs, hu in itertools.product((0.5, 3.5, 100), (None, 1.5, 1000), (1, 1.5, 13)):
        s = Settings(path_loss=model, carrier_ghz=f, station_height_m=hs, user_height_m=hu)
        expected = np.array([literal(model, each, f, hs, hu)[:3] for each in d.flat])
        assert np.allclose(path_loss.losses(s, d), expected.T.reshape(3, *d.shape), 0, 1e-9)


@pytest.mark.parametrize("given", [{}, {"shadowing_db": 2}])
@pytest.mark.parametrize("model", path_loss.MODELS)
def test_a_lone_cell_draws_the_mixture_of_two_normals(model, given):
    s = settings(path_loss=model, cells=1, users=4, placement="ring", ring_radius_m=60, **given)
    los, nlos, chance, *sigmas = literal(model, 60)
    near, far = (2, 2) if given else sigmas

    def cdf(x):
        return chance * stats.norm.cdf(x, -los, near) + (1 - chance) * stats.norm.cdf(x, -nlos, far)

    free = path_loss.draw_gains(s, np.full(20_000, 60.0), np.random.default_rng(1))
    for gains in (draw_drops(s, 1, range(5000), 1).own, free):
        assert stats.kstest(10 * np.log10(gains.ravel()), cdf).pvalue > 1e-3


def test_without_shadowing_each_wrapped_link_has_one_of_its_two_losses():
    s = settings(path_loss="3gpp-umi", shadowing_db=0, wrap_around=True, cell_radius_m=200)
    drops = draw_drops(s, 1, range(3), 7)
    for d, j in itertools.product(range(3), range(7)):
        both = np.array([literal("3gpp-umi", x)[:2] for x in abs(drops.reach(d, j))])
        assert abs(both.T + 10 * np.log10(drops.path_gains[d, j])).min(axis=0).max() < 1e-9


def test_sight_and_shadowing_are_redrawn_together_until_the_own_station_is_strongest():
    ring = {"placement": "ring", "cell_radius_m": 100, "ring_radius_m": 80, "users": 1, "cells": 3}
    drops = draw_drops(settings(path_loss="3gpp-uma", **ring), 1, range(5000), 3)
    assert np.allclose(drops.own, drops.path_gains.max(axis=1), 1e-6, 0)
    links = [literal("3gpp-uma", abs(drops.reach(0, j)[0])) for j in range(3)]
    (los, nlos, chance, near, far), rng = np.array(links).T, np.random.default_rng(1)
    z, sight = rng.standard_normal((20_000, 3)), rng.random((20_000, 3)) < chance
    db = np.where(sight, near * z - los, far * z - nlos)
    for j, kept in enumerate(db[db.argmax(axis=1) == 0].T):
        assert stats.ks_2samp(10 * np.log10(drops.path_gains[:, j, 0]), kept).pvalue > 1e-3


def test_a_drop_depends_on_its_number_alone():
    s = settings(path_loss="3gpp-uma", cells=37, users=10)
    every, last = draw_drops(s, 1, range(7), 37), draw_drops(s, 1, range(5, 7), 2)
    assert np.array_equal(every.path_gains[5:, :2], last.path_gains)
    assert np.array_equal(every.own[5:], last.own)


def test_a_user_on_the_border_of_a_tiny_cell_is_not_redrawn_for_ever():
    ring = {"placement": "ring", "cell_radius_m": 3, "ring_radius_m": 3, "users": 6}
    drops = draw_drops(settings(path_loss="3gpp-umi", shadowing_db=0, **ring), 1, range(1), 7)
    assert np.allclose(-10 * np.log10(drops.own), literal("3gpp-umi", 3)[0])


@pytest.mark.parametrize("control", [0, 0.5, 1])
def test_the_loudest_user_of_each_drop_sends_the_given_power(control):
    s = settings(path_loss="3gpp-uma", tx_power_dbm=23, power_control=control)
    drops = draw_drops(s, 1, range(4), 1)
    assert s.snr_db == pytest.approx(23 - NOISE_DBM)
    assert np.allclose(drops.control.max(axis=1), 1)
    flat = drops.control * drops.own**control
    assert np.allclose(flat, flat[:, :1], 1e-12, 0)


def test_a_lone_user_has_the_error_that_its_link_budget_gives():
    system = {"path_loss": "microcell", "shadowing_db": 0, "placement": "ring", "cells": 1}
    system |= {"users": 1, "ring_radius_m": 300, "bandwidth_mhz": 5, "noise_figure_db": 9}
    table = simulate(system, ["tp-ls"], grid={"tx_power_dbm": [-60, 23, 80]}, blocks=400)
    snr_db = np.array([-60, 23, 80]) - literal("microcell", 300)[0] + 174 - 10 * lg(5e6) - 9
    assert np.allclose(table[table.metric == "nmse_db"].value, -snr_db, atol=0.1)


@pytest.mark.parametrize("control", [0, 0.5, 1])
def test_a_file_of_absolute_gains_gives_what_its_relative_gains_do(tmp_path, control):
    source = load_sweep({"system": {"gains": EXAMPLES / "gains-3x2.csv"}, "methods": ["tp"]})
    gains = source.points[0].table.gains
    np.save(tmp_path / "absolute.npy", gains * 1e-12)
    weakest = np.einsum("dllk->dlk", gains).min()
    snr_db = 23 - NOISE_DBM - 120 + control * 10 * lg(weakest)
    shared = {"power_control": control, "antennas": 16, "uplink_symbols": 20, "measured_cells": 3}
    relative = {"gains": EXAMPLES / "gains-3x2.csv", "snr_db": snr_db, "downlink_snr_db": 5}
    absolute = {"gains": tmp_path / "absolute.npy", "tx_power_dbm": 23, "downlink_snr_db": 125}
    methods = [
        {"method": "tp", "estimator": "mmse", "combiner": "mmse", "precoder": "mmse"},
        {"method": "sp-ls", "powers": "max-min"},
        {"method": "hybrid", "partition": "max-rate", "downlink_weight": 0.5},
    ]
    a, b = (simulate(shared | each, methods, blocks=50) for each in (relative, absolute))
    for metric, method in itertools.product(("nmse_db", "sinr_uatf_db", "sinr_dl_db"), range(3)):
        assert value(b, metric, method) == pytest.approx(value(a, metric, method), abs=1e-3)
