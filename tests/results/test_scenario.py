"""The scenario in words, and the map of pilots."""

import tarfile
from dataclasses import replace

import pytest

import spsim
from spsim import SweepError
from spsim.results.report import page
from spsim.results.report.digest import digest
from spsim.results.report.parameter_words import axis_title, in_words
from spsim.results.report.results import Results
from spsim.results.report.scenario import scenario
from spsim.results.store.launches import all_launches
from spsim.tracking.description import describe

from helpers import EXAMPLES, ROOT, SMALL

SWEEP = {"methods": ["tp"], "samples": {"drops": 2, "blocks": 2}}
UMA = {"path_loss": "3gpp-uma", "tx_power_dbm": 23, "array": "4x2", "fading": "scattering"}
CASES = {
    "usual": (
        {},
        {"antennas": [8, 16, 32]},
        "7 hexagonal cells of radius 1000 m, each with 5 users at random|8 to 32 antennas|"
        "middle cell only|exponent of 3, with no shadowing|i.i.d. Rayleigh|SNR is 10 dB, with "
        "channel inversion|100 of a coherence block's 200 symbols. It is half unless",
    ),
    "set": (
        SMALL | {"coherence_symbols": 16, "measured_cells": 3, "power_control": 0.5},
        {"placement": ["ring", "uniform"], "rician_k_db": [0]},
        "on a ring of radius 800 m; or 3 hexagonal|cover all users|Rician factor of 0 dB|"
        "fractional power control of exponent 0.5|takes all 16 symbols",
    ),
    "table": (
        {"gains": EXAMPLES / "gains-3x2.csv", "coherence_symbols": 400},
        {},
        "3 cells, each with 2 users|first cell only|come from gains-3x2.csv|scaled by that share",
    ),
    "physical": (
        UMA | {"cells": 1, "users": 1},
        {"carrier_ghz": [2, 3.5]},
        "1 hexagonal cell of|8 antennas in a planar array of 4 × 2|3GPP UMa path loss at 2 or 3.5 "
        "GHz, with stations 25 m high, users at 1.5 m and the model's shadowing|5° in elevation|"
        "up to 23 dBm in 20 MHz, at a noise figure of 7 dB",
    ),
    "ofdm": (
        {"subcarriers": 12, "cells": 1, "users": 2, "antennas": 4, "delay_spread_ns": 100},
        {"speed_kmh": [0, 300]},
        "grid of 14 symbols by 12 subcarriers, 30 kHz apart at 3.5 GHz|move at 0 or 300 km/h|"
        "100 ns (TDL-C)|168 of a coherence block's 336 resource elements",
    ),
    "cell-free": (
        {"layout": "cell-free", "stations": 4, "users": 3},
        {},
        "4 stations and 3 users at random on a wrapped square of side 1000 m|cover all users|"
        "microcell path loss, with stations 11.5 m high|20 dBm|no power control",
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_scenario_has_what_was_set_and_what_was_not(stored, case):
    system, grid, expected = CASES[case]
    text = " ".join(scenario(stored(SWEEP | {"system": system, "grid": grid})))
    assert not [part for part in expected.split("|") if part not in text], text


def test_the_report_and_mlflows_summary_open_with_it(stored):
    results = stored(SWEEP | {"system": SMALL, "methods": ["tp", "sp"]})
    found, html = digest(results), page.html(results, [], None).decode()
    assert html.index(found.scenario[0]) < html.index('class="result"')
    assert describe(found, []).startswith(found.scenario[0])


def test_a_plugins_parameter_is_not_taken_for_the_built_in_one(stored, tmp_path):
    (tmp_path / "p.py").write_text(
        "import spsim\n@spsim.metric('per_watt')\n"
        "def per_watt(users, *, tx_power_dbm=20.0):\n    return users.rate.sum() / tx_power_dbm\n"
    )
    results = stored(SWEEP | {"system": SMALL, "plugins": [tmp_path / "p.py"]})
    text = scenario(results)
    assert "The SNR is 10 dB, with channel inversion." in text
    results.launch.record = replace(results.record, own_parameters=None)  # as 0.2.0 stored it
    assert scenario(results) == text


def test_new_parameters_have_words_and_units():
    assert axis_title("delay_spread_ns", {}) == "Delay spread (ns)"
    values = {"path_loss": "3gpp-umi", "array": "8x4", "subcarriers": 48, "speed_kmh": 300}
    expected = "path loss model: 3GPP UMi, antenna array: 8 × 4, 48 subcarriers, speed 300 km/h"
    assert in_words(values) == expected


def test_a_map_numbers_each_user_with_its_pilot(run):
    system = SMALL | {"measured_cells": 3}
    found = run(SWEEP | {"system": system, "methods": [{"method": "tp", "pilot_reuse": 3}]})
    users = found.per_user.query("drop == 0")
    (ax,) = found.plot("pilot", kind="map").axes
    assert [int(text.get_text()) for text in ax.texts] == users.pilot.tolist() == [*range(6)]
    assert [1000 * text.get_position()[0] for text in ax.texts] == pytest.approx(users.x_m)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_released_stores_have_a_scenario_but_no_pilots(release, tmp_path):
    with tarfile.open(ROOT / "tests/release" / release / "store.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    (store,) = (path.parent for path in tmp_path.rglob("launches"))
    every = [Results.of_launch(each) for each in all_launches(store) if each.finished_points()]
    assert all(scenario(results)[0].startswith("The network has") for results in every)
    placed = next(results for results in every if results.has_positions)
    old = spsim.load(placed.launch.id, store=store)
    with pytest.raises(SweepError, match="stored without the users' pilots"):
        old.plot("pilot", kind="map")
    if release == "0.2.0":
        assert not {"pilot", "power_db"} & set(old.per_user)
