"""With few blocks a drop, every metric is right, or has an interval or a note that says so."""

from unittest import mock

import numpy as np
import pytest
from scipy import special

import spsim
from spsim.engine.stats.metrics import METRICS
from spsim.engine.stats.notes import BIASED_STOP_NOTE
from spsim.sweep.gain_notes import SHORT_FILE_NOTE

from helpers import GMI, row, simulate, value

ALONE = {"cells": 1, "users": 1, "modulation": "gaussian"}
PERFECT = ALONE | {"uplink_symbols": 3, "estimator": "mmse", "combiner": "mmse"}


def covers(found, truth):
    """Within one and a half of the interval, which a right estimator fails 3 times in 1,000."""
    return (
        -1.5 * (found.value - found.low) <= truth - found.value <= 1.5 * (found.high - found.value)
    )


@pytest.mark.parametrize("antennas", [1, 4, 16, 64])
def test_the_gmi_of_a_matched_filter_does_not_pay_for_its_fit(antennas):
    system = ALONE | {"uplink_symbols": 30, "snr_db": 40, "antennas": antennas}
    found = row(simulate(system, ["tp"], more=GMI, drops=600, blocks=20), "rate_gmi")
    assert covers(found, 29 / 60 * np.log2(1 + antennas)) and not found.note


@pytest.mark.parametrize("modulation", ["4-qam", "64-qam"])
@pytest.mark.parametrize("antennas", [1, 4, 16])
def test_the_gmi_of_qam_is_that_of_a_long_fit(antennas, modulation):
    system = ALONE | {"uplink_symbols": 8, "snr_db": 30, "antennas": antennas}

    def rate():
        table = simulate(system | {"modulation": modulation}, ["tp"], more=GMI, drops=300, blocks=8)
        return value(table, "rate_gmi")

    with (
        mock.patch("spsim.sweep.metrics.fitting_blocks", return_value=1024),
        mock.patch("spsim.engine.stats.gmi._MOST_GROWTH", 1),
    ):
        long = rate()
    assert rate() == pytest.approx(long, rel=0.02)


@pytest.mark.parametrize(("snr_db", "truth"), [(-15, 0.0432), (-100, 0)])
def test_a_low_gmi_is_not_lifted_by_a_floor(snr_db, truth):
    table = simulate(PERFECT | {"snr_db": snr_db}, ["tp"], more=GMI, drops=1500, blocks=1)
    found = row(table, "rate_gmi")
    assert covers(found, truth) and 0 <= found.low <= found.value < found.high < truth + 0.02


def test_percentiles_of_identical_users_name_the_blocks_that_make_them_agree():
    system, more = PERFECT | {"snr_db": -5}, {"metrics": ["rate_gmi_p05", "rate_gmi_p95"]}
    few = simulate(system, ["tp"], more=more, drops=400, blocks=20)
    for name in more["metrics"]:
        assert row(few, name).low < 0.943 < row(few, name).high
        needed = int(row(few, name).note.rpartition("raise blocks to ")[2])
    many = simulate(system, ["tp"], more=more, drops=30, blocks=needed)
    assert [value(many, n) for n in more["metrics"]] == pytest.approx([0.943] * 2, rel=0.025)


def test_one_drop_does_not_take_noise_for_a_worst_user():
    system = PERFECT | {"users": 12, "uplink_symbols": 14, "placement": "ring", "snr_db": -5}
    truth = value(simulate(system, ["tp"], more=GMI, blocks=4000), "rate_gmi")
    more = {"metrics": ["rate_gmi_p05", "rate_gmi_p95"]}
    tables = [simulate(system, ["tp"], seed=seed, more=more, blocks=20) for seed in range(30)]
    for name in ("min_rate_gmi", *more["metrics"]):
        assert sum(row(t, name).low < truth < row(t, name).high for t in tables) >= 26


@pytest.mark.parametrize("blocks", [20, 41])
def test_the_downlink_does_not_read_high(blocks):
    system = ALONE | {"antennas": 8, "uplink_symbols": 10, "snr_db": 100, "downlink_snr_db": 200}
    table, wanted = simulate(system, ["tp"], drops=1000, blocks=blocks), special.poch(8, 0.5) ** 2
    assert covers(row(table, "sinr_dl_db"), 10 * np.log10(wanted / (8 - wanted)))
    assert covers(row(table, "rate_dl"), np.log2(8 / (8 - wanted)) / 2)


@pytest.mark.parametrize("blocks", [1, 8, 20, 300])
def test_a_channel_file_gives_the_right_rate_or_a_note(blocks, tmp_path):
    channels = np.random.default_rng(1).normal(size=(min(2400 // blocks, 100), blocks, 1, 4, 1, 2))
    np.save(tmp_path / "H.npy", channels.view(complex) / 2**0.5)
    system = {"channels": tmp_path / "H.npy", "uplink_symbols": 20, "modulation": "gaussian"}
    table = simulate(system | {"power_control": "none", "snr_db": 20}, ["tp"], more=GMI)
    found = row(table, "rate_gmi")
    assert SHORT_FILE_NOTE in found.note if blocks < 20 else covers(found, 1.09) and not found.note


LINKS = {"cells": 3, "users": 2, "uplink_symbols": 12, "downlink_snr_db": 10, "payload_bits": 12}


@pytest.mark.parametrize(
    "system",
    [
        {"antennas": 32},
        {"antennas": 16, "placement": "ring"},
        pytest.param({"antennas": 2}, marks=pytest.mark.slow),
        pytest.param({"antennas": 32, "snr_db": -12}, marks=pytest.mark.slow),
        pytest.param({"antennas": 8, "cells": 1, "snr_db": 20}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_every_metric_at_few_blocks_against_the_same_at_many(system):
    methods = ["tp", "sp", {"method": "tp", "estimator": "mmse", "combiner": "mmse"}]

    def table(blocks):
        usual = set(simulate(LINKS | system, methods, drops=2, blocks=blocks).metric)
        more = {"metrics": [n for n, m in METRICS.items() if m.percentile and m.quantity in usual]}
        found = simulate(LINKS | system, methods, more=more, drops=150, blocks=blocks)
        return found[found.metric != "bits"].set_index(["method", "metric"])

    many = table(300)
    for blocks in (1, 2, 5, 20):
        few = table(blocks)
        truth, reach = many.loc[few.index], (few.high - few.low) / 4  # as in `covers`
        apart = np.maximum(few.low - truth.high, truth.low - few.high) - reach
        slack = np.where(few.index.get_level_values(1).str.endswith("_db"), 0.2, 0.02 * truth.value)
        wrong = (apart > 0) & (abs(few.value - truth.value) > slack)
        silent = wrong & ~few.note.str.contains("raise blocks")
        assert not silent.any(), (blocks, few[silent], truth[silent])


@pytest.mark.parametrize(
    "system", [{}, {"cells": 1}, {"combiner": "zf"}, {"downlink_snr_db": 10, "snr_db": 0}], ids=str
)
def test_an_ordinary_sweep_has_no_alarm_on_a_mean(system):
    table = simulate(system | {"antennas": 32}, ["tp", "sp", "hybrid"], more=GMI, drops=60)
    means = table[~table.metric.str.contains(r"min_|_p\d")]
    assert not means.note.str.contains("blocks").any(), means


def test_a_plugins_metric_is_checked_as_well(tmp_path):
    (tmp_path / "outage.py").write_text(
        "import spsim\n@spsim.metric('outage')\n"
        "def outage(users):\n    return (users.rate_gmi < 0.85).mean()\n"
    )
    more = {"plugins": [tmp_path / "outage.py"], "metrics": ["outage"]}
    found = row(simulate(PERFECT | {"snr_db": -5}, ["tp"], more=more, drops=1000), "outage")
    assert found.value > 0.1 and found.low < 0.01  # every user's true rate is 0.943
    assert "raise blocks" in found.note


def test_until_does_not_wait_for_a_bias_that_drops_cannot_remove():
    until = {"metric": "sinr_db", "absolute": 0.3}
    sweep = {"system": ALONE | {"antennas": 4, "uplink_symbols": 3}, "methods": ["tp"]}
    table = spsim.simulate(sweep | {"samples": {"drops": 10**6, "blocks": 2, "until": until}})
    found = row(table, "sinr_db", "tp")
    assert found.drops < 10**4 and BIASED_STOP_NOTE in found.note
