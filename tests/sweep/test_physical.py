"""What a sweep in physical units refuses, says and stores."""

import re
import tarfile

import numpy as np
import pytest
import yaml

import spsim
from spsim.errors import SweepError
from spsim.sweep import points, resolved
from spsim.sweep.data_files import readings
from spsim.sweep.gain_notes import POWER_CONTROL_NOTE, row_notes
from spsim.sweep.load import load_sweep
from spsim.sweep.rules.base import Rules
from tests.helpers import EXAMPLES, ROOT

UMA = {"path_loss": "3gpp-uma", "tx_power_dbm": 23}
TINY = {"cells": 3, "users": 2, "uplink_symbols": 16}
TABLE = {"gains": EXAMPLES / "gains-angles-3x2.csv"}
BOTH = [{"method": "tp", "label": "on"}, {"method": "tp", "label": "off", "power_control": "none"}]
SNR_DB = 23 + 174 - 10 * np.log10(20e6) - 7


def load(system, methods=("tp-ls",), **more):
    return load_sweep({"system": system, "methods": list(methods)} | more)


def store(sweep, folder):
    for name, content in resolved.resolved_files(sweep).items():
        (folder / name).write_bytes(content)
    path = folder / resolved.SWEEP_FILE
    return path, yaml.safe_load(path.read_text())["system"]


@pytest.fixture
def absolute(tmp_path):
    """A file with one cell, whose users lose 100, 110 and 130 dB."""
    np.save(tmp_path / "gains.npy", [[[1e-10, 1e-11, 1e-13]]])
    return {"gains": tmp_path / "gains.npy"}


@pytest.mark.parametrize(
    ("system", "message"),
    [
        (UMA | {"snr_db": 10}, "replaces snr_db"),
        ({"tx_power_dbm": 23}, "needs absolute gains"),
        ({"array": "8x4", "antennas": 64}, "has 32 antennas, not 64: remove antennas"),
        ({"array": "8x4", "antennas_per_user": 8}, "not 40: remove antennas_per_user"),
        *(({"array": text}, "columns x rows") for text in ("64", "0x4", "8x4x2", "2.5x4")),
        ({"carrier_ghz": 3.5e9}, "from 0.5 to 100"),
        ({"user_height_m": 14}, "from 1 to 13"),
        (UMA | {"placement": "ring", "ring_radius_m": 990}, "leaves the cell"),
        (UMA | {"placement": "ring", "ring_radius_m": 990, "shadowing_db": 0}, "leaves the cell"),
    ],
)
def test_refusals(system, message):
    with pytest.raises(SweepError, match=message):
        load(system)


def test_an_array_sets_the_antennas_however_it_is_typed():
    sweep = load({}, grid={"array": ["8x4", "4 × 2", "16X1"]})
    found = [(p.system.array, p.system.antennas) for p in sweep.points]
    assert found == [("8x4", 32), ("4x2", 8), ("16x1", 16)]
    for same in ({"antennas": 10}, {"antennas_per_user": 2}):
        assert load({"array": "5x2"} | same).points[0].system.antennas == 10


def test_a_channel_file_takes_an_array_and_a_power(tmp_path):
    np.save(tmp_path / "H.npy", np.full((1, 60, 1, 8, 1, 2), 1e-5j) * [1, 0.1])
    system = {"channels": tmp_path / "H.npy", "tx_power_dbm": 23}
    sweep = load(system | {"array": "2x2"})
    assert sweep.points[0].system.antennas == 4
    assert f"is {SNR_DB - 120:.1f} dB" in list(readings(sweep))[-1]
    with pytest.raises(SweepError, match="8 antennas at most, not 16"):
        load(system | {"array": "4x4"})


def test_a_ring_is_random_where_sight_or_shadowing_is():
    ring = {"placement": "ring", "shadowing_db": 0}
    sweep = load(ring, grid={"path_loss": ["exponent", "microcell", "umi"]})
    assert [point.drops for point in sweep.points] == [1, 1, 200]
    assert load({"placement": "ring", "path_loss": "microcell"}).points[0].drops == 200


def test_the_median_snr_goes_by_each_methods_power_control(absolute):
    system = absolute | {"tx_power_dbm": 23, "downlink_snr_db": 125}
    assert list(readings(load(system, BOTH)))[-1] == (
        "The median SNR of a user at one antenna of its own station is -13.0 dB with "
        "power_control: inversion; 7.0 dB with power_control: none; 15.0 dB in the downlink."
    )
    swept = load(absolute | {"power_control": 0.5}, grid={"tx_power_dbm": [3, 33]})
    assert list(readings(swept))[-1].endswith("is -23.0 to 7.0 dB with power_control: 0.5.")
    assert not list(readings(load({})))


def test_the_median_snr_is_that_of_the_simulated_users():
    sweep = {"system": TINY | UMA | {"power_control": "none"}, "methods": ["tp-ls"]}
    sweep["samples"] = {"drops": 30, "blocks": 2}
    (line,), users = readings(load_sweep(sweep)), spsim.simulate(sweep, per_user=True)
    told = float(re.search(r"is (\S+) dB", line)[1])
    assert told == pytest.approx(users.gain_db.median() + SNR_DB, abs=0.05)


def test_notes_on_a_files_gains_go_by_each_methods_power_control(absolute):
    sweep = load(absolute | {"snr_db": 110}, BOTH)
    (point,) = sweep.points
    assert [POWER_CONTROL_NOTE in row_notes(point, s) for s in point.methods] == [True, False]
    assert not load(absolute | {"snr_db": 110}, BOTH[1:]).notes
    assert "the noise drowns them" in " ".join(load(absolute, BOTH[1:]).notes)
    assert not load(absolute | {"tx_power_dbm": 23}, BOTH).notes


@pytest.mark.parametrize(
    ("system", "note"),
    [
        ({"bandwidth_mhz": 5}, "bandwidth_mhz has no effect without tx_power_dbm"),
        ({"noise_figure_db": 5}, "noise_figure_db has no effect without tx_power_dbm"),
        ({"path_loss": "microcell", "carrier_ghz": 2}, "carrier_ghz has no effect"),
        ({"station_height_m": 30, "fading": "scattering"}, "station_height_m has no effect"),
        (TABLE | {"array": "4x2", "rician_k_db": 0, "user_height_m": 2}, "user_height_m has no"),
        ({"elevation_spread_deg": 1, "fading": "scattering"}, "elevation_spread_deg has no"),
        ({"array": "4x2"}, "only sets the number of antennas"),
        (UMA | {"path_loss_exponent": 4}, "path_loss_exponent has no effect"),
        (TABLE | {"path_loss": "3gpp-uma"}, "path_loss has no effect"),
        (TABLE | {"tx_power_dbm": 23}, "needs a file that holds the path loss"),
        ({"path_loss": "3gpp-uma", "power_control": "none"}, "set tx_power_dbm in place of"),
        ({"path_loss": "3gpp-uma", "snr_db": 117}, "power control removes the path loss"),
        (UMA | {"tx_power_dbm": -7}, "the weakest user sets everyone's level"),
        (UMA | {"downlink_snr_db": 10}, "The downlink's median SNR is -1"),
    ],
)
def test_a_likely_slip_gets_one_note(system, note):
    (found,) = (each for each in load(system).notes if "is left out" not in each)
    assert note in found


def test_parameters_that_have_an_effect_get_no_note():
    system = UMA | {"bandwidth_mhz": 5, "noise_figure_db": 5, "carrier_ghz": 2, "array": "4x2"}
    system |= {"station_height_m": 30, "user_height_m": 2, "elevation_spread_deg": 1}
    assert all("is left out" in note for note in load(system | {"fading": "scattering"}).notes)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("system", "grid", "absent", "present"),
    [
        ({}, {}, "bandwidth_mhz carrier_ghz", "snr_db shadowing_db antennas pilot_reuse"),
        (UMA, {}, "snr_db shadowing_db path_loss_exponent", "bandwidth_mhz carrier_ghz"),
        ({"path_loss": "umi"}, {"tx_power_dbm": [10, 23]}, "snr_db", "noise_figure_db"),
        ({}, {"path_loss": ["exponent", "uma", "microcell"]}, "shadowing_db", "path_loss_exponent"),
        ({"fading": "scattering"}, {"array": ["2x2", "3x1"]}, "antennas", "elevation_spread_deg"),
        (TABLE | {"tx_power_dbm": -60}, {}, "snr_db path_loss", "bandwidth_mhz"),
        ({"pilot_symbols": 3}, {"sp_pilot_count": [3, 4]}, "pilot_reuse sp_reuse", "snr_db"),
    ],
)
def test_the_stored_sweep_gives_the_same_table(tmp_path, system, grid, absent, present):
    sweep = {"system": TINY | system, "grid": grid, "methods": ["tp-ls", "sp-ls"]}
    sweep["samples"] = {"drops": 2, "blocks": 3}
    path, stored = store(load_sweep(sweep), tmp_path)
    assert not {*absent.split()} & {*stored} and {*present.split()} <= {*stored}
    assert spsim.simulate(path).equals(spsim.simulate(sweep))
    assert load_sweep(path).notes == load_sweep(sweep).notes


@pytest.mark.parametrize("layouts", [["square"], ["hex", "square"]])
def test_the_stored_sweep_follows_a_scenarios_own_rules(tmp_path, monkeypatch, layouts):
    own = {"tx_power_dbm": 20, "path_loss": "microcell", "antennas": 4, "pilot_symbols": 10}
    other = Rules(defaults=lambda given: own, foreign=lambda given: {"wrap_around": "not here"})
    for module in (points, resolved):
        monkeypatch.setattr(
            module, "rules_of", lambda given: other if given["layout"] == "square" else Rules()
        )
    sweep = load({"cells": 4}, grid={"layout": layouts})
    path, stored = store(sweep, tmp_path)
    assert not {"snr_db", "shadowing_db", "wrap_around", "pilot_reuse"} & {*stored}
    assert {k: stored[k] for k in own if k in stored} == ({} if "hex" in layouts else own)
    assert [p.methods for p in load_sweep(path).points] == [p.methods for p in sweep.points]


def test_a_plug_in_keeps_a_name_of_physical_units(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import numpy as np, spsim\n"
        "@spsim.fading('mine')\n"
        "def mine(link, array='ring', tx_power_dbm=1.0, path_loss=2.0):\n"
        "    return np.eye(link.antennas)\n"
    )
    system = {"fading": "mine", "array": "cross", "tx_power_dbm": 300, "path_loss": 3}
    sweep = load(system, plugins=[tmp_path / "mine.py"])
    s = sweep.points[0].system
    assert (s.array, s.antennas, s.snr_db, s.path_loss) == (None, 100, 10, "exponent")
    assert not any("no effect" in note for note in sweep.notes)
    (tmp_path / "stored").mkdir()
    assert load_sweep(store(sweep, tmp_path / "stored")[0]).points[0].system == s


def test_sweeps_that_0_2_0_stored_load_without_a_note_on_physical_units(tmp_path):
    with tarfile.open(ROOT / "tests/release/0.2.0/store.tar.xz") as archive:
        for member in archive:
            if member.isfile() and (found := re.search(r"launches/(.*)/sweep/(.*)", member.name)):
                (tmp_path / found[1]).mkdir(exist_ok=True)
                (tmp_path / found[1] / found[2]).write_bytes(archive.extractfile(member).read())
    first, second = (load_sweep(path) for path in tmp_path.glob("*/sweep.yaml"))
    for sweep in (first, second):
        assert {"shadowing_db", "path_loss_exponent", "pilot_reuse"} <= {*sweep.system}
        assert not any("no effect" in note or "median" in note for note in sweep.notes)


def test_the_manual_shows_what_its_example_prints():
    (line,) = readings(load_sweep(EXAMPLES / "uma.yaml"))
    assert line in (ROOT / "docs/network.md").read_text()
