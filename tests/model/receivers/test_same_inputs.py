"""Fed the same channels, data and noise, the two engines give the same outputs."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from same_inputs import Both

from spsim.model.receivers import RECEIVERS


def check(seed, cell=0, **given):
    both = Both(seed, cell, **given)
    for ours, theirs in zip(both.found, both.expected, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-3 * np.abs(theirs).mean(), rtol=0)
    ours, theirs = both.sums, both.expected_sums
    np.testing.assert_allclose(ours["cross"], theirs["cross"], rtol=1e-3)
    np.testing.assert_allclose(ours["signal"], theirs["signal"], rtol=1e-4)
    np.testing.assert_allclose(ours["interference"], theirs["interference"], rtol=1e-3)
    np.testing.assert_allclose(ours["estimation"], theirs["estimation"], rtol=1e-3)
    # Zero forcing on block-diagonal pilots erases some symbols, which rounding alone then decides.
    parts = np.ascontiguousarray(both.expected[0]).view(float)[..., None]
    ties = (abs(parts - both.receiver.qam.edges) < 1e-5).sum(axis=(1, 2))
    assert (abs(ours["errors"] - theirs["errors"]) <= ties).all()
    if given["method"] == "sp-iterative":
        predicted = 1 / both.receiver.interference[both.receiver.own]
        np.testing.assert_allclose(both.plan.theory[0], predicted)


METHODS = [
    *({"method": name} for name in RECEIVERS),
    {"method": "sp-iterative", "feedback": "fixed"},
    *({"method": m, "combiner": c} for m in ("tp-ls", "sp-ls", "hybrid") for c in ("zf", "mmse")),
]
SYSTEMS = {
    "the default ring": {"antennas": 300},
    "M < N": {"antennas": 20},
    "N < M < N + C_u": {"antennas": 45},
    "uniform, 16-QAM, reuse 3": {"placement": "uniform", "modulation": "16-qam", "pilot_reuse": 3},
    "shared SP pilots": {"cells": 19, "uplink_symbols": 40, "sp_power": 10, "antennas": 200},
    "block-diagonal pilots": {
        "sp_pilots": "block-diagonal",
        "uplink_symbols": 63,
        "data_fraction": "exact",
    },
    "no power control": {"placement": "uniform", "power_control": "none", "shadowing_db": 6},
}


@pytest.mark.parametrize("method", METHODS, ids=lambda m: " ".join(m.values()))
@pytest.mark.parametrize("system", SYSTEMS)
@pytest.mark.parametrize("cell", [0, 4])
def test_outputs_agree(method, system, cell):
    check(1, cell, **SYSTEMS[system], **method)


@given(
    seed=st.integers(0, 1000),
    method=st.sampled_from(METHODS),
    cells=st.integers(1, 9),
    users=st.integers(1, 4),
    antennas=st.integers(5, 70),
    spare=st.integers(1, 30),
    reuse=st.sampled_from([1, 3, 4, 7]),
    order=st.sampled_from([4, 16, 64, 256]),
    iterations=st.integers(1, 5),
)
def test_outputs_agree_for_any_shape(
    seed, method, cells, users, antennas, spare, reuse, order, iterations
):
    check(
        seed,
        seed % cells,
        placement="uniform",
        cells=cells,
        users=users,
        antennas=antennas,
        uplink_symbols=reuse * users + spare,
        pilot_reuse=reuse,
        sp_reuse=reuse if seed % 2 else "auto",
        modulation=f"{order}-qam",
        iterations=iterations,
        data_fraction=0.4,
        **method,
    )
