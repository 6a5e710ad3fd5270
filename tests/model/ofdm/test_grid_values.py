"""Values from a separate implementation, and from Sionna 2.2."""

import pytest

from helpers import simulate, value

MOVING = {"placement": "ring", "speed_kmh": 300, "delay_spread_ns": 100, "modulation": "16-qam"}
ONE_CELL = MOVING | {"cells": 1, "users": 4, "antennas": 8, "snr_db": 5, "subcarriers": 48}
SEVEN_CELLS = MOVING | {"antennas": 64, "subcarriers": 24, "coherence_symbols": 14 * 24}
SEVEN_CELLS |= {"data_fraction": 0.5, "estimator": "mmse", "combiner": "mmse"}


@pytest.mark.parametrize(
    ("method", "nmse_db", "ber"),
    [  # Sionna's value is the second of a pair. Its LS estimates are not scaled.
        ({"interpolation": "nearest"}, [-7.09, -7.09], []),
        ({}, [-10.16, -10.13], []),
        ({"combiner": "mmse"}, [-10.50], [0.0925, 0.0934]),
        ({"estimator": "mmse", "combiner": "mmse"}, [-14.78, -14.81], [0.0617, 0.0598]),
    ],
)
def test_one_cell(method, nmse_db, ber):
    table = simulate(ONE_CELL, [{"method": "tp"} | method], blocks=600)
    assert [value(table, "nmse_db")] * len(nmse_db) == pytest.approx(nmse_db, abs=0.15)
    assert [value(table, "ber")] * len(ber) == pytest.approx(ber, rel=0.05)


LS_ZF = {"estimator": "ls", "combiner": "zf", "pilot_reuse": 3, "dmrs_symbols": 3}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "nmse_db", "rate"),
    [
        ({"method": "tp"}, -10.41, 3.22),
        ({"method": "tp", "pilot_boost_db": 3} | LS_ZF, -18.18, 2.56),
        ({"method": "sp"}, -11.01, 2.38),
        ({"method": "sp", "sp_stride": 1}, -4.89, 1.60),
        ({"method": "sp", "sp_pilots": "random"}, -10.57, 2.37),
        ({"method": "hybrid", "partition": "distance", "managed_cells": 1}, -9.23, 2.53),
        ({"method": "tp-joint", "iterations": 2}, -15.41, 3.38),
        ({"method": "sp-joint"}, -13.62, 2.66),
        ({"method": "sp-joint", "leave_out": True}, -14.79, 3.24),
    ],
)
def test_seven_cells(method, nmse_db, rate):
    table = simulate(SEVEN_CELLS, [method], more={"metrics": ["rate_gmi"]}, blocks=40)
    assert value(table, "nmse_db") == pytest.approx(nmse_db, abs=0.15)
    assert value(table, "rate_gmi") == pytest.approx(rate, rel=0.025)
