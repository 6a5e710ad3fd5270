"""Layouts, wrap-around and the models of fading."""

import numpy as np
import pandas as pd
import pytest
from same_draws import Drawn

import spsim
from spsim.engine.shard import Shard, run_shard
from spsim.model.network.cells import Layout
from spsim.model.network.drops import draw_drops
from spsim.model.settings import Settings
from spsim.sweep.load import load_sweep

import reference
import reference_wide
from helpers import EXAMPLES, GMI, SMALL, row, simulate, value

TILINGS = [("hex", n) for n in (1, 3, 4, 7, 12, 19, 21, 36, 37, 127)]
TILINGS += [("square", n) for n in (1, 4, 9, 16, 121)]
CHANNELS = [
    {"fading": "scattering"},
    {"fading": "scattering", "angle_spread_deg": 60, "rician_k_db": 3},
    {"rician_k_db": 0, "antenna_spacing": 1.5},
]


@pytest.mark.parametrize(("layout", "cells"), TILINGS)
def test_under_wrap_around_every_station_hears_the_same(layout, cells):
    s = Settings(layout=layout, cells=cells, wrap_around=True, placement="ring", users=3)
    gains = draw_drops(s, 1, range(1), cells).gains[0]
    for reuse in Layout.of(s).patterns:
        groups = np.repeat(Layout.of(s).reuse_groups(reuse), 3)
        heard = [np.sort(gains[j, groups == groups[3 * j]]) for j in range(cells)]
        np.testing.assert_allclose(heard, [heard[0]] * cells, rtol=1e-9)
        assert len(heard[0]) == 3 * cells // reuse


def test_wrapped_cells_have_the_same_statistics_and_open_ones_do_not():
    system = SMALL | {"cells": 9, "layout": "square", "measured_cells": 9, "fading": "scattering"}
    grid = {"wrap_around": [True, False]}
    users = simulate(
        system | {"antennas": 8}, ["tp"], grid=grid, per_user=True, drops=100, blocks=2
    )
    for wrapped, rows in users.groupby("wrap_around"):
        cells = rows.groupby("cell").sinr_db
        assert (abs(cells.mean() - rows.sinr_db.mean()) < 3.5 * cells.sem()).all() == wrapped


def test_wrapped_gains_and_angles_are_those_of_the_nearest_image():
    system = {"layout": "square", "cells": 16, "wrap_around": True, "fading": "scattering"}
    drawn, side = Drawn(system | {"antennas": 2}), 4000 * 2**0.5
    stations = 1000 * Layout.of(drawn.settings).stations
    ways = np.repeat(stations, 5) + drawn.drops.offsets[0] - stations[:, None]
    ways = ((ways.view(float) + side / 2) % side - side / 2).view(complex)
    np.testing.assert_allclose(drawn.gains, (1000 / abs(ways)) ** 3)
    np.testing.assert_allclose(drawn.angles, np.angle(ways))


@pytest.mark.parametrize(
    ("system", "words"),
    [
        ({"layout": "square", "cells": 7}, "9"),
        ({"wrap_around": True, "cells": 8}, "7, 9, 12"),
        ({"wrap_around": True, "pilot_reuse": 3}, "12"),
        ({"layout": "square", "cells": 9, "pilot_reuse": 3}, "pilot_reuse"),
        ({"fading": "scattering", "antennas": 10_000}, "GiB|MiB"),
        ({"fading": "scattering", "gains": EXAMPLES / "gains-3x2.csv"}, "angle_deg"),
    ],
)
def test_what_cannot_be_is_refused(system, words):
    with pytest.raises(spsim.SweepError, match=words):
        simulate(system, ["tp"])


@pytest.mark.parametrize("channel", CHANNELS, ids=str)
def test_sample_covariances_converge_to_r(channel):
    # The ring's users lie along the array's axis and across it.
    system = {"cells": 1, "users": 4, "placement": "ring", "antennas": 12, "uplink_symbols": 8}
    drawn = Drawn(system | channel)
    expected = reference_wide.Channel(reference.parameters(**system | channel), drawn.angles[0])
    h = drawn.fading(0, range(40_000))[0]
    for count in (400, 40_000):
        found = np.einsum("bmn,bkn->nmk", h[:count], h[:count].conj()) / count
        assert abs(found - expected.covariances).max() < 4 / count**0.5
    assert abs(h.mean(axis=0)).max() < 0.02  # the line of sight has a random phase
    r = expected.covariances
    overlaps = np.einsum("imk,jkm->ij", r, r).real / 12
    np.testing.assert_allclose(drawn.channels[0].covariances.overlaps(), overlaps, atol=1e-9)


def test_the_prediction_with_overlaps_is_near_the_simulation():
    system = {"fading": "scattering", "modulation": "gaussian"}
    users = simulate(system, ["tp", "sp", "hybrid"], per_user=True, drops=1, blocks=3000)
    # The prediction leaves out that the signal's mean power is 1 + tr(R²)/(Mb)² times its own.
    own = np.diagonal(Drawn(system).channels[0].covariances.overlaps())[:5]
    gain = 10 * np.log10(1 + np.tile(own, 3) / 100)
    assert abs(users.sinr_db - users.theory_sinr_db - gain).max() < 0.35


def test_closed_forms_are_left_out_where_they_do_not_apply():
    def closed_forms(channel, method):
        found = set(simulate(SMALL | channel, [method], drops=2, blocks=2).metric)
        return found & {"theory_sinr_db", "limit_sinr_db"}

    assert closed_forms(CHANNELS[0], "tp") == {"theory_sinr_db"}
    assert not closed_forms(CHANNELS[0], "sp-iterative")
    assert not closed_forms(CHANNELS[2], "tp")
    assert not closed_forms({}, {"method": "tp", "estimator": "mmse"})


WIDE = SMALL | {"downlink_snr_db": 3, "payload_bits": 12, "modulation": "16-qam"}
METHODS = [
    {"method": "tp", "estimator": "mmse"},
    {"method": "sp", "estimator": "mmse", "combiner": "mmse", "precoder": "mmse"},
    {"method": "hybrid", "partition": "max-rate", "combiner": "zf", "precoder": "zf"},
    {"method": "tp-evd"},
    {"method": "sp-joint", "turbo": True},
]


@pytest.mark.parametrize("channel", [{}, *CHANNELS[:2]], ids=str)
@pytest.mark.parametrize("drops", [1, 3])
def test_results_depend_on_neither_shards_nor_other_methods(channel, drops):
    sweep = {"system": WIDE | channel, "methods": METHODS, "samples": {"drops": drops}}
    methods, units = load_sweep(sweep).points[0].methods, range(3 if drops > 1 else 40)
    size = {"blocks": 20} if drops > 1 else {"drop": 0}

    def tallies(methods, units):
        return run_shard(Shard(methods=methods, seed=1, units=units, **size)).tallies

    for method, whole in zip(methods, tallies(methods, units), strict=True):
        (first,), (second,) = tallies((method,), units[:1]), tallies((method,), units[1:])
        np.testing.assert_equal((first + second).sums.total(), whole.sums.total())


PLUGIN = """
import numpy as np
import spsim

@spsim.fading("rays")
def rays(link, *, width_deg=10.0):
    nodes = np.linspace(-8, 8, 400)
    a = link.steering(link.angle_deg + width_deg * nodes)
    return 7 * (a.T * np.exp(-nodes**2 / 2)) @ a.conj()

@spsim.fading("crooked")
def crooked(link):
    return np.triu(np.ones((link.antennas, link.antennas)))

@spsim.receiver("mine", frame="tp")
def mine(block):
    tau, own, r = block.pilot_symbols, block.own, block.covariances
    z = block.received @ block.pilots[own].conj().T / tau
    sharing = abs(block.pilots[own].conj() @ block.pilots.T) > 0.5
    psi = np.tensordot(sharing, r, 1) + block.noise_power / tau * np.eye(block.antennas)
    h = (r[own] @ np.linalg.solve(psi, z.T[..., None]))[..., 0].T
    return h.conj().T @ block.received[:, tau:] / (abs(h) ** 2).sum(axis=0)[:, None], h

@spsim.receiver("blind", frame="tp")
def blind(block):
    return mine(block)[0]

@spsim.strategy("most-alike")
def most_alike(drop):
    assert drop.angle_deg.shape == drop.gains.shape
    score = drop.overlaps[0].sum(axis=1).reshape(drop.shape)
    return score == score.max()
"""


@pytest.fixture
def plugin(tmp_path):
    (tmp_path / "own.py").write_text(PLUGIN)
    return {"plugins": [tmp_path / "own.py"]}


@pytest.mark.parametrize("sight", [{}, {"rician_k_db": 3}])
def test_a_plug_in_of_the_same_covariances_gives_what_scattering_gives(plugin, sight):
    system = SMALL | sight | {"placement": "ring", "estimator": "mmse", "combiner": "mmse"}
    grid = {"fading": ["scattering", "rays"]}
    table = simulate(system, ["tp"], grid=grid, more=plugin | GMI, blocks=2000)
    for metric in ("nmse_db", "rate_gmi", "ber"):
        first, second = table[table.metric == metric].itertuples()
        assert abs(first.value - second.value) < 1.5 * (first.high - first.low)


@pytest.mark.parametrize("channel", [{}, {"fading": "rays"}, *CHANNELS], ids=str)
def test_a_receiver_plug_in_gets_the_covariances(plugin, channel):
    methods = ["mine", {"method": "tp", "estimator": "mmse"}]
    system = SMALL | channel | {"downlink_snr_db": 0}
    table = simulate(system, methods, more=plugin, drops=2, blocks=20)
    for metric in ("nmse_db", "sinr_uatf_db", "sinr_dl_db"):
        assert value(table, metric, 0) == pytest.approx(value(table, metric, 1), abs=1e-3)
    assert value(table, "rate_gmi") == pytest.approx(value(table, "rate_gmi", 1), rel=0.2)


def test_a_strategy_reads_the_overlaps(plugin):
    methods = [{"method": "hybrid", "partition": "most-alike"}]
    table = simulate(SMALL | CHANNELS[0], methods, more=plugin, drops=3, blocks=2)
    assert row(table, "sp_share").value == pytest.approx(1 / 6)


def test_plug_ins_that_cannot_serve_are_named_before_any_work(plugin):
    with pytest.raises((spsim.SweepError, spsim.LaunchError), match="not Hermitian"):
        simulate(SMALL | {"fading": "crooked"}, ["tp"], more=plugin)
    with pytest.raises(spsim.SweepError, match=r"return \(symbols, estimates\)"):
        simulate(SMALL | {"downlink_snr_db": 0}, ["blind"], more=plugin)


def test_a_search_with_overlaps_predicts_more_than_one_on_gains():
    system = {"fading": "scattering", "antennas": 32, "measured_cells": 7, "partition": "max-rate"}
    methods = [{"method": "hybrid", "use_overlaps": each} for each in (True, False)]
    users = simulate(system, methods, per_user=True, drops=8, blocks=1)
    rates = pd.Series(np.log2(1 + 10 ** (users.theory_sinr_db / 10))).groupby(users.method).sum()
    assert rates["0"] > rates["1"]
