"""Numbers stay right over the whole accepted range, or carry a note that says why not."""

import os

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from same_inputs import Both

import spsim
from spsim.engine.stats import notes
from spsim.model.link.precision import exceeds_double
from spsim.model.receivers import RECEIVERS

from helpers import SMALL, row, simulate, value

METHODS = [
    *({"method": name} for name in RECEIVERS),
    *({"method": m, "combiner": c} for m in ("tp-ls", "sp-ls", "hybrid") for c in ("zf", "mmse")),
]


def ends(low, high):
    return st.sampled_from([low, high]) | st.floats(low, high)


@example(
    seed=0, method={"method": "tp-joint"}, cells=1, users=1, antennas=1, spare=2, reuse=1, order=4,
    snr_db=-100, apart_db=0, level_db=-200, sp_power_db=0, fraction=0.4,
)  # fmt: skip
@settings(max_examples=int(os.environ.get("EXTREME_EXAMPLES", 600)))
@given(
    seed=st.integers(0, 10**6),
    method=st.sampled_from(METHODS),
    cells=st.integers(1, 7),
    users=st.integers(1, 4),
    antennas=st.integers(1, 12) | st.sampled_from([64, 300]),
    spare=st.integers(2, 40),
    reuse=st.sampled_from([1, 3, 7]),
    order=st.sampled_from([4, 16, 256]),
    snr_db=ends(-100, 200),
    apart_db=ends(0, 100),
    level_db=st.just(0) | ends(-200, 60),
    sp_power_db=st.just(0) | ends(-60, 60),
    fraction=st.just(0.4) | ends(1e-6, 1 - 1e-6),
)
def test_every_method_agrees_with_the_reference(
    seed, method, cells, users, antennas, spare, reuse, order, snr_db, apart_db, level_db,
    sp_power_db, fraction,
):  # fmt: skip
    beta = np.random.default_rng(seed).random((cells, cells * users))
    beta = (beta - beta.min()) / (np.ptp(beta) or 1)
    both = Both(
        seed,
        seed % cells,
        10 ** ((level_db - apart_db * beta) / 10),
        careful=True,
        cells=cells,
        users=users,
        antennas=antennas + users * (method.get("combiner") == "zf"),
        uplink_symbols=reuse * users + spare,
        pilot_reuse=reuse,
        modulation=f"{order}-qam",
        snr_db=snr_db,
        sp_power=10 ** (sp_power_db / 10),
        data_fraction=fraction,
        **method,
    )
    if exceeds_double(both.station, both.plan.noise_range)[0]:
        return  # `test_beyond_double_precision_there_is_a_note` covers these
    # For each user, the engines differ by far less than the error that is being measured.
    own = both.receiver.own
    x, h = both.data[own, both.receiver.frame.tau :], both.channels[:, own]
    for ours, theirs, truth, axis in zip(both.found, both.expected, (x, h), (1, 0), strict=True):
        gap, error = (np.linalg.norm(theirs - other, axis=axis) for other in (ours, truth))
        assert (gap <= 0.01 * error).all(), gap / error
    for name in ("signal", "interference", "estimation"):
        np.testing.assert_allclose(both.sums[name], both.expected_sums[name], rtol=0.02)


def one_cell(tmp_path, gains_db, **system):
    np.save(tmp_path / "g.npy", 10 ** (np.array([[gains_db]]) / 10))
    return {"gains": tmp_path / "g.npy", "power_control": "none", "data_fraction": 0.5} | system


def test_mmse_with_fewer_antennas_than_pilots():
    system = {"placement": "ring", "pilot_reuse": 7, "antennas": 16, "combiner": "mmse"}
    table = simulate(system, ["tp-ls"], grid={"snr_db": [50, 60, 70, 80, 200]}, blocks=200)
    assert table[table.metric == "sinr_uatf_db"].value.tolist() == pytest.approx([7.7] * 5, abs=0.2)
    assert table[table.metric == "ber"].value.tolist() == pytest.approx([0.009] * 5, rel=0.15)


@pytest.mark.parametrize("gap", [40, 80, 100])
def test_near_and_far(tmp_path, gap):
    system = one_cell(tmp_path, [-60, -60 - gap], snr_db=70 + gap)
    table = simulate(system, ["sp-ls", {"method": "sp-ls", "combiner": "zf"}], blocks=300)
    assert value(table, "sinr_uatf_db", 1) == pytest.approx(13.7, abs=0.3)
    assert value(table, "ber", 1) < 2e-4
    # The prediction is of a ratio of means, which 300 blocks know to about 0.5 dB.
    assert value(table, "sinr_db") == pytest.approx(value(table, "theory_sinr_db"), abs=1.5)


@pytest.mark.parametrize("snr_db", [80, 140, 200])
def test_a_user_alone_gains_a_decibel_for_a_decibel(snr_db):
    system = {"cells": 1, "users": 1, "placement": "ring", "antennas": 64, "uplink_symbols": 32}
    table = simulate(system | {"snr_db": snr_db}, ["tp-ls", "tp-joint"], blocks=200)
    assert value(table, "theory_sinr_db") == pytest.approx(snr_db + 10 * np.log10(32))
    assert value(table, "sinr_db") == pytest.approx(snr_db + 15, abs=1)
    assert value(table, "sinr_uatf_db", 1) == pytest.approx(snr_db + 18, abs=0.5)
    assert not table.note.str.contains("rare|rounding").any()


@pytest.mark.parametrize("antennas", [1, 10**9])
@pytest.mark.parametrize("snr_db", [-100, 200])
@pytest.mark.parametrize("exponent", [0, 8])
def test_only_closed_forms_are_infinite_at_the_ends(antennas, snr_db, exponent):
    system = SMALL | {"antennas": antennas, "snr_db": snr_db, "path_loss_exponent": exponent}
    system |= {"power_control": "none", "min_distance_m": 0.001, "shadowing_db": 30}
    table = simulate(system, [m for m in METHODS if m.get("combiner") != "zf"], drops=6, blocks=20)
    assert np.isfinite(table[table.metric != "limit_sinr_db"].value).all()


def test_beyond_double_precision_there_is_a_note(tmp_path):
    table = simulate(one_cell(tmp_path, [0, -140], snr_db=150), ["sp-ls"], blocks=20)
    assert notes.ROUNDING_NOTE in row(table, "ber").note
    assert notes.ROUNDING_NOTE not in row(table, "theory_sinr_db").note


def test_a_sinr_at_the_floor_of_its_samples_is_noted():
    table = simulate({}, ["tp-ls"], grid={"snr_db": [-10, -20, -30, -40]}, drops=50)
    rows = table[table.metric == "sinr_uatf_db"]
    assert [note.split("; ")[-1] for note in rows.note] == ["", "", *[notes.FLOOR_NOTE] * 2]
    assert not table[table.metric == "sinr_db"].note.any()


@pytest.mark.parametrize("seed", range(1, 9))
def test_a_mean_that_rare_blocks_decide_is_noted(tmp_path, seed):
    system = one_cell(tmp_path, [-60, -90, -120], snr_db=130, antennas=32, uplink_symbols=32)
    table = simulate(system, ["sp-joint"], seed=seed, blocks=200)
    assert notes.RARE_NOTE in row(table, "sinr_uatf_db").note
    assert row(table, "rate_uatf").note == f"{notes.DECISION_NOTE}; {notes.RARE_NOTE}"


def test_one_placement_and_no_contamination_are_noted():
    methods = ["tp-ls", {"method": "tp-ls", "pilot_reuse": 3}, "sp-ls"]
    table = simulate({"placement": "uniform"}, methods, drops=1, blocks=50)
    both = f"{notes.PLACEMENT_NOTE}; {notes.UNCONTAMINATED_NOTE}"
    found = [row(table, "sinr_db", i).note for i in range(3)]
    assert found == [notes.PLACEMENT_NOTE, both, notes.PLACEMENT_NOTE]
    table = simulate({"cells": 19}, methods, drops=2, blocks=20)
    assert not table[table.metric == "sinr_db"].note.any()


@pytest.mark.parametrize(
    ("name", "samples"),
    [
        ("quickstart", {"blocks": 200}),
        ("fig3", {"blocks": 30}),
        ("fig4", {"drops": 40}),
        ("fig5", {"drops": 20}),
        ("fig6", {"blocks": 20}),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_ordinary_sweeps_raise_no_alarm(name, samples):
    table = spsim.simulate(name, set=samples)
    # One block a drop puts a mean rate 1 to 5% high, which has a note. Fig. 5 shows only the BER.
    table = table[(table.blocks > 1) | (table.metric == "ber")]
    found = {n for each in table.note for n in each.split("; ")}
    assert {n for n in found if not n.startswith("no errors")} <= {"", notes.DECISION_NOTE}
