"""Closed forms against simulation. Their docstrings hold cases worked by hand, run here too."""

import doctest
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from spsim import theory
from spsim.model.network import cells
from spsim.model.settings import Settings
from spsim.model.theory import finite, iterative, paper, power
from spsim.results.paper.added_users import simulate_added_users

import reference
from helpers import FIG6, simulate, value

RING = reference.draw_gains(reference.parameters(), None)[0].reshape(7, 5)
HUGE = {"placement": "ring", "antennas": 10**8, "data_fraction": 0.5}
GAINS = st.integers(0, 10**6).map(lambda seed: np.random.default_rng(seed).uniform(0.01, 1, (7, 3)))


def db(sinr):
    return np.mean(10 * np.log10(sinr))


@pytest.mark.parametrize("module", [paper, power, finite, iterative])
def test_cases_worked_by_hand(module):
    outcome = doctest.testmod(module)
    assert outcome.attempted
    assert not outcome.failed


def test_cells_are_numbered_ring_by_ring_and_neighbours_never_share_pilots():
    centres = cells.Layout("hex", 127).stations
    assert centres == pytest.approx(
        [1.5 * q + 1j * 3**0.5 * (r + q / 2) for q, r in reference.hexagons(127)]
    )
    for reuse in (3, 4, 7):
        groups = cells.Layout("hex", 127).reuse_groups(reuse)
        pairs = itertools.combinations(range(127), 2)
        nearest = min(abs(centres[a] - centres[b]) for a, b in pairs if groups[a] == groups[b])
        assert nearest == pytest.approx((3 * reuse) ** 0.5)


def test_limits_5_and_13_with_their_rates_6_and_14():
    table = simulate(HUGE, ["tp-ls", "sp-ls"], blocks=4000)
    limits = theory.tp_sinr_limit(RING), theory.sp_sinr_limit(RING, symbols=100, data_fraction=0.5)
    for i, (limit, symbols) in enumerate(zip(limits, (95, 100), strict=True)):
        assert value(table, "limit_sinr_db", i) == pytest.approx(db(limit))
        assert value(table, "sinr_db", i) == pytest.approx(db(limit), abs=0.12)
        rates = theory.rate(limit, data_symbols=symbols, coherence_symbols=200)
        assert value(table, "rate", i) == pytest.approx(rates.mean(), rel=0.015)
        assert value(table, "min_rate", i) == pytest.approx(rates.min(), rel=0.015)


def test_finite_sinr_12():
    table = simulate(HUGE | {"antennas": 300, "snr_db": 60}, ["sp-ls"], blocks=3000)
    expected = theory.sp_sinr(RING, antennas=300, symbols=100, data_fraction=0.5)
    assert value(table, "sinr_db") == pytest.approx(db(expected), abs=0.15)


@pytest.mark.parametrize(
    "system", [{"snr_db": -10}, FIG6, {"pilot_reuse": 3, "sp_reuse": 3}, {"cells": 127, "users": 2}]
)
def test_one_prediction_serves_every_frame(system):
    table = simulate(
        {"placement": "ring", "antennas": 300} | system, ["tp-ls", "sp-ls", "hybrid"], blocks=1000
    )
    for i in range(3):
        assert value(table, "sinr_db", i) == pytest.approx(
            value(table, "theory_sinr_db", i), abs=0.15
        )


@given(GAINS, st.integers(1, 1000), st.floats(0.05, 0.95))
def test_the_prediction_is_12_without_noise_and_30_bounds_it(gains, antennas, fraction):
    gains[0] = 1
    link = {"antennas": antennas, "data_fraction": fraction}
    sinr = theory.sp_sinr(gains, symbols=50, **link)
    pilots = np.arange(21).reshape(7, 3)
    assert theory.predicted_sinr(
        gains, pilots, True, pilot_symbols=0, data_symbols=50, **link
    ) == pytest.approx(sinr)
    bound = theory.sinr_lower_bound(all_users=21, symbols=50, **link)
    assert (sinr >= bound).all()
    assert theory.sp_sinr(np.ones((7, 3)), symbols=50, **link) == pytest.approx(bound)


@given(st.integers(10, 5000), st.integers(2, 200), st.integers(10, 500))
def test_power_split_31_maximises_the_bound(antennas, all_users, symbols):
    link = {"antennas": antennas, "all_users": all_users, "symbols": symbols}
    best = optimize.minimize_scalar(
        lambda x: 1 / theory.sinr_lower_bound(data_fraction=x, **link), bounds=(1e-6, 1 - 1e-6)
    )
    assert theory.optimal_data_fraction(exact=True, **link) == pytest.approx(best.x, abs=1e-4)
    assert theory.optimal_data_fraction(**link) == pytest.approx(best.x, rel=1 / all_users)


@given(GAINS, st.floats(0.05, 0.95))
def test_the_limits_cross_at_kappa(gains, fraction):
    for k, kappa in enumerate(theory.kappa(gains, data_fraction=fraction, cell=2)):
        sp = theory.sp_sinr_limit(gains, symbols=kappa, data_fraction=fraction, cell=2)
        assert sp[k] == pytest.approx(theory.tp_sinr_limit(gains, cell=2)[k])


@given(st.integers(2, 19), st.integers(1, 10), st.floats(0.01, 1))
def test_example_35(count, users, cross):
    gains = np.vstack([np.ones(users), np.full((count - 1, users), cross)])
    expected = theory.kappa_symmetric(cells=count, users=users, cross_gain=cross)
    assert theory.kappa(gains, data_fraction=0.5) == pytest.approx(expected)


@pytest.mark.parametrize(("feedback", "expected"), [("fixed", 10.075), ("adaptive", 10.399)])
def test_recursion_41_42(feedback, expected):
    fraction = theory.optimal_data_fraction(antennas=300, all_users=35, symbols=100)
    link = {"antennas": 300, "symbols": 100, "data_fraction": fraction, "noise_power": 0.1}
    assert db(theory.iterative_sinr(RING, feedback=feedback, **link)[0]) == pytest.approx(
        expected, abs=5e-4
    )


@pytest.mark.parametrize(("order", "interference"), [(4, 0.25), (16, 0.05), (64, 0.012)])
def test_decision_error_45(order, interference):
    rng, qam = np.random.default_rng(1), reference.Constellation(f"{order}-qam")
    x = qam.draw(rng, 1, 1_000_000)
    decided = qam.decide(x + interference**0.5 * reference.gaussians(rng, 1, 1_000_000))
    assert theory.decision_error(interference, order) == pytest.approx(
        np.mean(abs(x - decided) ** 2), rel=0.02
    )


def test_hybrid_sinrs_where_tp_data_is_too_weak_to_matter():
    sp = reference.Frame(
        reference.parameters(method="hybrid", **HUGE),
        reference.draw_gains(reference.parameters(), None),
    ).sp
    assert sp[:5].sum() > 0
    expected = theory.hybrid_sinr_limit(RING, sp.reshape(7, 5), data_symbols=95, data_fraction=0.5)
    table = simulate(HUGE | {"sp_power": 1000, "antennas": 10**9}, ["hybrid"], blocks=4000)
    assert value(table, "sinr_db") == pytest.approx(db(expected), abs=0.12)
    assert value(table, "limit_sinr_db") == pytest.approx(db(expected), abs=0.001)


def test_theorem_2_with_as_many_added_users_as_data_symbols():
    before, after, everyone = simulate_added_users(Settings(**HUGE, sp_power=1000.0), 1000, seed=1)
    rates = [each.estimates["sum_rate"].value for each in (before, after, everyone)]
    link = {"data_symbols": 95, "coherence_symbols": 200, "data_fraction": 0.5}
    expected = theory.added_users_rate(np.ones(95), **link)
    assert expected == pytest.approx(95 * 95 / 200 * np.log2(1.5))
    assert rates[2] - rates[1] == pytest.approx(expected, rel=0.015)
    assert rates[1] == pytest.approx(rates[0], rel=0.015)
    with pytest.raises(ValueError, match="no pilots for 96 users"):
        theory.added_users_rate(np.ones(96), **link)


def test_13_leaves_out_that_removing_the_pilot_takes_one_dimension_of_interference_along():
    table = simulate(HUGE | {"cells": 1, "users": 8, "uplink_symbols": 8}, ["sp-ls"], blocks=20_000)
    gain = value(table, "sinr_db") - value(table, "limit_sinr_db")
    assert gain == pytest.approx(db(8 / 7), abs=0.05)


@pytest.mark.parametrize("antennas", [12, 100])
def test_tp_with_zero_forcing_against_its_closed_form(antennas):
    known = RING**2 / (RING.sum(axis=0) + 0.1 / 5)  # the power of each LMMSE estimate
    gain = antennas - 5
    sinr = gain * known[0] / (gain * known[1:].sum(axis=0) + (RING - known).sum() + 0.1)
    table = simulate(
        {"placement": "ring", "antennas": antennas},
        [{"method": "tp-ls", "combiner": "zf"}],
        blocks=4000,
    )
    assert value(table, "sinr_uatf_db") == pytest.approx(db(sinr), abs=0.05)
    assert not {"sinr_db", "rate", "sum_rate", "sinr_p50_db"} & set(table.metric)


@pytest.mark.parametrize("symbols", [20, 50])
def test_nulling_an_sp_estimate_removes_the_data_along_its_pilot(symbols):
    # With little data power, no noise and one cell, only this is left: K of C dimensions go.
    system = HUGE | {"cells": 1, "uplink_symbols": symbols, "data_fraction": 0.001, "snr_db": 100}
    table = simulate(system, [{"method": "sp-ls", "combiner": "zf"}], blocks=3000)
    assert value(table, "sinr_uatf_db") == pytest.approx(db((symbols - 5) / 5), abs=0.1)
