"""Pilot assignments, boosts and power rules, the plug-ins' included."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from same_draws import Drawn

import spsim
from spsim import theory
from spsim.model.allocation.base import Allocation
from spsim.model.allocation.frame import Frame
from spsim.model.settings import Settings
from spsim.model.theory.finite import LinkParameters
from spsim.model.theory.network import NetworkSinr

from helpers import ANGLED, SMALL, simulate, value

PAGE = ANGLED | {"fading": "iid"}
ALL = SMALL | {"measured_cells": 3}


def pilots(system, method, **samples):
    users = simulate(system, [method], per_user=True, blocks=1, **samples)
    return users.pilot.to_numpy().reshape(-1, users.cell.max() + 1, users.user.max() + 1)


def test_known_predictions():
    methods = [{"method": "tp-ls", "powers": name} for name in ("max-min", "max-product")]
    methods += [{"method": "sp-ls", "powers": "max-min", "data_fraction": 0.4}]
    table = simulate(PAGE, methods, blocks=1)
    found = [value(table, "theory_sinr_db", i) for i in range(3)]
    boosted = simulate(PAGE | {"snr_db": -10, "pilot_boost_db": 6}, ["tp-ls"], blocks=1)
    found.append(value(boosted, "theory_sinr_db"))
    assert found == pytest.approx([6.65, 8.71, 5.73, 2.41], abs=0.03)


def test_with_scattering_greedy_swaps_only_the_first_cells_pilots():
    found = pilots(ANGLED, {"method": "tp", "pilot_assignment": "greedy"})
    assert found.tolist() == [[[1, 0], [0, 1], [0, 1]]]


def test_the_prediction_follows_the_boost_the_powers_and_the_assignment():
    method = {"pilot_boost_db": 5, "powers": "max-product", "pilot_assignment": "random"}
    system = ALL | method | {"snr_db": -5, "pilot_symbols": 3, "power_control": 0.5, "antennas": 64}
    system |= {"uplink_symbols": 100}  # for SP, the prediction needs a long block
    methods = ["tp-ls", {"method": "hybrid", "partition": "random"}]
    users = simulate(system, methods, per_user=True, drops=2, blocks=1500)
    np.testing.assert_allclose(users.sinr_db, users.theory_sinr_db, atol=0.5)


@given(st.integers(0, 99), st.integers(1, 4), st.integers(1, 3), st.booleans())
def test_the_networks_prediction_is_each_stations_and_has_its_slopes(
    seed, cells, users, correlated
):
    rng, count = np.random.default_rng(seed), cells * users
    gains, p, sp = rng.random((cells, count)), rng.random(count) + 0.01, rng.random(count) < 0.5
    pilot = rng.integers(2, size=count) + 2 * sp
    overlaps = rng.random((cells, count, count)) if correlated else None
    overlaps = overlaps + overlaps.swapaxes(1, 2) if correlated else None
    network = NetworkSinr(gains, pilot, sp, LinkParameters(20.0, 2.0, 9.0, 0.3, 0.2), overlaps)
    sizes = {"antennas": 20, "pilot_symbols": 2, "data_symbols": 9, "data_fraction": 0.3}
    for j in range(cells):
        given = (each.reshape(cells, users) for each in (gains[j] * p, pilot, sp))
        seen = None if overlaps is None else overlaps[j]
        expected = theory.predicted_sinr(*given, **sizes, noise_power=0.2, cell=j, overlaps=seen)
        np.testing.assert_allclose(network.sinr(p).reshape(cells, users)[j], expected)
    start, slopes = network.log_product(p)
    steps = [network.log_product(p * np.exp(1e-7 * each))[0] - start for each in np.eye(count)]
    np.testing.assert_allclose(slopes, np.array(steps) / 1e-7, atol=1e-4)


def test_max_min_levels_the_predictions_with_one_user_at_full_power():
    method = {"method": "tp-ls", "powers": "max-min", "power_control": "none"}
    for _, drop in simulate(ALL, [method], per_user=True, drops=3, blocks=1).groupby("drop"):
        assert np.ptp(drop.theory_sinr_db) < 0.005
        assert drop.power_db.max() == pytest.approx(0, abs=1e-6)


def test_free_counts_and_random_assignments_stay_among_the_open_pilots():
    assert pilots(ALL, {"method": "tp", "pilot_symbols": 5}, drops=1).ravel().tolist() == [
        0,
        1,
        2,
        3,
        4,
        0,
    ]
    free = pilots(
        ALL, {"method": "sp", "sp_pilot_count": 9, "pilot_assignment": "random"}, drops=60
    )
    assert set(free.ravel()) == set(range(9)) and (free[..., 0] != free[..., 1]).all()
    reused = [
        pilots(ALL, {"method": "tp", "pilot_reuse": 3, "pilot_assignment": name}, drops=9)
        for name in ("index", "random")
    ]
    assert (reused[0] == np.sort(reused[1])).all() and (reused[0] != reused[1]).any()


def test_after_greedy_no_cell_can_lower_the_contamination_alone():
    system = ALL | {"power_control": "none"}
    found = pilots(
        system, {"method": "tp", "pilot_symbols": 3, "pilot_assignment": "greedy"}, drops=5
    )
    for drop, chosen in enumerate(found):
        b = np.repeat(Drawn(system, drop=drop).gains, 2, axis=0)
        harm = (b / b.diagonal()[:, None]) ** 2 - np.eye(6)
        least = (harm * (chosen.reshape(-1, 1) == chosen.ravel())).sum()
        for cell, other in itertools.product(range(3), itertools.permutations(range(3), 2)):
            tried = chosen.copy()
            tried[cell] = other
            assert (harm * (tried.reshape(-1, 1) == tried.ravel())).sum() >= least * (1 - 1e-9)


def test_power_control_on_a_method_equals_that_of_the_system():
    methods = [{"method": "hybrid", "power_control": each} for each in ("none", 0.5, "inversion")]
    users = simulate(SMALL, methods, per_user=True, drops=3, blocks=4)
    for label, exponent in enumerate((0, 0.5, 1)):
        ours = users[users.method == str(label)]
        alone = simulate(
            SMALL | {"power_control": exponent}, ["hybrid"], per_user=True, drops=3, blocks=4
        )
        for column in ("sinr_db", "sir_rx_db"):
            assert ours[column].tolist() == alone[column].tolist()
        np.testing.assert_allclose(ours.power_db, -exponent * ours.gain_db, atol=1e-4)


def test_an_allocation_refuses_two_users_of_a_cell_on_one_pilot():
    frame, ones = Frame.of("tp", Settings(cells=1, users=2)), np.ones((1, 2))
    with pytest.raises(ValueError, match="same pilot"):
        Allocation(frame, np.zeros((1, 2), int), ones < 0, ones, np.zeros(2, int))


def with_plugin(tmp_path, kind, body, methods=None, **more):
    text = (
        f"import numpy as np, spsim\n@spsim.{kind}('mine')\ndef f(drop, level=1.0): return {body}"
    )
    (tmp_path / "p.py").write_text(text)
    method = {"method": "tp", "pilot_assignment" if kind == "pilots" else "powers": "mine"}
    given = {"more": {"plugins": [tmp_path / "p.py"]}, "drops": 2, "blocks": 2, "per_user": True}
    return simulate(ALL | {"power_control": "none"}, [method | more, *(methods or [])], **given)


def test_plugins_decide_the_pilots_and_the_powers(tmp_path):
    users = with_plugin(tmp_path, "pilots", "[[drop.pilot_count - 1, 0]] * 3", pilot_symbols=4)
    assert users.pilot.tolist() == [3, 0] * 6
    body = "np.where(drop.sp | (drop.pilots == 0), level, drop.predicted_sinr(1) > 0)"
    users = with_plugin(tmp_path, "powers", body, level=0.1)
    np.testing.assert_allclose(users.power_db, [-10, 0] * 6, atol=1e-5)


@pytest.mark.parametrize(
    ("kind", "body", "message"),
    [
        ("pilots", "[[0, 0]] * 3", "pilot 0 is used twice in cell 0"),
        ("pilots", "[[0, 2]] * 3", "there is no pilot 2: return whole numbers from 0 to 1"),
        ("pilots", "[[0.5, 1]] * 3", "there is no pilot 0.5"),
        ("pilots", "[0, 1]", r"shape \(3, 2\)"),
        ("powers", "np.zeros(drop.shape)", "above 0 and at most 1"),
        ("powers", "np.full(drop.shape, 1.5)", "the power 1.5"),
        ("powers", "np.full(drop.shape, np.nan)", "no NaN"),
        ("powers", "None", "not NoneType"),
    ],
)
def test_a_bad_result_names_the_plugin_and_the_rule(tmp_path, kind, body, message):
    with pytest.raises(spsim.LaunchError, match=f"'mine': .*{message}"):
        with_plugin(tmp_path, kind, body)
