"""Cell-free networks against separate implementations, and against cells."""

import numpy as np
import pytest

from spsim.engine.scenarios import scenario_of
from spsim.model.network.table import read_gains
from spsim.sweep.load import load_sweep

from helpers import EXAMPLES, GMI, row, simulate, value

TABLE = {"layout": "cell-free", "gains": EXAMPLES / "cell-free-gains.csv", "antennas": 2}
TABLE |= {"uplink_symbols": 50, "coherence_symbols": 50, "snr_db": 0, "modulation": "gaussian"}
TABLE |= {"estimator": "mmse", "combiner": "mmse", "pilot_symbols": 3, "data_fraction": 0.4}
TABLE |= {"pilot_assignment": "greedy", "serving": "per-pilot"}
PARTIAL = {"combiner": "p-mmse", "serving": 2, "fading": "scattering", "angle_spread_deg": 15}
LOCAL, MR = {"processing": "local"}, {"combiner": "mr"}
BOOK = {"layout": "cell-free", "coherence_symbols": 200, "modulation": "gaussian"}
BOOK |= {"pilot_assignment": "greedy", "serving": "per-pilot", "combiner": "p-mmse"}
SPREAD = {"fading": "scattering", "angle_spread_deg": 15, "elevation_spread_deg": 15}


# The last value is from the code of Demir, Björnson and Sanguinetti (2021).
@pytest.mark.parametrize(
    ("method", "changes", "gmi", "uatf", "book"),
    [
        ("tp", {}, 2.047, 1.772, 2.049),
        ("tp", MR, 1.588, 1.230, 1.588),
        ("tp", LOCAL, 1.766, 1.767, 1.768),
        ("tp", LOCAL | MR | {"weights": "equal"}, 0.892, 0.895, 0.895),
        ("tp", PARTIAL, 2.042, 1.416, 2.038),
        ("tp", PARTIAL | LOCAL, 1.638, 1.640, 1.637),
        ("sp", {}, 1.839, 1.736, None),
        ("sp", LOCAL | MR, 0.905, 0.907, None),
        ("hybrid", {"sp_users": 2}, 2.142, 1.939, None),
        ("tp", {"estimator": "perfect"}, 2.987, 2.660, None),
    ],
)
def test_the_example_table_has_its_known_rates(method, changes, gmi, uatf, book):
    table = simulate(TABLE | changes, [method], more=GMI, blocks=6000)
    assert value(table, "rate_gmi") == pytest.approx(gmi, rel=0.02)
    assert value(table, "rate_gmi") == pytest.approx(book or gmi, rel=0.02)
    assert value(table, "rate_uatf") == pytest.approx(uatf, rel=0.02)


def test_the_example_table_has_its_known_pilots_and_partition():
    users = simulate(TABLE | {"sp_users": 2}, ["tp", "hybrid"], blocks=1, per_user=True)
    assert users[users.method == "0"].pilot.tolist() == [0, 1, 2, 2, 1, 0]
    assert users[users.sp].user.tolist() == [0, 2]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "known", "width"),
    [({}, 7.14, 0.09), (SPREAD | {"array": "4x1", "estimator": "mmse"}, 7.57, 0.10)],
)
def test_the_books_running_example(changes, known, width):
    found = row(simulate(BOOK | changes, ["tp"], more=GMI, drops=30, blocks=8), "rate_gmi")
    assert abs(found.value - known) < np.hypot(width, (found.high - found.low) / 2) < 0.25


@pytest.mark.parametrize(
    ("method", "changes"),
    [
        ("tp", {"combiner": "mmse"}),
        ("sp", MR),
        ("sp", {"combiner": "mmse", "sp_data": "avoid-own"}),
    ],
)
def test_cells_are_the_case_of_one_serving_station(method, changes, tmp_path):
    """In scattering, station j draws the same channels in both layouts."""
    cells = read_gains(EXAMPLES / "gains-angles-3x2.csv")
    gains, angles = (each.reshape(3, 6) for each in (cells.gains, cells.angles))
    assert gains.argmax(axis=0).tolist() == [0, 0, 1, 1, 2, 2]
    np.savez(tmp_path / "flat.npz", beta=gains, angle_deg=angles)
    system = {"antennas": 16, "uplink_symbols": 20, "snr_db": 0, "modulation": "gaussian"}
    system |= {"fading": "scattering", "estimator": "mmse", "power_control": "none"} | changes
    cellular = {"gains": EXAMPLES / "gains-angles-3x2.csv", "measured_cells": 3}
    free = {"layout": "cell-free", "gains": tmp_path / "flat.npz", "serving": 1, "pilot_symbols": 2}
    ours, theirs = (
        simulate(system | each, [method], more=GMI, blocks=256, per_user=True)
        for each in (free, cellular)
    )
    assert ours.cell.tolist() == theirs.cell.tolist()
    for metric in "rate_gmi", "rate_uatf", "nmse_db":
        np.testing.assert_allclose(ours[metric], theirs[metric], rtol=1e-4)


def test_the_square_wraps_and_has_the_microcells_gains():
    s = load_sweep({"system": {"layout": "cell-free"}, "methods": ["tp"]}).points[0].methods[0]
    drops = scenario_of(s).draw_drops(s, 1, range(5), 1, None)
    images = 1000 * (np.arange(-1, 2)[:, None] + 1j * np.arange(-1, 2)).ravel()
    steps = drops.offsets[:, None, :, None] - drops.stations[:, :, None, None] + images
    ground = abs(steps).min(axis=3)
    shadowing = 10 * np.log10(drops.path_gains) + 30.5 + 36.7 * np.log10(np.hypot(ground, 10))
    assert shadowing.shape == (5, 100, 40)
    assert abs(shadowing.mean()) < 0.1
    assert shadowing.std() == pytest.approx(4, abs=0.1)
    np.testing.assert_allclose(abs(drops.reach(2, 7)), ground[2, 7])
    places = np.hstack([drops.offsets, drops.stations]).view(float)
    assert abs(places).max() <= 500
    assert places.std() == pytest.approx(1000 / 12**0.5, rel=0.05)


@pytest.mark.parametrize("processing", ["central", "local"])
def test_only_the_ratio_of_gains_to_noise_counts(processing, tmp_path):
    """Some links have no path at all, and the others span 90 dB."""
    gains = 10 ** np.random.default_rng(1).uniform(-6, 3, (8, 5))
    gains[:3, 0] = gains[7] = 0
    methods = [{"method": m, "combiner": c} for m in ("tp", "sp") for c in ("mr", "mmse")]
    system = {"layout": "cell-free", "uplink_symbols": 12, "pilot_symbols": 3}
    rates = []
    for level in 0, 140:
        np.save(path := tmp_path / f"{level}.npy", gains / 10 ** (level / 10))
        given = system | {"gains": path, "snr_db": level, "processing": processing}
        rates.append(simulate(given, methods, more=GMI, blocks=20, per_user=True).rate_gmi)
    assert np.isfinite(rates).all()
    np.testing.assert_allclose(*rates, atol=1e-3)


def test_a_code_gets_through_where_the_gmi_says_so():
    system = TABLE | {"modulation": "16-qam", "snr_db": 10, "serving": "all", "antennas": 4}
    methods = [
        {"method": "tp", "code_rate": 0.3},
        {"method": "hybrid", "sp_data": "avoid-own", "code_rate": 0.3},
        {"method": "sp", "processing": "local", "code_rate": 0.9},
    ]
    table = simulate(system, methods, blocks=30)
    assert value(table, "bler", 0) == value(table, "bler", 1) == 0
    assert value(table, "rate_gmi", 2) < 0.8 * 4 * 0.9
    assert value(table, "bler", 2) > 0.5


def test_local_weights_follow_a_high_snr():
    """One user alone has only noise to fight, so 20 dB more of SNR gives 20 dB more of SINR."""
    system = {"layout": "cell-free", "stations": 8, "users": 1, "area_m": 60, "antennas": 8}
    system |= {"processing": "local", "combiner": "mmse", "uplink_symbols": 20}
    table = simulate(system, ["tp"], grid={"tx_power_dbm": [20, 40]}, drops=1, blocks=50)
    low, high = table[table.metric == "sinr_uatf_db"].value
    assert high - low == pytest.approx(20, abs=0.1)
