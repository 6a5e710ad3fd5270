"""Whole sweeps against the plain reference, on the very channels, data and noise that they drew."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from same_draws import Drawn

from spsim.engine.stats.gmi import FIRST_FITTING_BLOCK
from spsim.engine.stats.notes import ROUNDING_NOTE

import reference_wide
from helpers import SMALL, simulate

NAMES = ("mr", "zf", "mmse")
LINEAR = [
    {"method": method, "estimator": estimator, "combiner": name, "precoder": name}
    for method in ("tp", "sp", "hybrid")
    for estimator in ("ls", "mmse")
    for name in NAMES
]
OTHERS = [
    {"method": method, "precoder": name}
    for method, name in zip(
        ("tp-evd", "sp-iterative", "tp-joint", "sp-joint"), NAMES[:2] * 2, strict=True
    )
]
BASE = SMALL | {"placement": "uniform", "downlink_snr_db": 5, "managed_cells": 3}


def check(system, methods, seed=1, decibels=0.005):
    system = system | {"measured_cells": system["cells"]}
    with mock.patch("spsim.engine.stats.gmi._MOST_GROWTH", 1):  # the reference fits on 16 blocks
        users = simulate(system, methods, seed=seed, per_user=True, drops=1, blocks=20)
    drawn = Drawn(system, seed)
    blocks, fitting = drawn.blocks(range(20)), drawn.blocks(FIRST_FITTING_BLOCK + np.arange(16))
    for label, method in enumerate(methods):
        plain = reference_wide.Simulation(system | method, drawn.gains, drawn.angles)
        ours, theirs = users[users.method == str(label)], plain.run(blocks, fitting)
        for name in ("nmse_db", "sinr_uatf_db", "sinr_dl_db"):
            np.testing.assert_allclose(ours[name], theirs[name], atol=decibels, err_msg=str(method))
        up = theirs["rate_gmi"] * plain.frame.symbols / (2 * system["uplink_symbols"])
        down = np.log2(1 + 10 ** (theirs["sinr_dl_db"] / 10)) / 2
        for name, rate in (("rate_gmi", up), ("rate_dl", down), ("rate_total", up + down)):
            np.testing.assert_allclose(ours[name], rate, atol=decibels / 3, err_msg=str(method))


@pytest.mark.parametrize(
    "system",
    [
        {"antennas": 6},
        {"fading": "scattering", "modulation": "16-qam"},
        {"fading": "scattering", "angle_spread_deg": 40, "rician_k_db": 5, "power_control": 0.5},
        {"rician_k_db": -3, "antenna_spacing": 2, "sp_power": 3, "modulation": "64-qam"},
        {"fading": "scattering", "wrap_around": True, "shadowing_db": 8, "antennas": 5},
    ],
    ids=str,
)
def test_every_method_on_every_channel(system):
    check(BASE | system, LINEAR + OTHERS)


def test_gaussian_data():
    check(BASE | {"fading": "scattering", "modulation": "gaussian", "pilot_reuse": 3}, LINEAR)


def ends(low, high):
    return st.sampled_from([low, high]) | st.floats(low, high)


@settings(max_examples=60)
@given(
    seed=st.integers(0, 1000),
    method=st.sampled_from(LINEAR),
    cells=st.integers(1, 4),
    users=st.integers(1, 3),
    spare=st.integers(0, 12),
    spread=ends(0, 180),
    spacing=ends(0.001, 10),
    kappa=st.none() | ends(-100, 100),
    control=ends(0, 1),
    snr_db=ends(-30, 60),
    downlink_db=ends(-100, 200),
)
def test_any_correlated_system(
    seed, method, cells, users, spare, spread, spacing, kappa, control, snr_db, downlink_db
):
    if method["combiner"] == "zf" and (spread < 1 or spacing < 0.1 or (kappa or 0) > 30):
        users = 1  # nulling parallel estimates leaves only rounding
    if method["combiner"] == "zf":
        spare = max(spare, 1)
    system = BASE | {"cells": cells, "managed_cells": cells, "users": users, "snr_db": snr_db}
    system |= {"antennas": users + spare, "power_control": control, "downlink_snr_db": downlink_db}
    system |= {"fading": "scattering", "angle_spread_deg": spread, "antenna_spacing": spacing}
    system |= {} if kappa is None else {"rician_k_db": kappa}
    check(system, [method], seed, decibels=0.03)


def test_users_in_one_direction_at_a_high_snr():
    system = BASE | {"cells": 1, "managed_cells": 1, "users": 3, "antennas": 5, "snr_db": 60}
    system |= {"fading": "scattering", "angle_spread_deg": 0, "antenna_spacing": 0.001}
    check(system | {"power_control": 0, "downlink_snr_db": -100}, [LINEAR[5]], seed=0)


def test_past_the_reach_of_the_estimator_there_is_a_note():
    system = SMALL | {"fading": "scattering", "snr_db": 200, "estimator": "mmse"}
    table = simulate(system, ["tp"], drops=2, blocks=20)
    assert ROUNDING_NOTE in table[table.metric == "nmse_db"].note.item()


def test_the_reduced_sampler_gives_the_downlink_of_full_arrays():
    system = BASE | {"placement": "ring", "measured_cells": 3, "antennas": 40}
    methods = [LINEAR[2], LINEAR[6], LINEAR[16], *OTHERS]
    table, rng = simulate(system, methods, blocks=4000), np.random.default_rng(1)
    for label, method in enumerate(methods):
        plain = reference_wide.Simulation(system | method, Drawn(system).gains)
        heard = [plain.block(*plain.draw(rng)) for _ in range(200)]
        whole, *parts = (
            plain.measure(each)["sinr_dl_db"].mean()
            for each in (heard, *(heard[i::10] for i in range(10)))
        )
        (ours,) = table[(table.method == str(label)) & (table.metric == "sinr_dl_db")].itertuples()
        error = np.hypot(np.std(parts, ddof=1) / 10**0.5, (ours.high - ours.low) / 4)
        assert ours.value == pytest.approx(whole, abs=4 * error), method
