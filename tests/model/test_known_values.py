"""Values from a separate, literal implementation, from the book's code and from the sequel."""

import numpy as np
import pytest
from same_draws import Drawn

import spsim

import reference_wide
from helpers import ANGLED, GMI, row, simulate, value

# nmse_db, then the UatF, GMI and downlink rates in bits a symbol; without and with κ = 5 dB.
TABLE = {
    "tp ls mr": ((-2.29, 1.71, 1.71, 2.16), (-2.29, 2.02, 2.02, 2.42)),
    "tp mmse mr": ((-8.45, 2.83, 3.15, 2.40), (-9.50, 3.28, 3.48, 2.83)),
    "tp mmse zf": ((-8.45, 3.50, 3.67, 2.88), (-9.50, 3.60, 3.78, 3.22)),
    "tp mmse mmse": ((-8.45, 3.60, 3.76, 2.96), (-9.50, 3.79, 3.92, 3.35)),
    "sp ls mr": ((-10.88, 1.43, 1.43, 2.32), (-10.90, 1.69, 1.69, 2.67)),
    "sp mmse mr": ((-14.21, 2.23, 2.53, 2.55), (-15.11, 2.64, 2.78, 3.06)),
    "sp mmse zf": ((-14.21, 3.02, 3.14, 3.23), (-15.11, 3.05, 3.13, 3.61)),
    "sp mmse mmse": ((-14.21, 3.31, 3.37, 3.34), (-15.11, 3.29, 3.35, 3.62)),
}


def method(name):
    scheme, estimator, combiner = name.split()
    return {"method": scheme, "estimator": estimator, "combiner": combiner, "precoder": combiner}


def prelog(name):
    return (98 if name.startswith("tp") else 100) / 200


@pytest.mark.parametrize("sight", [False, True])
def test_the_table(sight):
    system = ANGLED | {"downlink_snr_db": 0} | ({"rician_k_db": 5} if sight else {})
    table = simulate(system, [method(name) for name in TABLE], blocks=2000)
    for i, (name, expected) in enumerate(TABLE.items()):
        nmse, *rates = expected[sight]
        assert value(table, "nmse_db", i) == pytest.approx(nmse, abs=0.15), name
        found = [value(table, metric, i) / prelog(name) for metric in ("rate_uatf", "rate_gmi")]
        assert [*found, 2 * value(table, "rate_dl", i)] == pytest.approx(rates, rel=0.02), name


def test_the_gmi_of_16_qam():
    names = "tp mmse mmse", "sp mmse mmse"
    table = simulate(ANGLED | {"modulation": "16-qam"}, map(method, names), more=GMI, blocks=500)
    found = [value(table, "rate_gmi", i) / prelog(name) for i, name in enumerate(names)]
    assert found == pytest.approx([2.95, 3.02], rel=0.02)


@pytest.mark.parametrize(("combiner", "book"), [("mr", 3.153), ("zf", 3.679), ("mmse", 3.759)])
def test_the_gmi_is_theorem_4_1_for_tp_with_mmse_estimates(combiner, book):
    chosen, drawn = method(f"tp mmse {combiner}"), Drawn(ANGLED)
    ours = simulate(ANGLED, [chosen], more=GMI, per_user=True, blocks=6000).rate_gmi / prelog("tp")
    given = ANGLED | chosen | {"cells": 3, "users": 2}
    plain = reference_wide.Simulation(given, drawn.gains, drawn.angles)
    errors = np.array([plain.block(*each)[2] for each in drawn.blocks(range(600))])
    theorem = np.log2(1 + 1 / errors)
    assert (abs(ours - theorem.mean(axis=0)) < 3.5 * theorem.std(axis=0) / 600**0.5).all()
    assert [ours.mean(), theorem.mean()] == pytest.approx([book, book], rel=0.01)


@pytest.mark.parametrize(
    ("modulation", "antennas", "bits"),
    [("4-qam", 100, 1.92), ("16-qam", 100, 2.22), ("16-qam", 300, 3.01)],
)
def test_the_gmi_of_the_iterative_receiver(modulation, antennas, bits):
    system = {"placement": "ring", "modulation": modulation, "antennas": antennas}
    table = simulate(system, ["sp-iterative"], more=GMI, blocks=1000)
    assert 2 * value(table, "rate_gmi") == pytest.approx(bits, rel=0.02)
    assert value(table, "rate_gmi") < value(table, "rate_qam")
    assert not row(table, "rate_gmi").note
    assert "rate_gmi" in row(table, "rate").note


def test_the_gmi_in_gaussian_noise_is_the_capacity():
    system = {
        "cells": 1,
        "users": 1,
        "placement": "ring",
        "antennas": 1e8,
        "modulation": "gaussian",
    }
    table = simulate(system, ["tp"], grid={"snr_db": [-20, 0, 60]}, more=GMI, blocks=300)
    sinr, gmi = (table[table.metric == name].value for name in ("sinr_uatf_db", "rate_gmi"))
    np.testing.assert_allclose(gmi, 0.495 * np.log2(1 + 10 ** (sinr / 10)), rtol=0.005)


def test_the_downlink_of_the_sequel():
    system = {"placement": "ring", "uplink_symbols": 35, "data_fraction": 0.3956}
    table = simulate(system | {"downlink_snr_db": 7.09}, ["sp-ls", "tp-ls"], blocks=2000)
    found = [value(table, "sinr_dl_db", i) for i in range(2)]
    assert found == pytest.approx([6.30, 2.44], abs=0.15)


def test_the_running_example_of_the_book():
    table = spsim.simulate("book-example", set={"drops": 24, "blocks": 4})
    for label, expected in (("MR", 26.0), ("ZF", 43.6), ("M-MMSE", 51.3)):
        found = row(table, "sum_rate_gmi", label)
        assert found.low < expected < found.high < 1.25 * expected


def test_contamination_from_the_outer_cells():
    system = {"modulation": "64-qam", "pilot_reuse": 3, "combiner": "mmse"}
    table = simulate(system, ["tp"], grid={"cells": [7, 37]}, drops=150)
    found = table[table.metric == "rate_qam_uatf"].value.tolist()
    assert found == pytest.approx([2.36, 1.92], rel=0.02)
