"""The 5G NR LDPC codes, and coded links."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spsim
from spsim.model.coding.code import code_of, payloads
from spsim.model.coding.decoder import decode
from spsim.model.coding.encoder import encode
from spsim.model.coding.erasures import decodes, nearest_decodable
from spsim.model.receivers.detectors.leave_one_out import LeaveOneOutDetector
from spsim.model.receivers.estimators.soft_symbols import Beliefs, SoftSymbolEstimator

import reference_wide
from helpers import GMI, SMALL, row, simulate, value
from reference import gaussians

# Made with Sionna 2.2 (Apache-2.0).
VECTORS = json.loads(Path(__file__).with_name("ldpc-vectors.json").read_text())


@pytest.mark.parametrize("case", VECTORS, ids=lambda case: f"{case['k']}-{case['n']}")
def test_the_encoder_gives_the_bits_of_sionna(case):
    code = code_of(case["k"], case["n"], case["bits_per_symbol"])
    sent = encode(code, np.array([[*map(int, case["message"])]]))[0]
    assert "".join(map(str, sent)) == case["sent"]
    assert (code.graph, code.lifting) == (case["graph"], case["lifting"])


def decodes_clean_words(k, n, bits):
    code, messages = code_of(k, n, bits), np.random.default_rng(k).integers(2, size=(8, k))
    beliefs, solved = decode(code, 15 - 30.0 * encode(code, messages), 20)
    return solved.all() and ((beliefs[:, :k] < 0) == messages).all()


@given(
    st.integers(7, 3000), st.sampled_from([2, 4, 6, 8]), st.sampled_from([0, 1]) | st.floats(0, 1)
)
def test_every_accepted_code_decodes_its_own_words(symbols, bits, share):
    n = symbols * bits
    k = payloads(n)[int(share * (len(payloads(n)) - 1))]
    assert decodes_clean_words(k if decodes(k, n, 20) else nearest_decodable(k, n, 20), n, bits)


@pytest.mark.parametrize(
    ("lowest_rate", "longest"), [(0.85, 300), pytest.param(0, 500, marks=pytest.mark.slow)]
)
def test_a_short_code_is_accepted_exactly_if_it_decodes_without_noise(lowest_rate, longest):
    sizes = [(k, n) for n in range(2, longest, 2) for k in payloads(n) if k >= lowest_rate * n]
    accepted = [decodes(k, n, 20) for k, n in sizes]
    assert accepted == [decodes_clean_words(k, n, 2) for k, n in sizes]
    assert 0 < sum(accepted) < len(sizes)


NOISELESS = {"cells": 1, "users": 1, "antennas": 64, "snr_db": 60, "combiner": "zf"}


@pytest.mark.parametrize(("symbols", "k"), [(101, 190), (18, 31)])
def test_a_code_with_a_stopping_set_is_refused_for_one_that_decodes(symbols, k):
    system = NOISELESS | {"uplink_symbols": symbols}
    with pytest.raises(spsim.SweepError, match="even without noise") as refusal:
        simulate(system | {"payload_bits": k}, ["tp"])
    nearest = int(re.search(r"payload_bits: (\d+)", str(refusal.value))[1])
    assert abs(nearest - k) < 10
    assert value(simulate(system | {"payload_bits": nearest}, ["tp"], drops=2), "bler") == 0


def test_too_few_iterations_for_a_noiseless_word_get_a_note():
    system = NOISELESS | {"uplink_symbols": 101, "payload_bits": 180, "decoder_iterations": 1}
    with pytest.warns(UserWarning, match="Even without noise"):
        spsim.simulate({"system": system, "methods": ["tp"], "samples": {"drops": 2}})


@pytest.mark.parametrize(("rate", "symbols", "k"), [(30 / 1024, 400, 24), (0.95, 1003, 1905)])
def test_the_ends_of_the_rates_are_rounded_into_range(rate, symbols, k):
    system = NOISELESS | {"uplink_symbols": symbols + 1, "code_rate": rate}
    goodput = value(simulate(system, ["tp"], drops=2, blocks=2), "goodput")
    assert goodput * 2 * (symbols + 1) == pytest.approx(k)


def test_every_lifting_size_of_both_graphs():
    sizes = [(k, 2 * (k * times // 20)) for k in range(12, 8449, 6) for times in (13, 30)]
    found = {(code := code_of(k, n, 2)).graph * 1000 + code.lifting: (k, n) for k, n in sizes}
    assert len({key % 1000 for key in found}) == 51
    assert all(decodes_clean_words(k, n, 2) for k, n in found.values())


def checks_of(code):
    z, matrix = np.arange(code.lifting), np.zeros((len(code.starts) - 1, code.lifting, code.length))
    for row_, (first, last) in enumerate(zip(code.starts, code.starts[1:], strict=False)):
        for column, shift in zip(code.columns[first:last], code.shifts[first:last], strict=True):
            matrix[row_, z, column * code.lifting + (z + shift) % code.lifting] = 1
    return matrix.reshape(-1, code.length)


@pytest.mark.parametrize(("k", "n", "snr_db"), [(100, 200, 1.8), (400, 500, 5.2), (40, 400, -6)])
def test_the_decoder_is_within_a_tenth_of_a_decibel_of_sum_product(k, n, snr_db):
    code, rng = code_of(k, n, 2), np.random.default_rng(1)
    messages = rng.integers(2, size=(600, k))
    signs, noise = 1 - 2.0 * encode(code, messages), rng.standard_normal((600, n))

    def llrs(snr_db):
        return 2 * 10 ** (snr_db / 10) * (signs + noise * 10 ** (-snr_db / 20))

    word = np.zeros((600, code.length))
    word[:, k : code.first_parity * code.lifting] = 100
    np.add.at(word.T, code.places, llrs(snr_db - 0.1).T)
    plain = reference_wide.sum_product(checks_of(code), word, 20)
    ours, theirs = (
        ((beliefs[:, :k] < 0) != messages).any(axis=1).mean()
        for beliefs in (decode(code, llrs(snr_db), 20).beliefs, plain)
    )
    assert 0.02 < theirs < 0.6
    assert theirs / 3 < ours <= theirs


def in_gaussian_noise(sinr_db, symbols=100):
    """One user, whose SINR at M = 1e8 is M/(σ² + σ²·(1 + σ²))."""
    noise = (1 + 1e8 / 10 ** (sinr_db / 10)) ** 0.5 - 1
    system = {"cells": 1, "users": 1, "placement": "ring", "antennas": 1e8}
    return system | {"uplink_symbols": symbols + 1, "snr_db": -10 * np.log10(noise)}


@pytest.mark.parametrize(
    ("k", "modulation", "sinr_db", "bler", "error"),
    [
        (100, "4-qam", 1.5, 0.234, 0.011),
        (100, "4-qam", 2.5, 0.027, 0.004),
        (200, "16-qam", 7, 0.084, 0.009),
    ],
)
def test_the_block_error_rates_of_sionna(k, modulation, sinr_db, bler, error):
    """Sionna floods 20 times. Twenty layered rounds do better, and ten are about the same."""
    system = in_gaussian_noise(sinr_db) | {"payload_bits": k, "modulation": modulation}
    methods = [{"method": "tp", "decoder_iterations": count} for count in (20, 10, 100)]
    table = simulate(system, methods, blocks=8000)
    assert value(table, "sinr_uatf_db") == pytest.approx(sinr_db, abs=0.03)
    assert value(table, "bler", 2) < value(table, "bler") < bler + error
    assert row(table, "bler", 1).low - error < bler < row(table, "bler", 1).high + error
    assert value(table, "goodput") == pytest.approx(k * (1 - value(table, "bler")) / 202)


@pytest.mark.parametrize("method", ["tp", "sp-iterative", "sp-joint"])
def test_decoding_fails_above_the_gmi_and_succeeds_well_below_it(method):
    system = {"placement": "ring", "modulation": "16-qam", "users": 8}
    rate = simulate(system, [method], more=GMI, per_user=True, blocks=200).rate_gmi * 200
    grid = {"payload_bits": [int(0.55 * rate.min()), int(1.2 * rate.max())]}
    table = simulate(system, [method], grid=grid, blocks=200)
    below, above = table[table.metric == "bler"].value
    assert below < 0.02 and above > 0.9


ALL = ["tp", "sp", "hybrid", "tp-evd", "sp-iterative", "tp-joint", "sp-joint"]


@pytest.mark.parametrize(
    "switch", [{"payload_bits": 20}, {"code_rate": 0.5}, {"downlink_snr_db": 0}]
)
@pytest.mark.parametrize("fading", ["iid", "scattering"])
def test_a_code_or_the_downlink_changes_no_other_number(switch, fading):
    system = SMALL | {"modulation": "16-qam", "fading": fading}
    methods = [*ALL, {"method": "sp", "estimator": "mmse", "precoder": "mmse"}]
    before, after = (simulate(system | each, methods, drops=3) for each in ({}, switch))
    kept = after.merge(before[["method", "metric"]])
    assert len(after) > len(kept)
    pd.testing.assert_frame_equal(kept, before, check_exact=True)


@pytest.mark.parametrize(
    ("method", "system"),
    [
        ("sp-joint", {"antennas": 50, "data_fraction": 0.5}),
        ("tp-joint", {"antennas": 12, "pilot_reuse": 3}),
    ],
)
def test_turbo_lowers_the_block_error_rate(method, system):
    methods = [method, {"method": method, "turbo": True}]
    system |= {"modulation": "16-qam", "payload_bits": 200}
    users = simulate(system, methods, per_user=True, drops=25, blocks=8)
    gain = users.groupby(["drop", "method"]).bler.mean().unstack().diff(axis=1)["1"]
    assert gain.mean() < -3 * gain.sem()


@pytest.mark.parametrize("shape", [(3, 8, 12), (9, 4, 6)], ids=["few users", "many"])
def test_turbo_detects_each_symbol_with_an_estimate_that_leaves_it_out(shape):
    (count, rows, symbols), rng, noise = shape, np.random.default_rng(1), 0.3
    y, pilots = gaussians(rng, rows, symbols), gaussians(rng, count, symbols)
    mean, variance = gaussians(rng, count, symbols), rng.random((count, symbols))
    root, d = rng.random(count) + 0.5, 0.6
    estimator = SoftSymbolEstimator(root[None], d * root[None], (root * pilots.T).T[None], noise, 0)
    estimated = estimator.estimate(Beliefs(mean[None], variance[None]))
    found = LeaveOneOutDetector(y[None], estimator).detect(estimated, slice(1, 3))[0][0]

    def estimate(kept):
        s, unknown = (pilots + d * mean)[:, kept], (noise + (d * root) ** 2 @ variance)[kept]
        error = np.linalg.inv(s / unknown @ s.conj().T + np.diag(root**-2))
        return y[:, kept] / unknown @ s.conj().T @ error, noise + np.trace(error).real

    h, z = estimate(np.ones(symbols, bool))
    gram = d**2 * h.conj().T @ h
    inverse = np.linalg.inv(gram + z * np.eye(count))
    for t in range(symbols):
        h = estimate(np.arange(symbols) != t)[0]
        change = inverse @ (d * h.conj().T) @ (y[:, t] - h @ (pilots + d * mean)[:, t])
        np.testing.assert_allclose(
            found[:, t], (mean[:, t] + change / np.diag(inverse @ gram))[1:3]
        )


@pytest.mark.parametrize("snr_db", [-100, 30, 200])
@pytest.mark.parametrize("method", ["tp-joint", "sp-joint"])
def test_turbo_at_the_ends(method, snr_db):
    system = SMALL | {"snr_db": snr_db, "payload_bits": 12, "pilot_reuse": 3, "turbo": True}
    bler = value(simulate(system, [method], drops=5), "bler")
    assert bler > 0.98 if snr_db < 0 else bler < 0.05


def test_bler_stops_a_sweep_and_tunes_a_method():
    system = in_gaussian_noise(1.5) | {"payload_bits": 100}
    methods = [{"method": "tp", "modulation": {"best": ["64-qam", "4-qam"]}}]
    until = {"metric": "bler", "relative": 0.2}
    table = simulate(system, methods, more={"metrics": ["bler"]}, blocks=100_000, until=until)
    found = row(table, "bler")
    assert found.chosen == "modulation=4-qam"
    assert found.blocks < 2000 and found.high - found.value <= 0.2 * found.value


@pytest.mark.parametrize(
    ("method", "words"),
    [
        ({"payload_bits": 5}, "12 to 180"),
        ({"payload_bits": 181}, "12 to 180"),
        ({"code_rate": 0.99}, "12 to 180"),
        ({"payload_bits": 50, "modulation": "gaussian"}, "QAM|qam"),
        ({"method": "tp-joint", "turbo": True}, "payload_bits"),
    ],
)
def test_codes_that_the_standard_lacks_are_refused(method, words):
    with pytest.raises(spsim.SweepError, match=words):
        simulate({}, [{"method": "tp"} | method])
