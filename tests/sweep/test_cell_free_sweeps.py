"""Cell-free sweeps as users write them: defaults, refusals, plug-ins, tables and maps."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import spsim
from spsim.engine.shard import Shard, run_shard
from spsim.errors import SweepError
from spsim.model.cell_free.table import read_gains
from spsim.results.report.charts.clusters import cluster_map
from spsim.results.report.style import LineStyle
from spsim.sweep.data_files import readings
from spsim.sweep.load import load_sweep
from spsim.sweep.resolved import resolved_files

from helpers import EXAMPLES, GMI, save_v7_3, simulate

CSV = EXAMPLES / "cell-free-gains.csv"
FREE = {"layout": "cell-free"}
SMALL = FREE | {"stations": 9, "users": 5, "uplink_symbols": 12, "pilot_symbols": 3, "area_m": 300}
TABLE = FREE | {"gains": CSV, "antennas": 2, "uplink_symbols": 12, "pilot_symbols": 3}
PLUGINS = """
import numpy as np
import spsim

@spsim.strategy("weakest")
def weakest(drop):
    assert drop.gains.shape == drop.distance_m.shape == drop.angle_deg.shape == (9, 5)
    assert drop.overlaps.shape == (9, 5, 5)
    return drop.gains.sum(axis=0) == drop.gains.sum(axis=0).min()

@spsim.pilots("last")
def last(drop):
    return np.full(drop.shape, drop.pilot_count - 1)

@spsim.powers("level")
def level(drop):
    return drop.gains.sum(axis=0).min() / drop.gains.sum(axis=0)

@spsim.powers("by-link")
def by_link(drop):
    return np.ones(drop.gains.shape)

@spsim.impairment("untouched")
def untouched(block):
    assert block.received.shape == (4, 12)
    np.testing.assert_allclose(np.einsum("naa->n", block.covariances) / 4, block.gains)
    return block.received

@spsim.impairment("one-bit")
def one_bit(block):
    level = np.sqrt((block.gains.sum() + block.noise_power) / 2)
    return level * (np.sign(block.received.real) + 1j * np.sign(block.received.imag))

@spsim.impairment("turned")
def turned(block):
    return block.received * np.exp(1j * np.arange(12).clip(2, 3))

@spsim.receiver("mine", frame="tp")
def mine(block):
    return block.received[block.own, block.pilot_symbols :]
"""


@pytest.fixture(scope="module")
def plugins(tmp_path_factory):
    (path := tmp_path_factory.mktemp("plugins") / "own.py").write_text(PLUGINS)
    return {"plugins": [str(path)]}


def settings(system, method="tp"):
    return load_sweep({"system": system, "methods": [method]}).points[0].methods[0]


def test_the_layout_alone_gives_the_books_network():
    s = settings(FREE, "hybrid")
    assert (s.stations, s.antennas, s.users, s.area_m, s.uplink_symbols) == (100, 4, 40, 1000, 200)
    assert (s.path_loss, s.shadowing_db, s.tx_power_dbm) == ("microcell", 4, 20)
    assert (s.power_control, s.pilot_symbols, s.serving) == ("none", 10, "all")
    assert (s.partition, s.sp_users, s.processing) == ("contaminated", 1, "central")
    assert s.snr_db == pytest.approx(114, abs=0.02)
    assert settings(FREE | {"snr_db": 100}).snr_db == 100
    s = settings(TABLE)
    assert (s.stations, s.users, s.snr_db, s.tx_power_dbm) == (8, 6, 10, None)


@pytest.mark.parametrize(
    ("changes", "method", "remedy"),
    [
        ({"cells": 7}, "tp", "set stations instead"),
        ({"measured_cells": 1}, "tp", "cover all its users"),
        ({"managed_cells": 1}, "hybrid", "set sp_users instead"),
        ({"cell_radius_m": 100}, "tp", "with area_m instead"),
        ({}, {"method": "tp", "pilot_reuse": 3}, "set pilot_symbols instead"),
        ({"sp_reuse": 1}, "sp", "set sp_pilot_count instead"),
        ({"placement": "ring"}, "tp", "no rings"),
        ({"wrap_around": False}, "tp", "always wraps"),
        ({"path_loss": "exponent", "snr_db": 0}, "tp", "use one of microcell"),
        ({"combiner": "zf"}, "tp", "use mmse or p-mmse"),
        ({"sp_pilots": "block-diagonal"}, "sp", "use dft"),
        ({"sp_data": "avoid-cell"}, "sp", "use avoid-own"),
        ({"sp_data": "avoid-own", "processing": "local"}, "sp", "only processing: central"),
        ({"fading": "file"}, "tp", "takes no channel file"),
        ({"subcarriers": 12}, "tp", "OFDM grid"),
        ({"uplink_symbols": 10}, "tp", "lower pilot_symbols"),
        ({"sp_pilot_count": 191}, "hybrid", "don't fit in 190 data symbols"),
        ({"serving": 101}, "tp", "lower serving"),
        ({"sp_users": 41}, "hybrid", "lower sp_users"),
        ({"partition": "greedy"}, "hybrid", "use contaminated, random, all-tp"),
        ({"powers": "max-min"}, "tp", "use power_control"),
        ({}, "tp-evd", "use tp, sp or hybrid"),
        ({}, "sp-iterative", "use tp, sp or hybrid"),
        ({}, "sp-joint", "use tp, sp or hybrid"),
        ({}, "mine", "use tp, sp or hybrid"),
        ({"downlink_snr_db": 10}, "tp", "no downlink"),
        ({"stations": 2000, "processing": "local"}, "tp", "set serving to a small number"),
        ({"gains": CSV, "stations": 6}, "tp", "has 8, not 6"),
        ({"gains": EXAMPLES / "gains-3x2.csv"}, "tp", "remove that column"),
        ({"layout": "hex", "gains": CSV}, "tp", "or set layout: cell-free"),
        ({"layout": "hex", "stations": 7}, "tp", "set cells instead"),
        ({"layout": "hex", "area_m": 7}, "tp", "set cell_radius_m instead"),
        ({"layout": "hex"}, {"method": "tp", "serving": 2}, "or set layout: cell-free"),
        ({"layout": "hex", "combiner": "p-mmse"}, "tp", "use mmse"),
        ({"layout": "hex", "partition": "contaminated"}, "hybrid", "use greedy"),
    ],
)
def test_what_belongs_to_the_other_layout_is_refused(changes, method, remedy, plugins):
    with pytest.raises(SweepError, match=remedy):
        load_sweep({"system": FREE | changes, "methods": [method]} | plugins)


@pytest.mark.parametrize("system", [SMALL, TABLE | {"serving": 2}, SMALL | {"array": "2x2"}])
def test_a_stored_sweep_means_the_same(system, tmp_path):
    sweep = load_sweep({"system": system, "methods": ["tp", "sp", "hybrid"]})
    for name, content in resolved_files(sweep).items():
        (tmp_path / name).write_bytes(content)
    again = load_sweep(tmp_path / "sweep.yaml")
    assert again.points[0].methods == sweep.points[0].methods
    assert again.notes == sweep.notes


def test_plugins_choose_one_value_for_each_user(plugins):
    method = {"method": "hybrid", "partition": "weakest", "pilot_assignment": "last"}
    methods = [method | {"powers": "level"}, method | {"power_control": "inversion"}]
    system = SMALL | {"fading": "scattering"}
    users = simulate(system, methods, more=plugins, drops=2, blocks=20, per_user=True)
    for _, drop in users.groupby(["method", "drop"]):
        assert drop.sp.tolist() == (drop.gain_db == drop.gain_db.min()).tolist()
        assert drop.pilot.tolist() == np.where(drop.sp, 11, 2).tolist()
        np.testing.assert_allclose(drop.gain_db + drop.power_db, drop.gain_db.min(), atol=1e-4)
    np.testing.assert_allclose(*users.rate_uatf.to_numpy().reshape(2, -1), rtol=1e-4)
    with pytest.raises(spsim.LaunchError, match=r"powers 'by-link'.*\[user\]"):
        simulate(SMALL, [{"method": "tp", "powers": "by-link"}], more=plugins, drops=1, blocks=1)


def test_random_pilots_and_partitions_keep_their_counts():
    methods = [
        {"method": "tp", "pilot_assignment": "random"},
        {"method": "hybrid", "partition": "random", "random_share": 0.6, "sp_pilot_count": 2},
        {"method": "hybrid", "partition": "all-tp"},
    ]
    users = simulate(SMALL, methods, drops=6, blocks=1, per_user=True)
    shuffled, split, plain = users.pilot.to_numpy().reshape(3, 6, 5)
    assert (np.sort(shuffled) == [0, 0, 1, 1, 2]).all()
    assert (np.sort(split) == [0, 1, 3, 3, 4]).all()
    assert min(len(np.unique(each, axis=0)) for each in (shuffled, split)) > 1
    assert (plain == [0, 1, 2, 0, 1]).all()


def test_an_impairment_acts_at_each_station(plugins):
    system = SMALL | {"fading": "scattering", "combiner": "mmse", "estimator": "mmse"}
    methods = [{"method": "sp", "sp_data": "avoid-own"}]
    methods += [methods[0] | {"impairment": name} for name in ("untouched", "one-bit")]
    users = simulate(system, methods, more=plugins, drops=1, blocks=20, per_user=True)
    clean, untouched, coarse = users.rate_uatf.to_numpy().reshape(3, -1)
    np.testing.assert_allclose(untouched, clean, rtol=1e-3)
    assert 0 < coarse.mean() < 0.8 * clean.mean()


def test_local_weights_are_learned_through_the_impairment(plugins):
    """The data is turned against the pilots, which only weights that have seen it can undo."""
    system = SMALL | {"processing": "local", "stations": 2}
    methods = ["tp", {"method": "tp", "impairment": "turned"}]
    users = simulate(system, methods, more=plugins | GMI, drops=1, blocks=20, per_user=True)
    np.testing.assert_allclose(*users.rate_gmi.to_numpy().reshape(2, -1), atol=1e-3)


@pytest.mark.parametrize("fading", ["iid", "scattering"])
def test_training_blocks_stack_the_stations(fading):
    system = TABLE | {"fading": fading, "snr_db": 60}
    sweep = {"system": system, "methods": ["sp"], "samples": {"blocks": 1000}}
    (batch,) = spsim.blocks(sweep, size=1000)
    assert batch.received.shape == (1000, 16, 12)
    np.testing.assert_allclose(batch.received, batch.channels @ batch.sent, atol=0.01)
    measured = np.einsum("ban,bcn->nac", batch.channels, batch.channels.conj()) / 1000
    scale = np.repeat(read_gains(CSV).gains[0, :, 0].T, 2, axis=1) ** 0.5
    assert abs((measured - batch.covariances[0]) / scale[:, :, None] / scale[:, None]).max() < 0.15


def test_no_result_depends_on_the_shards():
    methods = ["tp", {"method": "hybrid", "processing": "local", "serving": 3}]
    sweep = load_sweep({"system": SMALL | {"combiner": "p-mmse"}, "methods": methods} | GMI)
    every = sweep.points[0].methods

    def sums(methods, *parts):
        shards = (Shard(methods=methods, seed=1, units=each, drop=1) for each in parts)
        first, *rest = (run_shard(shard).tallies[-1] for shard in shards)
        return sum(rest, first).sums.total()

    np.testing.assert_array_equal(sums(every, range(7)), sums(every[1:], range(2), range(2, 7)))


def test_best_tunes_clusters_and_pilots():
    tuned = {"method": "tp", "serving": {"best": [1, "all"]}, "pilot_symbols": {"best": [5, 11]}}
    table = simulate(SMALL | {"combiner": "mmse"}, [tuned], more=GMI, drops=3, blocks=4)
    assert set(table.chosen) == {"serving=all, pilot_symbols=5"}
    assert not {"sinr_db", "theory_sinr_db", "sir_rx_db", "partition_cost"} & set(table.metric)


def test_every_format_gives_the_same_table(tmp_path):
    rows, table = pd.read_csv(CSV), read_gains(CSV)
    gains, angles = (rows[name].to_numpy(float).reshape(8, 6) for name in ("gain_db", "angle_deg"))
    arrays = {"beta": np.stack([10 ** (gains / 10)] * 2), "angle_deg": np.stack([angles] * 2)}
    np.savez(tmp_path / "a.npz", **arrays)
    savemat(tmp_path / "b.mat", {name: each[0] for name, each in arrays.items()})
    save_v7_3(tmp_path / "c.mat", **arrays)
    counted = pd.concat(rows.assign(drop=d, bs=rows.bs + 1, user=rows.user + 1) for d in (1, 2))
    counted[::-1].to_csv(tmp_path / "d.csv", sep=";", decimal=",", index=False)
    for name, drops in ("a.npz", 2), ("b.mat", 1), ("c.mat", 2), ("d.csv", 2):
        found = read_gains(tmp_path / name)
        np.testing.assert_allclose(found.gains, np.repeat(table.gains, drops, axis=0))
        np.testing.assert_array_equal(found.angles[-1, :, 0], angles)
    sweep = load_sweep({"system": TABLE | {"gains": tmp_path / "a.npz"}, "methods": ["tp"]})
    assert list(readings(sweep)) == ["Read 'beta' in a.npz as 2 drops, 8 stations and 6 users."]
    assert sweep.points[0].drops == 2


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"beta": -np.ones((3, 2))}, "linear, not in dB"),
        ({"gainOverNoisedB": np.ones((3, 2))}, "is in dB"),
        ({"beta": np.ones((2, 3, 3, 2))}, r"needs β\[bs, user\]"),
        ({"beta": np.ones((3, 2), complex)}, "must be real gains"),
        ({"beta": np.ones((3, 2)) * [1, 0]}, "user 1 of drop 0 .* gain of 0 to every station"),
        ({"beta": np.ones((3, 2)), "angle_deg": np.ones((2, 3))}, "angle_deg has the shape"),
    ],
)
def test_a_bad_table_is_refused(arrays, message, tmp_path):
    savemat(tmp_path / "bad.mat", arrays)
    with pytest.raises(ValueError, match=message):
        read_gains(tmp_path / "bad.mat")


def test_a_table_that_may_be_transposed_gets_a_note(tmp_path):
    np.save(tmp_path / "wide.npy", np.ones((2, 5)))
    assert "more users than stations" in read_gains(tmp_path / "wide.npy").notes[0]
    assert not read_gains(tmp_path / "wide.npy", users=5).notes


def test_the_map_joins_users_to_their_stations_across_the_edge():
    details = {"offsets": np.array([400 + 0j, 100j]), "stations": np.array([-450 + 0j, 0])}
    details |= {"serves": np.array([[1, 0], [1, 1]]), "master": np.array([0, 1])}
    details["mask"] = np.array([False, True])
    chart = cluster_map(details, 1000, LineStyle("#000000"), LineStyle("#FFFFFF"))
    drawn = {each.label: each.x + 1j * each.y for each in chart.series}
    lines = drawn["serving station"].reshape(-1, 3)[:, :2]
    np.testing.assert_allclose(lines, [[0.4, 0.5], [0.4, 0], [0.1j, 0], [-0.45, -0.5]])
    assert (drawn["TP user"].tolist(), drawn["SP user"].tolist()) == ([0.4], [0.1j])
