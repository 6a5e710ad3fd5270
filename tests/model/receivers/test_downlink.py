"""The downlink's prediction, and the partitions that use it."""

import numpy as np
import pytest
from same_draws import Drawn

import spsim
from spsim.model.allocation.frame import Frame
from spsim.model.allocation.pilots import by_index
from spsim.model.theory.downlink import Downlink, predict_downlink
from spsim.model.theory.finite import LinkParameters
from spsim.sweep.load import load_sweep

from helpers import SMALL, simulate, value


@pytest.mark.parametrize("placement", ["ring", "uniform"])
@pytest.mark.parametrize("control", ["inversion", "none"])
def test_the_prediction_is_near_the_simulation(placement, control):
    """With `-s` it prints the errors that the docs give."""
    system = {"placement": placement, "power_control": control, "downlink_snr_db": 10}
    system |= {"measured_cells": 7, "modulation": "gaussian"}
    methods = [{"method": "hybrid", "partition": name} for name in ("all-tp", "max-rate", "random")]
    users, errors = simulate(system, methods, per_user=True, drops=2, blocks=400), []
    for (_, drop), rows in users.groupby(["method", "drop"]):
        drawn = Drawn(system, drop=drop)
        s = drawn.settings
        link = LinkParameters(100.0, 5.0, 95.0, Frame.of("hybrid", s).data_fraction, s.noise_power)
        down = Downlink(drawn.drops.gains[0], drawn.gains, 0.1)
        predicted = predict_downlink(down, by_index("tp", s), rows.sp.to_numpy().copy(), 1.0, link)
        errors += [*(10 * np.log10(predicted) - rows.sinr_dl_db)]
    print(placement, control, np.round([np.mean(errors), min(errors), max(errors)], 2))
    assert abs(np.mean(errors)) < 0.5
    assert np.abs(errors).max() < 1.5


def test_the_weight_trades_the_uplink_for_the_downlink():
    system = {"measured_cells": 7, "downlink_snr_db": 10, "modulation": "gaussian", "users": 3}
    methods = [{"method": "hybrid", "partition": "max-rate", "downlink_weight": w} for w in (0, 1)]
    table = simulate(system, [*methods, {"method": "hybrid", "partition": "max-rate"}], drops=20)
    assert value(table, "sum_rate_dl", 1) > value(table, "sum_rate_dl", 0)
    assert value(table, "sum_rate", 1) < value(table, "sum_rate", 0) == value(table, "sum_rate", 2)


@pytest.mark.parametrize(
    ("system", "method", "words"),
    [
        ({"coherence_symbols": 16}, "tp", "coherence_symbols"),
        ({"precoder": "mmse"}, "sp-iterative", "precoder"),
        ({"precoder": "zf", "antennas": 1}, "tp", "antennas"),
    ],
)
def test_a_downlink_that_cannot_be_is_refused(system, method, words):
    with pytest.raises(spsim.SweepError, match=words):
        simulate(SMALL | {"downlink_snr_db": 0} | system, [method])


def test_too_few_blocks_for_the_downlink_get_a_note():
    sweep = {"system": {"downlink_snr_db": 0}, "methods": ["tp"], "samples": {"blocks": 5}}
    assert any("downlink" in note and "20 blocks" in note for note in load_sweep(sweep).notes)
