"""The product against the plain reference, on the same channels, data and noise."""

import numpy as np
import pytest
import reference_ofdm
from drawn_slots import DrawnSlots, settings

from spsim.model.ofdm.slot import slot_of

import reference

SYSTEM = {"cells": 3, "users": 2, "antennas": 8, "subcarriers": 7, "modulation": "16-qam"}
SYSTEM |= {"speed_kmh": 400, "delay_spread_ns": 300, "data_fraction": 0.6}
HYBRID = {"method": "hybrid", "partition": "distance", "managed_cells": 2, "sp_radius_m": 600}
MMSE = {"estimator": "mmse", "combiner": "mmse"}
FRAMES = [
    {"method": "tp"},
    {"method": "tp", "pilot_reuse": 3, "dmrs_symbols": 3, "pilot_boost_db": 3},
    {"method": "sp"},
    HYBRID,
]
LINEAR = [
    frame | {"estimator": estimator, "combiner": combiner}
    for frame in FRAMES
    for estimator in ("ls", "mmse", "perfect")
    for combiner in ("mr", "zf", "mmse")
]
VARIANTS = [
    {"method": "tp", "interpolation": "nearest", "dmrs_symbols": 4, "combiner": "zf"},
    {"method": "tp", "dmrs_symbols": 1, "combiner": "mmse", "delay_profile": "tdl-a"},
    {"method": "tp", "ofdm_symbols": 9, "delay_profile": "exponential"} | MMSE,
    {"method": "tp", "fading": "scattering", "combiner": "mmse"},
    {"method": "tp", "power_control": "none", "snr_db": 50} | MMSE,  # in double precision
    {"method": "sp", "sp_pilots": "random", "delay_profile": "tdl-b"} | MMSE,
    {"method": "sp", "sp_stride": 3, "combiner": "zf"},
    {"method": "sp", "sp_data": "avoid-cell", "sp_directions": 3} | MMSE,
    {"method": "sp", "sp_data": "avoid-cell", "sp_directions": 2, "combiner": "zf"},
    {"method": "sp", "sp_data": "avoid-own", "sp_directions": 3},
    HYBRID | {"sp_data": "avoid-own", "sp_directions": 2} | MMSE,
]
JOINT = [
    {"method": method, "iterations": 3, "leave_out": leave_out, "pilot_boost_db": 2}
    for method in ("tp-joint", "sp-joint")
    for leave_out in (False, True)
]


def differ(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


@pytest.mark.parametrize(
    "method", LINEAR + VARIANTS + JOINT, ids=lambda m: " ".join(map(str, m.values()))
)
def test_outputs_equal_the_reference(method):
    """The basis loses up to 10⁻⁵ of the power, which is 0.3% of an amplitude."""
    given, cell = SYSTEM | method, 1
    drawn, hybrid = DrawnSlots(given, cell=cell), method["method"] == "hybrid"
    assert not hybrid or 0 < drawn.sp[2:4].sum() < 2
    slot = reference_ofdm.Slot(reference_ofdm.parameters(**given), drawn.sp, hybrid)
    y = (drawn.channels[0] * slot.transmit(drawn.data[0])).sum(axis=1) + drawn.noise[0]
    assert differ(drawn.received[0], y) < 1e-5
    receiver = reference_ofdm.Receiver(slot, drawn.gains, cell)
    joint = "joint" in method["method"]
    symbols, error, estimates = (
        receiver.joint(y) if joint else receiver.linear(y, drawn.channels[0])
    )
    found = drawn.output.found
    assert differ(drawn.estimates, estimates) < 3e-3
    assert differ(found.symbols[0], symbols) < 3e-3
    assert differ(1 if found.error is None else found.error[0], error) < 3e-3


@pytest.mark.parametrize("method", ["tp", "sp"])
@pytest.mark.parametrize("combiner", ["mr", "zf", "mmse"])
def test_a_still_grid_is_a_block(method, combiner):
    """With P = 1 and F = rK, the reference of block fading gives the same symbols."""
    system = {"cells": 3, "users": 2, "antennas": 8, "data_fraction": 0.6, "combiner": combiner}
    system |= {"method": method, "pilot_reuse": 1}
    drawn = DrawnSlots(system | {"subcarriers": 2, "dmrs_symbols": 1})
    assert np.ptp(abs(drawn.channels), axis=3).max() < 1e-5
    p = reference.parameters(**system, uplink_symbols=28)
    gains = np.tile(drawn.gains, (3, 1))
    frame, y = reference.Frame(p, gains), drawn.output.observation.received[0].astype(complex)
    if method == "tp":  # a comb of one element for each user is the DFT of a block's pilots
        y[:, :2] = y[:, :2] @ reference.dft(2) / 2**0.5
    expected = reference.Receiver(p, frame, gains, 0)(y)
    assert differ(drawn.output.found.symbols[0], expected[0]) < 1e-4


@pytest.mark.parametrize(
    ("method", "stride"), [({"method": "sp"}, 10), (HYBRID | {"managed_cells": 1}, 55)]
)
def test_known_strides(method, stride):
    s = settings(**method, subcarriers=24, speed_kmh=300, delay_spread_ns=100)
    assert slot_of(s.method, s).stride == stride


@pytest.mark.parametrize("profile", ["tdl-a", "tdl-b", "tdl-c", "exponential"])
def test_drawn_channels_have_the_stated_correlation(profile):
    given = {"cells": 1, "users": 4, "antennas": 50, "subcarriers": 8, "delay_profile": profile}
    given |= {"speed_kmh": 900, "delay_spread_ns": 1000}
    h = DrawnSlots(given, count=50).channels.reshape(-1, 14 * 8)
    expected = np.kron(*reference_ofdm.correlations(reference_ofdm.parameters(**given)))
    assert abs(expected).min() < 0.05
    assert abs(h.T @ h.conj() / len(h) - expected).max() < 4.5 / len(h) ** 0.5


def test_drawn_channels_keep_the_spatial_covariance():
    given = {"cells": 1, "users": 1, "antennas": 4, "subcarriers": 2, "fading": "scattering"}
    drawn = DrawnSlots(given | {"speed_kmh": 900}, count=3000)
    h = drawn.channels[:, :, 0, ::26].reshape(3000, -1)  # on the first and the last symbol
    in_time = reference_ofdm.correlations(reference_ofdm.parameters(**given, speed_kmh=900))[0]
    expected = np.kron(drawn.station.prior.covariances.of(0), in_time[::13, ::13])
    assert abs(h.T @ h.conj() / len(h) - expected).max() < 4.5 * abs(expected).max() / len(h) ** 0.5


def test_thirteen_functions_span_the_usual_slot():
    given = {"cells": 1, "users": 4, "subcarriers": 48, "speed_kmh": 300, "delay_spread_ns": 100}
    assert DrawnSlots(given).station.functions == 13
