"""Sweeps on a grid: what they refuse and note, and the features that they share with blocks."""

import numpy as np
import pytest
from scipy.stats import gamma

import spsim
from spsim.engine.shard import Shard, run_shard
from spsim.sweep.load import load_sweep
from spsim.sweep.resolved import SWEEP_FILE, resolved_files
from spsim.sweep.rules.ofdm import INTERCARRIER_NOTE, PREFIX_NOTE

from helpers import row, simulate, value

GRID = {"cells": 2, "users": 2, "antennas": 16, "subcarriers": 6, "data_fraction": 0.6}
GRID |= {"speed_kmh": 300, "delay_spread_ns": 100}
MMSE = {"estimator": "mmse", "combiner": "mmse"}
GMI = {"metrics": ["rate_gmi"]}


@pytest.mark.parametrize(
    ("system", "method", "message"),
    [
        ({"speed_kmh": 30}, "tp", "add subcarriers"),
        ({}, {"method": "sp-joint", "leave_out": True}, "add subcarriers"),
        ({"sp_pilots": "random"}, "sp", "use dft, or add subcarriers"),
        (GRID | {"uplink_symbols": 100}, "tp", "has 84 resource elements, not 100"),
        (GRID | {"users": 7}, "tp", "raise subcarriers to 7"),
        (GRID | {"ofdm_symbols": 2}, "tp", "lower dmrs_symbols"),
        (GRID | {"speed_kmh": 2000}, "tp", "at or below 1850"),
        (GRID, "tp-evd", "use tp-joint"),
        (GRID, "sp-iterative", "use sp-joint"),
        (GRID | {"sp_pilots": "block-diagonal"}, "sp", "use dft or random"),
        (GRID | {"rician_k_db": 3}, "tp", "use fading: scattering"),
        (GRID | {"downlink_snr_db": 3}, "tp", "a grid has no downlink"),
        (GRID | {"pilot_symbols": 4}, "tp", "use dmrs_symbols"),
        (GRID | {"fading": "scattering", "estimator": "mmse"}, "tp", "use ls"),
        (GRID | {"sp_stride": 42}, "sp", "2 distinct pilots of the 4"),
        (GRID | {"sp_data": "avoid-cell"}, "hybrid", "use avoid-own"),
        (GRID | {"sp_data": "avoid-cell", "sp_directions": 30}, "sp", "lower sp_directions"),
        (GRID | {"subcarriers": 3300, "cells": 7, "users": 5}, "sp", "1 GiB: lower subcarriers"),
        (GRID | {"layout": "cell-free"}, "tp", "OFDM grid"),
    ],
)
def test_refusals_say_what_to_use(system, method, message):
    with pytest.raises(spsim.SweepError, match=message):
        load_sweep({"system": system, "methods": [method]})


@pytest.mark.parametrize(("method", "width"), [("tp", 156), ("sp", 134)])
def test_a_long_codeword_is_told_the_largest_grid(method, width):
    def load(subcarriers):
        system = GRID | {"subcarriers": subcarriers, "modulation": "64-qam", "code_rate": 0.75}
        return load_sweep({"system": system, "methods": [method]})

    for subcarriers in (200, width + 1):
        with pytest.raises(spsim.SweepError, match=f"largest grid that fits is 14 × {width}:"):
            load(subcarriers)
    assert load(width).points


@pytest.mark.parametrize(
    ("system", "notes"),
    [
        ({}, []),
        ({"snr_db": 20}, [INTERCARRIER_NOTE]),
        ({"delay_spread_ns": 1000}, [PREFIX_NOTE]),
        ({"delay_spread_ns": 600, "delay_profile": "exponential"}, [PREFIX_NOTE]),
    ],
)
def test_notes_name_what_the_model_leaves_out(system, notes):
    note = row(simulate(GRID | {"placement": "ring"} | system, ["sp"], blocks=2), "ber").note
    assert [each for each in (INTERCARRIER_NOTE, PREFIX_NOTE) if each in note] == notes


def test_closed_forms_and_the_papers_sinr_are_left_out():
    metrics = set(simulate(GRID, ["tp-ls", "sp-ls"], drops=2, blocks=20).metric)
    assert not metrics & {"sinr_db", "rate", "theory_sinr_db", "limit_sinr_db"}
    assert {"sinr_uatf_db", "rate_uatf", "ber", "nmse_db"} <= metrics


def test_the_stored_sweep_gives_the_same_table(tmp_path):
    sweep = {"system": GRID, "grid": {"subcarriers": [4, 6]}, "methods": ["tp", "sp-joint"]}
    sweep["system"] = {key: each for key, each in GRID.items() if key != "subcarriers"}
    sweep |= GMI | {"samples": {"drops": 2, "blocks": 2}}
    (path := tmp_path / SWEEP_FILE).write_bytes(resolved_files(load_sweep(sweep))[SWEEP_FILE])
    assert spsim.simulate(path).equals(spsim.simulate(sweep))


@pytest.mark.parametrize("antennas", [16, 120], ids=["all", "reduced"])
def test_results_depend_on_neither_shards_nor_other_methods(antennas):
    methods = [{"method": "hybrid"} | MMSE, {"method": "sp-joint", "leave_out": True}]
    methods += [{"method": "sp", "sp_power": 1e4}]  # which needs more functions than the others
    sweep = {"system": GRID | {"antennas": antennas}, "methods": methods} | GMI
    every = load_sweep(sweep).points[0].methods

    def tallies(settings, blocks):
        return run_shard(Shard(methods=settings, seed=1, units=blocks, drop=0)).tallies

    for s, whole in zip(every, tallies(every, range(5)), strict=True):
        (first,), (second,) = tallies((s,), range(2)), tallies((s,), range(2, 5))
        for name, array in (second + first).to_arrays().items():
            np.testing.assert_array_equal(array, whole.to_arrays()[name])


@pytest.mark.slow
def test_the_reduced_sampler_has_the_statistics_of_all_antennas():
    """With perfect estimates of one user, the GMI is E log₂(1 + ‖h‖²/σ²), and ‖h‖² is Gamma(M)."""
    system = {"cells": 1, "users": 1, "subcarriers": 1, "ofdm_symbols": 4, "dmrs_symbols": 1}
    system |= {"placement": "ring", "speed_kmh": 1800, "snr_db": 0, "coherence_symbols": 4}
    system |= {"modulation": "gaussian", "estimator": "perfect"}
    for antennas in (6, 10_000):
        found = row(
            simulate(system | {"antennas": antennas}, ["tp"], more=GMI, blocks=2000), "rate_gmi"
        )
        expected = 0.75 * gamma(antennas).expect(
            lambda x: np.log2(1 + x),
            lb=max(antennas - 6 * antennas**0.5, 0),
            ub=antennas + 12 * antennas**0.5,
        )
        assert abs(found.value - expected) < 2 * (found.high - found.value) < 0.15


@pytest.mark.slow
@pytest.mark.parametrize(
    "method",
    [
        {"method": "tp", "pilot_boost_db": 3} | MMSE,
        {"method": "sp"} | MMSE,
        {"method": "sp", "sp_data": "avoid-cell", "combiner": "zf"},
        {"method": "hybrid", "partition": "max-rate", "powers": "max-product"} | MMSE,
        {"method": "tp-joint", "iterations": 2},
    ],
    ids=lambda method: method["method"],
)
def test_a_still_grid_has_the_results_of_a_block(method):
    system = {"cells": 3, "users": 2, "antennas": 16, "placement": "ring", "modulation": "16-qam"}
    still = {"subcarriers": 2, "dmrs_symbols": 1}
    grid, block = (
        simulate(system | more, [method], more=GMI, blocks=1500)
        for more in (still, {"uplink_symbols": 28})
    )
    # Where data avoids pilots, a block spreads it over all symbols, which changes its QAM's rate.
    for metric in ("nmse_db", "rate_gmi", "ber")[: 1 if "sp_data" in method else 3]:
        a, b = row(grid, metric), row(block, metric)
        assert abs(a.value - b.value) < np.hypot(a.high - a.low, b.high - b.low)


def test_data_that_avoids_its_cells_pilots_gains():
    system = GRID | MMSE | {"cells": 1, "users": 4, "antennas": 64, "subcarriers": 12}
    system |= {"placement": "ring", "modulation": "gaussian"}
    tuned = {"method": "sp", "data_fraction": {"best": [0.3, 0.5, 0.75]}}
    table = simulate(system, [tuned, tuned | {"sp_data": "avoid-cell"}], more=GMI, blocks=4)
    assert value(table, "rate_gmi", 1) > 1.3 * value(table, "rate_gmi", 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    "method",
    [
        {"method": "tp-joint"},
        {"method": "sp-joint", "leave_out": True},
        {"method": "sp-joint", "sp_data": "avoid-cell"},
    ],
    ids=["tp", "sp", "avoid-cell"],
)
def test_turbo_lowers_the_block_error_rate(method):
    system = GRID | {"cells": 1, "placement": "ring", "snr_db": -3, "modulation": "16-qam"}
    table = simulate(system | {"payload_bits": 150}, [method, method | {"turbo": True}], blocks=150)
    plain, turbo = (value(table, "bler", i) for i in range(2))
    # Data that avoids pilots starts from clean estimates, which leaves the decoder less to add.
    assert 0 < turbo < (1 if "sp_data" in method else 0.8) * plain
    assert value(table, "goodput", 1) == pytest.approx(150 * (1 - turbo) / (2 * 84))


def test_each_user_of_a_hybrid_has_its_own_codeword():
    system = GRID | MMSE | {"cells": 1, "users": 3, "antennas": 64, "snr_db": 20, "code_rate": 0.5}
    method = {"method": "hybrid", "partition": "random", "sp_data": "avoid-own", "sp_directions": 4}
    users = simulate(system, [method], drops=2, blocks=2, per_user=True)
    assert set(users.sp) == {False, True}
    assert users.goodput.tolist() == pytest.approx(np.where(users.sp, 72 - 4, 72) / (2 * 84))


def test_until_and_percentiles_work():
    until = {"metric": "rate_gmi", "relative": 0.1}
    more = {"metrics": ["rate_gmi", "rate_gmi_p10"]}
    table = simulate(GRID, [{"method": "tp"} | MMSE], more=more, drops=1000, blocks=2, until=until)
    assert row(table, "rate_gmi").drops < 1000
    assert value(table, "rate_gmi_p10") < value(table, "rate_gmi")


@pytest.mark.parametrize("snr_db", [pytest.param(-60, marks=pytest.mark.slow), 60, 150])
def test_extreme_noise_gives_finite_results(snr_db):
    methods = [{"method": "tp"} | MMSE, {"method": "sp", "sp_data": "avoid-cell"} | MMSE]
    methods += [{"method": "sp", "combiner": "zf"}, {"method": "sp-joint", "leave_out": True}]
    table = simulate(GRID | {"snr_db": snr_db, "placement": "ring"}, methods, more=GMI, blocks=2)
    for i in range(len(methods)):
        assert np.isfinite(value(table, "nmse_db", i))
        assert (value(table, "rate_gmi", i) > 0.5) == (snr_db > 0)
