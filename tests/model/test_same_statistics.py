"""With their own samplers, the two engines agree, and both meet independently computed values.

The values come from a separate, literal implementation of the paper. Those for the gain table
come from the code of Björnson, Hoydis and Sanguinetti, "Massive MIMO Networks" (2017).
"""

import numpy as np
import pytest
from scipy import stats

from spsim.model.network.drops import draw_drops
from spsim.model.settings import Settings

import reference
from helpers import EXAMPLES, FIG6, row, simulate, value

METHODS = [
    {"method": "tp-ls"},
    {"method": "tp-evd"},
    {"method": "sp-ls"},
    {"method": "sp-iterative", "feedback": "fixed"},
    {"method": "sp-iterative", "feedback": "adaptive"},
]
METRICS = "sinr_db", "sinr_uatf_db", "nmse_db", "ber", "theory_sinr_db"
RING = {
    100: [
        (2.56, 2.45, 0.12, 0.097, 2.524),
        (3.30, 2.63, -3.98, 0.088, None),
        (4.69, 4.44, -10.54, 0.045, 4.672),
        (7.71, 7.26, -13.98, 0.0121, 6.330),
        (8.09, 7.56, -14.04, 0.0103, 6.383),
    ],
    300: [
        (3.67, 3.63, 0.12, 0.058, 3.682),
        (5.76, 5.48, -5.26, 0.032, None),
        (7.08, 6.91, -12.50, 0.0134, 7.067),
        (10.41, 10.23, -17.29, None, 10.075),
        (11.34, 11.03, -18.24, None, 10.399),
    ],
}


def product(system, methods, blocks):
    table = simulate({"placement": "ring"} | system, methods, blocks=blocks)
    return [dict(zip(rows.metric, rows.value, strict=True)) for _, rows in table.groupby("method")]


def plain(system, methods, blocks, beta=None):
    return reference.Simulation(system, methods, np.random.default_rng(1), beta).run(blocks)


@pytest.mark.parametrize("antennas", RING)
@pytest.mark.parametrize(("engine", "blocks"), [(product, 1500), (plain, 600)])
def test_values_on_the_ring(engine, blocks, antennas):
    found = engine({"antennas": antennas}, METHODS, blocks)
    for metrics, expected in zip(found, RING[antennas], strict=True):
        for name, wanted in zip(METRICS, expected, strict=True):
            if wanted is None or (engine is plain and name == "theory_sinr_db"):
                continue
            tolerance = {"ber": 0.08 * wanted, "theory_sinr_db": 0.0005}.get(name, 0.12)
            assert metrics[name] == pytest.approx(wanted, abs=tolerance), name
    if engine is product:
        assert found[0]["sir_rx_db"] == pytest.approx(-2.64, abs=0.005)


@pytest.mark.parametrize(("engine", "blocks"), [(product, 1000), (plain, 80)])
def test_sum_rates_of_figure_6(engine, blocks):
    found = engine(FIG6, [{"method": name} for name in ("tp-ls", "sp-ls", "hybrid")], blocks)
    assert [each["sum_rate"] for each in found] == pytest.approx([28.15, 39.3, 43.7], rel=0.015)
    if engine is product:
        assert found[2]["sp_share"] == pytest.approx(13 / 35)
        assert found[2]["partition_cost"] == pytest.approx(2.3472, abs=5e-5)


def test_rates_of_the_gain_table():
    system = {"power_control": "none", "snr_db": 0, "antennas": 32, "coherence_symbols": 100}
    system |= {"cells": 3, "users": 2, "measured_cells": 3}
    methods = [{"method": "tp-ls"}, {"method": "tp-ls", "combiner": "mmse"}]
    path = EXAMPLES / "gains-3x2.csv"
    beta = 10 ** (np.loadtxt(path, delimiter=",", skiprows=1)[:, 3].reshape(3, 6) / 10)
    ours = product(system | {"placement": "table", "gains": path}, methods, 3000)
    for found in (ours, plain(system, methods, 1000, beta)):
        assert [each["sum_rate_uatf"] for each in found] == pytest.approx(
            [15.776, 20.69], rel=0.015
        )
    assert 6 * ours[0]["rate_uatf"] == pytest.approx(ours[0]["sum_rate_uatf"])


@pytest.mark.parametrize("antennas", [4, 10, 60], ids=["M < N", "M < N + C_u", "M > N + C_u"])
def test_samplers_give_the_same_statistics(antennas):
    system = {"cells": 3, "users": 2, "uplink_symbols": 16, "antennas": antennas}
    system |= {"managed_cells": 3, "placement": "ring", "snr_db": 3}
    names = "tp-ls", "tp-evd", "tp-joint", "sp-ls", "sp-iterative", "sp-joint", "hybrid"
    methods = [{"method": name} for name in names] + [{"method": "hybrid", "combiner": "mmse"}]
    table, theirs = simulate(system, methods, blocks=8000), plain(system, methods, 1000)
    for i, metrics in enumerate(theirs):
        for name in set(metrics) & set(table[table.method == str(i)].metric):
            ours = row(table, name, i)
            # The reference's standard error is √8 times ours, so that of the difference is 3 times.
            # Four of those leave a 1% chance that any of these 150 comparisons fails by luck.
            error = 3 * (ours.high - ours.low) / 4
            assert metrics[name] == pytest.approx(ours.value, abs=4 * error), (methods[i], name)


@pytest.mark.parametrize(
    "given",
    [
        {"placement": "uniform"},
        {"placement": "uniform", "shadowing_db": 8},
        {"placement": "ring", "shadowing_db": 8},
    ],
)
def test_drops_have_the_same_distribution(given):
    given = given | {"power_control": "none"}
    rng, p = np.random.default_rng(1), reference.parameters(**given)
    theirs = np.array([reference.draw_gains(p, rng) for _ in range(300)])
    ours = draw_drops(Settings(**given), 1, range(3000), 7).gains
    for station, users in ((0, slice(0, 5)), (0, slice(5, 10)), (3, slice(30, 35))):
        a, b = (gains[:, station, users].ravel() for gains in (ours, theirs))
        assert stats.ks_2samp(a, b).pvalue > 1e-3
    assert (ours.argmax(axis=1) == np.arange(35) // 5).all()


def test_joint_receiver_is_far_ahead_of_the_iterative_one():
    for antennas, modulation, margin in (
        (100, "4-qam", 15),
        (400, "4-qam", 15),
        (400, "16-qam", 2),
    ):
        system = {"placement": "ring", "antennas": antennas, "modulation": modulation}
        table = simulate(system, ["sp-joint", "sp-iterative"], blocks=300)
        assert value(table, "sinr_uatf_db", 0) - value(table, "sinr_uatf_db", 1) >= margin
