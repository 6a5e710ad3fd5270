"""Channel samples from a file."""

import runpy
import shutil

import numpy as np
import pandas as pd
import pytest
from same_draws import Drawn
from scipy.io import savemat

import spsim

import reference
from helpers import EXAMPLES, GMI, ROOT, SMALL, octave, row, save_v7_3, simulate, value

SYSTEM = SMALL | {"fading": "scattering", "antennas": 8, "power_control": "none"}
READ = {"uplink_symbols": 16, "power_control": "none"}
METHODS = ["tp", "sp", "hybrid", {"method": "tp", "combiner": "mmse"}, "tp-evd", "sp-joint"]


def samples(drops=2, blocks=20):
    """Those of the model itself, H[drop, block, bs, antenna, cell, user]."""
    every = [Drawn(SYSTEM, drop=drop) for drop in range(drops)]
    h = [[d.fading(j, range(blocks))[0] * d.gains[j] ** 0.5 for j in range(3)] for d in every]
    return np.array(h).swapaxes(1, 2).reshape(drops, blocks, 3, 8, 3, 2).astype(np.complex64, "C")


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("spsim.model.network.channel_file.cache_home", lambda: tmp_path)


def from_file(h, methods=("tp",), system=None, **more):
    np.save("h.npy", h)
    return simulate(READ | {"channels": "h.npy"} | (system or {}), methods, **more)


@pytest.mark.parametrize("control", ["none", "inversion"])
def test_the_models_own_samples_give_the_models_results(control):
    system = {"power_control": control, "downlink_snr_db": 5}
    model = simulate(SYSTEM | system, METHODS, drops=1, blocks=1500)
    read = from_file(samples(1, 1500), METHODS, system)
    for method in range(len(METHODS)):
        for metric in ("sinr_uatf_db", "sinr_dl_db", "nmse_db", "ber"):
            ours, theirs = row(read, metric, method), row(model, metric, method)
            assert abs(ours.value - theirs.value) < theirs.high - theirs.low, (method, metric)
    assert not read.metric.str.contains("theory|limit").any()


SAVERS = {
    "fortran.npy": lambda path, h: np.save(path, np.asfortranarray(h)),
    "double.npy": lambda path, h: np.save(path, h.astype(complex)),
    "big-endian.npy": lambda path, h: np.save(path, h.astype(">c8")),
    "v5.mat": lambda path, h: savemat(path, {"H": h, "fc": 3.5e9}),
    "v7.mat": lambda path, h: savemat(path, {"anything": h.astype(complex)}, do_compression=True),
    "v7.3.mat": lambda path, h: save_v7_3(path, H=h.astype(complex)),
}


@pytest.mark.parametrize("name", SAVERS)
@pytest.mark.parametrize("part", [np.s_[:], np.s_[:, :, :1, :, :1, :1]], ids=["all", "one user"])
def test_every_kind_of_file_gives_the_same_table(name, part):
    h = samples()[part]
    SAVERS[name](name, np.squeeze(h, (4, 5)) if h.shape[5] == 1 and "mat" in name else h)
    pd.testing.assert_frame_equal(simulate(READ | {"channels": name}, ["tp"]), from_file(h))


def test_the_lines_for_quadriga_in_octave(tmp_path):
    h = samples(1, 4)
    savemat("paths.mat", {"given": h[0]})
    octave(
        "load paths.mat; [B, L, M, ~, K] = size(given);"
        "for j = 1:L, for l = 1:L, for k = 1:K,"
        "  coeff = reshape(given(:, j, :, l, k)(:, :).', M, 1, 1, B);"
        "  H(1, :, j, :, l, k) = reshape(sum(coeff, 3), M, B).';"
        "end, end, end; save -v7 H.mat H",
        tmp_path,
    )
    pd.testing.assert_frame_equal(simulate(READ | {"channels": "H.mat"}, ["tp"]), from_file(h))


def test_antennas_takes_the_first_and_outer_stations_may_be_missing():
    h = samples()
    whole = from_file(h, system={"antennas": 5})
    pd.testing.assert_frame_equal(whole, from_file(h[:, :, :1, :5]), rtol=1e-5)


def test_blocks_past_the_files_do_not_narrow_the_interval():
    h = samples(1, 30)
    few, many = (row(from_file(h, more=GMI, blocks=n), "rate_gmi") for n in (300, 6000))
    assert many.high - many.low > 0.7 * (few.high - few.low)
    assert value(from_file(h, more=GMI, blocks=6000), "bits") == 6000 * 2 * 14 * 2


def spoilt(h):
    h[1, 2, 0, 3, 1, 0] = np.nan
    return h


@pytest.mark.parametrize(
    ("change", "system", "words"),
    [
        (lambda h: h[0], {}, r"shape \(20, 3, 8, 3, 2\).*H\[drop, block, bs, antenna, cell, user"),
        (
            lambda h: h.swapaxes(2, 3),
            {},
            r"shape \(2, 20, 8, 3, 3, 2\).*bs and antenna were swapped",
        ),
        (lambda h: h.swapaxes(4, 5), {}, "order of the axes"),
        (abs, {}, "holds float32, so save the complex"),
        (spoilt, {}, "NaN or infinity at drop 1, block 2, bs 0, antenna 3, cell 1, user 0"),
        (np.zeros_like, {}, "no path to its own station"),
        (np.asarray, {"antennas": 9}, "8 antennas at most"),
        (np.asarray, {"estimator": "mmse"}, "covariances"),
        (np.asarray, {"rician_k_db": 3}, "remove this key"),
        (lambda h: h[:, :, :1], {"downlink_snr_db": 0}, "1 of the 3 stations"),
        (lambda h: h[:, :, :1], {"power_control": "inversion"}, "power_control: none"),
    ],
)
def test_bad_files_are_refused_with_the_cause(change, system, words):
    with pytest.raises(spsim.SweepError, match=words):
        from_file(change(samples()), system=system)


def test_a_file_that_is_cut_short_is_refused(tmp_path):
    np.save(
        "h.npy", reference.gaussians(np.random.default_rng(1), 8, 80).reshape(1, 80, 1, 8, 1, 1)
    )
    (tmp_path / "h.npy").write_bytes((tmp_path / "h.npy").read_bytes()[:-100])
    with pytest.raises(spsim.SweepError, match=r"h\.npy"):
        simulate({"channels": "h.npy"}, ["tp"])


def test_the_example(tmp_path):
    for name in ("make_channels.py", "channel-file.yaml"):
        shutil.copy(EXAMPLES / name, tmp_path)
    runpy.run_path("make_channels.py")
    table = spsim.simulate("channel-file.yaml", set={"drops": 4})
    for _, rows in table[table.metric == "rate_gmi"].groupby("method"):
        assert rows.value.is_monotonic_increasing and rows.value.min() > 0


def test_the_lines_for_sionna():
    h, page = samples(), (ROOT / "docs/files.md").read_text()
    theirs = np.einsum("dbjmn->djmnb", h.reshape(2, 20, 3, 8, 6))[:, :, :, :, None, None]
    exec(
        page.split("```python")[1].split("```")[0], {"np": np, "h": theirs, "cells": 3, "users": 2}
    )
    np.testing.assert_array_equal(np.load("H.npy"), h)
