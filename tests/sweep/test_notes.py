"""Valid sweeps whose numbers would mislead get a note, at the launch and on their rows."""

import warnings

import numpy as np
import pytest

import spsim


def run(system, **more):
    """The launch's notes as one text, and the notes of the table's rows."""
    sweep = {"system": system, "methods": ["tp"], "samples": {"blocks": 30}} | more
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = spsim.simulate(sweep)
    return " ".join(str(each.message) for each in caught), table[table.metric != "bits"].note


@pytest.fixture
def gains(tmp_path):
    def saved(edit=lambda gain_db: None):
        gain_db = np.random.default_rng(1).normal(-125, 5, (3, 3, 2)) + 20 * np.eye(3)[..., None]
        edit(gain_db)
        np.save(tmp_path / "gains.npy", 10 ** (gain_db / 10))
        return {"gains": tmp_path / "gains.npy"}

    return saved


@pytest.mark.parametrize("control", ["inversion", 0.5, 0.1])
def test_a_transmit_snr_under_power_control_is_noted(gains, control):
    notes, rows = run(gains() | {"snr_db": 102, "power_control": control})
    assert "removes that path loss" in notes and "power_control: none" in notes
    assert rows.str.contains("power_control: none").all()


@pytest.mark.parametrize("system", [{"snr_db": 10}, {"snr_db": 102, "power_control": "none"}])
def test_sound_uses_of_absolute_gains_are_not(gains, system):
    notes, rows = run(gains() | system)
    assert not notes and not rows.str.contains("power").any()


def test_partial_control_that_leaves_users_in_the_noise_is_noted(gains):
    assert "noise drowns them" in run(gains() | {"power_control": 0.3})[0]


@pytest.mark.parametrize("marker", [-200, -250])
@pytest.mark.parametrize("system", [{}, {"snr_db": 110, "power_control": "none"}])
def test_users_without_a_path_are_named(gains, marker, system):
    def cut(gain_db):
        gain_db[:, 0, 1] = gain_db[:, 2, 0] = marker

    notes, rows = run(gains(cut) | system)
    assert f"{marker} dB (counting from 0): cell 0 user 1, cell 2 user 0." in notes
    assert rows.str.contains("no path").all()


def test_a_line_of_sight_on_a_fading_plugin_is_noted(tmp_path):
    (tmp_path / "flat.py").write_text(
        "import numpy, spsim\n@spsim.fading('flat')\n"
        "def flat(link):\n    return numpy.eye(link.antennas)\n"
    )
    system = {"cells": 1, "placement": "ring", "antennas": 4, "fading": "flat"}
    notes, rows = run(system | {"rician_k_db": 10}, plugins=[tmp_path / "flat.py"])
    assert "linear array" in notes and rows.str.contains("linear array").all()
    assert "linear array" not in run(system, plugins=[tmp_path / "flat.py"])[0]
