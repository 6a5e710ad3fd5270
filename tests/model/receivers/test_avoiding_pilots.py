"""Frames whose data avoids pilots, against a literal reference and against what must hold."""

from unittest import mock

import numpy as np
import pytest
import reference_bins
from hypothesis import given, settings
from hypothesis import strategies as st
from same_draws import Drawn

import spsim
from spsim.engine.stats.gmi import FIRST_FITTING_BLOCK

import reference
import reference_wide
from helpers import ANGLED, GMI, SMALL, row, simulate, value

OWN = {"method": "sp", "sp_data": "avoid-own"}
CELL = {"method": "sp", "sp_data": "avoid-cell"}
HYBRID = {"method": "hybrid", "sp_data": "avoid-own", "partition": "random", "pilot_symbols": 3}
HYBRID |= {"pilot_boost_db": 4, "sp_power": 2}
FRAMES = [OWN, OWN | {"sp_pilot_count": 3}, CELL | {"sp_pilot_count": 3}, HYBRID]
BASE = {"cells": 3, "users": 2, "measured_cells": 3, "managed_cells": 3, "uplink_symbols": 9}
BASE |= {"data_fraction": 0.3, "modulation": "gaussian", "power_control": "none"}


def check(system, methods, seed=1):
    system, count = BASE | system, (BASE | system)["uplink_symbols"]
    with mock.patch("spsim.engine.stats.gmi._MOST_GROWTH", 1):  # the reference fits on 16 blocks
        users = simulate(system, methods, seed=seed, more=GMI, per_user=True, drops=1, blocks=4)
    drawn = Drawn(system, seed)
    draws = drawn.blocks(FIRST_FITTING_BLOCK + np.arange(16)), drawn.blocks(range(4))
    for label, method in enumerate(methods):
        p = reference.parameters(**{"pilot_boost_db": 0} | system | method)
        ours = users[(users.method == str(label)) & (users.cell == 1)]
        sent = users[users.method == str(label)]
        frame = reference_bins.Frame(p, sent.pilot.to_numpy(), sent.sp.to_numpy())
        b, own = drawn.gains[1] * frame.power, list(range(p.users, 2 * p.users))
        r = b[:, None, None] * np.eye(p.antennas, dtype=complex)
        if p.estimator == "mmse" and drawn.angles:
            r = b[:, None, None] * reference_wide.Channel(p, drawn.angles[1]).covariances

        def block(x, fading, p=p, frame=frame, b=b, r=r, own=own):
            h, noise = fading[1][0] * np.sqrt(b), fading[1][1] * 10 ** (-p.snr_db / 20)
            y = h @ (frame.pilots + frame.data * x) + noise
            soft, e, estimates = reference_bins.receive(p, frame, r, h, y, own)
            missed = (abs(h - estimates) ** 2).mean(axis=0) / b
            return x[own] * np.isfinite(e), soft, e, missed[own]

        fitting, scored = (
            [*map(np.array, zip(*(block(*b) for b in d), strict=True))] for d in draws
        )
        rate = reference_bins.gaussian_gmi(fitting[:3], scored[:3]) / (2 * count)
        np.testing.assert_allclose(ours.rate_gmi, rate, atol=2e-3, err_msg=str(method))
        if p.estimator != "perfect":
            np.testing.assert_allclose(ours.nmse_db, 10 * np.log10(scored[3].mean(0)), atol=5e-3)


@pytest.mark.parametrize("estimator", ["ls", "mmse", "perfect"])
@pytest.mark.parametrize(
    "system", [{"antennas": 5}, {"antennas": 8, "fading": "scattering"}], ids=str
)
def test_every_estimator_and_combiner_on_the_same_draws(system, estimator):
    methods = [frame | {"combiner": name} for frame in FRAMES for name in ("mr", "zf", "mmse")]
    check(system | {"estimator": estimator}, methods)


@settings(max_examples=20)
@given(
    seed=st.integers(0, 1000),
    frame=st.sampled_from(FRAMES),
    combiner=st.sampled_from(["mr", "zf", "mmse"]),
    estimator=st.sampled_from(["ls", "mmse", "perfect"]),
    snr_db=st.sampled_from([-20, 10, 60]),
    fraction=st.sampled_from([0.01, 0.5, 0.99]),
    symbols=st.integers(6, 12),
)
def test_any_frame_on_the_same_draws(seed, frame, combiner, estimator, snr_db, fraction, symbols):
    system = {"antennas": 7, "rician_k_db": 0, "snr_db": snr_db, "uplink_symbols": symbols}
    method = {"combiner": combiner, "estimator": estimator, "data_fraction": fraction}
    check(system, [frame | method], seed)


PAGE = ANGLED | {"uplink_symbols": 20, "coherence_symbols": 20, "snr_db": 10, "data_fraction": 0.2}
PAGE |= {"estimator": "mmse", "combiner": "mmse"}
FIRST_USERS = "import spsim\n@spsim.strategy('first')\ndef first(drop): return [[1, 0]] * 3\n"
# From a separate, literal implementation: the method, and its rate in i.i.d. fading and scattering.
KNOWN = [
    ({"method": "sp"}, 1.96, 2.73),
    (OWN, 3.58, 4.74),
    (OWN | {"combiner": "zf"}, 3.83, 4.19),
    (OWN | {"combiner": "mr"}, 3.25, 3.30),
    (OWN | {"modulation": "16-qam"}, 3.05, 3.38),
    (OWN | {"sp_pilot_count": 4}, 3.74, 4.75),
    (CELL, 3.89, 4.96),
    ({"method": "hybrid", "sp_data": "avoid-own", "partition": "first"}, 3.15, 4.01),
    ({"method": "tp"}, 4.06, 4.92),
    ({"method": "tp", "pilot_symbols": 3}, 4.65, 5.34),
]


@pytest.mark.parametrize(
    ("fading", "column"), [("iid", 1), pytest.param("scattering", 2, marks=pytest.mark.slow)]
)
def test_known_rates(fading, column, tmp_path):
    (tmp_path / "first.py").write_text(FIRST_USERS)
    more, system = GMI | {"plugins": [tmp_path / "first.py"]}, PAGE | {"fading": fading}
    table = simulate(system, [each[0] for each in KNOWN], more=more, blocks=1000)
    found = [value(table, "rate_gmi", i) for i in range(len(KNOWN))]
    assert found == pytest.approx([each[column] for each in KNOWN], rel=0.02)
    boosts = [{"method": "tp", "pilot_boost_db": boost} for boost in (0, 5)]
    table = simulate(system | {"snr_db": -10}, boosts, more=GMI, blocks=2000)
    expected = [1.05, 1.31] if fading == "iid" else [1.40, 1.57]
    assert [value(table, "rate_gmi", i) for i in (0, 1)] == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("fading", ["iid", "scattering"])
@pytest.mark.parametrize("boost", [0.5, 1, 4])
def test_avoid_cell_on_k_pilots_is_boosted_tp(fading, boost):
    tp = {"method": "tp", "pilot_boost_db": 10 * np.log10(boost)}
    sp = CELL | {"sp_pilot_count": 2, "data_fraction": 14 / (2 * boost + 14)}
    system = SMALL | {"fading": fading, "estimator": "mmse", "combiner": "mmse", "code_rate": 0.7}
    # The two frames turn the same noise differently, so they agree only as far as that allows.
    table = simulate(system | {"modulation": "16-qam"}, [tp, sp], drops=4, blocks=300)
    assert value(table, "bits", 0) == value(table, "bits", 1)
    for metric, allowed in (("rate_gmi", 0.01), ("goodput", 0.02), ("nmse_db", 0.02)):
        assert value(table, metric, 1) == pytest.approx(value(table, metric, 0), rel=allowed)


def test_avoid_own_gains_with_antennas_where_plain_sp_loses():
    system = {"uplink_symbols": 50, "modulation": "gaussian", "data_fraction": 0.2}
    system |= {"combiner": "mmse", "sp_pilot_count": 10}
    grid = {"antennas": [16, 64, 256, 512]}
    table = simulate(system, [OWN, "sp"], grid=grid, more=GMI, drops=5, blocks=20)
    avoiding, plain = (rows for _, rows in table[table.metric == "rate_gmi"].groupby("method"))
    assert (np.diff(avoiding.value) > 0).all() and plain.value.iloc[-1] < plain.value.iloc[-2]
    # Further on, the errors that it takes for white stop that gain, and the row says so.
    assert ["understates SP" in note for note in avoiding.note] == [False, False, False, True]


@pytest.mark.slow
@pytest.mark.parametrize("method", [OWN, CELL, HYBRID | {"pilot_symbols": 6}], ids=str)
def test_a_code_below_the_gmi_decodes_and_one_above_it_fails(method):
    system = {"cells": 3, "users": 2, "placement": "ring", "antennas": 24, "uplink_symbols": 300}
    system |= {"coherence_symbols": 300, "modulation": "64-qam", "snr_db": -3, "combiner": "mmse"}
    rates = simulate(system, [method], more=GMI, per_user=True, blocks=100).rate_gmi
    coded = [method | {"code_rate": rate / 6} for rate in (0.6 * rates.min(), 1.2 * rates.max())]
    table = simulate(system, coded, blocks=100)
    assert value(table, "bler", 0) < 0.02 < 0.9 < value(table, "bler", 1)


def test_each_user_of_a_hybrid_counts_its_own_symbols():
    system = SMALL | {"snr_db": 40, "antennas": 10**6, "measured_cells": 3, "code_rate": 0.5}
    system |= {"modulation": "16-qam", "data_fraction": 0.01}
    method = HYBRID | {"pilot_symbols": 6, "combiner": "zf"}
    users = simulate(system, [method], per_user=True, drops=3, blocks=20)
    symbols = np.where(users.sp, 9, 10)
    assert set(symbols) == {9, 10}
    np.testing.assert_allclose(users.goodput, (1 - users.bler) * 2 * symbols / 32, rtol=1e-6)
    assert users.bler.mean() < 0.05
    assert value(simulate(system, [method], drops=3, blocks=20), "bits") == 80 * symbols.sum()


@pytest.mark.parametrize("seed", range(1, 7))
def test_the_joint_receiver_does_no_harm_in_a_very_short_block(seed):
    system = {"cells": 1, "users": 2, "uplink_symbols": 4, "antennas": 4, "placement": "ring"}
    system |= {"sp_data": "avoid-own", "data_fraction": 0.9, "combiner": "mmse"}
    table = simulate(system, ["sp", "sp-joint"], more=GMI, seed=seed, blocks=3000)
    assert value(table, "rate_gmi", 1) > 0.98 * value(table, "rate_gmi", 0)


@pytest.mark.slow
@settings(max_examples=25)
@given(
    cells=st.sampled_from([1, 3, 7]),
    users=st.sampled_from([2, 5]),
    spare=st.sampled_from([2, 10, 40]),
    antennas=st.sampled_from([4, 32, 300]),
    snr_db=st.sampled_from([-10, 10, 30]),
    order=st.sampled_from([4, 16, 256]),
    fraction=st.sampled_from([0.1, 0.4, 0.9]),
    frame=st.sampled_from(["avoid-own", "avoid-cell"]),
)
def test_the_joint_receiver_is_never_worse_than_its_start(
    cells, users, spare, antennas, snr_db, order, fraction, frame
):
    system = {"cells": cells, "users": users, "uplink_symbols": users + spare, "sp_data": frame}
    system |= {"antennas": antennas, "snr_db": snr_db, "modulation": f"{order}-qam"}
    methods = [{"method": "sp", "combiner": "mmse"}, "sp-joint"]
    blocks = max(30, 40_000 // (users + spare) ** 2)  # short blocks need many to resolve 2%
    system |= {"data_fraction": fraction}
    table = simulate(system, methods, more=GMI, drops=2, blocks=blocks)
    assert value(table, "rate_gmi", 1) > 0.98 * value(table, "rate_gmi", 0)


@pytest.mark.slow
def test_rounds_and_a_decoder_in_the_loop_each_gain():
    system = {"cells": 3, "users": 3, "antennas": 16, "uplink_symbols": 40, "sp_data": "avoid-own"}
    system |= {"placement": "ring", "modulation": "16-qam", "code_rate": 0.7, "data_fraction": 0.5}
    methods = [
        {"method": "sp", "combiner": "mmse"},
        "sp-joint",
        {"method": "sp-joint", "turbo": True},
    ]
    table = simulate(system, methods, blocks=200)
    assert value(table, "goodput", 0) < value(table, "goodput", 1) < value(table, "goodput", 2)


EVERY = [*(f | {"combiner": c} for f in (OWN, HYBRID) for c in ("mr", "zf", "mmse"))]
EVERY += [OWN | {"estimator": "perfect"}, CELL | {"method": "sp-joint"}]


@pytest.mark.parametrize("snr_db", [-100, 200])
def test_the_ends_of_the_snr_give_numbers(snr_db):
    table = simulate(SMALL | {"snr_db": snr_db, "downlink_snr_db": 0}, EVERY, drops=2, blocks=20)
    for method in range(len(EVERY)):
        rate = value(table, "rate_gmi", method)
        assert rate < 0.02 if snr_db < 0 else 0.3 < rate <= 1
        assert np.isfinite(value(table, "rate_dl", method))


def test_a_result_depends_on_no_other_method_and_on_no_batch():
    together = simulate(SMALL, EVERY, more=GMI, drops=3, blocks=5)
    for label, method in enumerate(EVERY):
        with mock.patch("spsim.engine.drop_batch._BATCH_BYTES", 1):
            alone = simulate(SMALL, [method], more=GMI, drops=3, blocks=5)
        assert row(alone, "rate_gmi")[3:] == row(together, "rate_gmi", label)[3:]


def test_the_genie_alone_in_a_cell_has_the_textbook_rate_and_no_nmse():
    system = {"cells": 1, "users": 1, "antennas": 4, "snr_db": 0, "modulation": "gaussian"}
    table = simulate(
        system, [{"method": "tp", "estimator": "perfect"}], more=GMI, drops=1, blocks=4000
    )
    gains = np.random.default_rng(1).gamma(4, size=10**6)
    assert value(table, "rate_gmi") == pytest.approx(0.495 * np.log2(1 + gains).mean(), rel=0.015)
    assert "nmse_db" not in set(table.metric)


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (OWN | {"method": "sp-iterative"}, "use sp-joint"),
        (CELL | {"method": "hybrid"}, "use avoid-own"),
        (OWN | {"sp_pilots": "block-diagonal"}, "sp_pilots: dft"),
        (OWN | {"sp_pilot_count": 17}, "17 SP pilots don't fit"),
        (OWN | {"sp_pilot_count": 4, "sp_reuse": 3}, "keep one"),
        ({"method": "tp", "pilot_symbols": 1}, "raise pilot_symbols to 2"),
        ({"method": "tp", "pilot_symbols": 16}, "lower pilot_symbols"),
    ],
)
def test_refusals_give_the_remedy(method, message):
    with pytest.raises(spsim.SweepError, match=message):
        simulate(SMALL, [method])
