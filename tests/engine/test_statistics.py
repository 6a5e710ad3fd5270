"""Tallies merge exactly, and intervals cover what they say they do."""

import itertools
import math
import os
from functools import reduce
from operator import add

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from spsim.engine.shard import Shard, run_shard
from spsim.engine.stats import intervals
from spsim.engine.stats.distribution import Histogram
from spsim.engine.stats.exact import ExactSums
from spsim.model.settings import Settings

from helpers import SMALL, row, simulate, value

METHODS = [
    {"method": "tp-ls"},
    {"method": "sp-ls"},
    {"method": "sp-iterative"},
    {"method": "sp-iterative", "feedback": "fixed", "modulation": "16-qam"},
    {"method": "hybrid", "managed_cells": 3},
    {"method": "hybrid", "managed_cells": 3, "combiner": "mmse"},
    {"method": "hybrid", "managed_cells": 3, "partition": "random"},
    {"method": "sp-ls", "combiner": "zf"},
    {"method": "tp-evd"},
    {"method": "sp-joint"},
]


def exact(terms):
    return ExactSums.of(np.array(terms, float).reshape(-1, 1), np.zeros(len(terms), np.int64), 1)


@given(st.lists(st.floats(-1e300, 1e300), min_size=1, max_size=30), st.randoms())
def test_sums_are_exact_in_any_order(terms, random):
    whole = exact(terms).total()[0]
    assert whole == pytest.approx(math.fsum(terms), rel=1e-15, abs=0)
    random.shuffle(terms)
    assert reduce(add, (exact([term]) for term in terms)).total()[0] == whole


def test_an_infinite_term_stays_infinite():
    assert (exact([1.0]) + exact([np.inf])).total()[0] == np.inf


@settings(max_examples=20)
@given(
    chosen=st.lists(st.sampled_from(range(len(METHODS))), min_size=1, max_size=4, unique=True),
    cuts=st.lists(st.integers(1, 39), max_size=3, unique=True),
    drop=st.sampled_from([None, 0]),
    antennas=st.sampled_from([5, 12, 200]),
)
def test_a_method_is_the_same_to_the_bit_whatever_its_shards_and_its_company(
    chosen, cuts, drop, antennas
):
    every = [Settings(**SMALL | {"antennas": antennas, "measured_cells": 2} | m) for m in METHODS]

    def run(methods, units):
        return run_shard(
            Shard(methods=tuple(methods), seed=3, units=units, drop=drop, blocks=3)
        ).tallies

    together = run(every, range(40))
    edges = [0, *sorted(cuts), 40]
    pieces = [run([every[i] for i in chosen], range(a, b)) for a, b in itertools.pairwise(edges)]
    for i, tallies in zip(chosen, zip(*pieces, strict=True), strict=True):
        np.testing.assert_equal(reduce(add, tallies).to_arrays(), together[i].to_arrays())


def test_a_point_does_not_depend_on_its_place_in_the_grid():
    system = {"cells": 3, "users": 2}
    a, b = (
        simulate(system, ["sp-ls"], grid={"antennas": x}, drops=5) for x in ([10, 20], [20, 7, 9])
    )
    assert a[a.antennas == 20].value.tolist() == b[b.antennas == 20].value.tolist()


@given(st.integers(2, 64))
def test_the_interval_of_a_mean_is_students(count):
    x = np.random.default_rng(count).normal(size=count)
    without = ((x.sum() - x) / (count - 1))[:, None]
    half = intervals.half_width(
        intervals.deviations(x.mean(keepdims=True), without, np.ones(count))
    )
    assert x.mean() + half == pytest.approx(stats.ttest_1samp(x, 0).confidence_interval().high)


def test_histograms_merge_and_give_percentiles_and_bands():
    rng = np.random.default_rng(1)
    sinr = rng.normal(10, 3, (4000, 1)) + rng.normal(0, 2, (4000, 5))
    merged = Histogram.of(sinr[:1]) + Histogram.of(sinr[1:])
    for level in (0.05, 0.5, 0.95):
        assert merged.percentile(level, 4000)[0] == pytest.approx(
            np.quantile(sinr, level), abs=0.02
        )
    x, share, _, high = merged.cdf(4000)[:, 300]
    per_drop = (sinr < x).mean(axis=1)
    assert share == pytest.approx(per_drop.mean())
    assert high == pytest.approx(stats.ttest_1samp(per_drop, 0).confidence_interval().high)


def test_no_errors_give_a_bit_count_and_a_bound():
    table = simulate({"cells": 1, "placement": "ring", "antennas": 1000}, ["tp-ls"], blocks=100)
    ber = row(table, "ber")
    assert (ber.value, ber.low) == (0, 0)
    assert (1 - ber.high) ** 100 == pytest.approx(0.05)
    assert value(table, "bits") == 100 * 5 * 95 * 2
    assert "no errors in 95,000 bits" in ber.note
    assert value(table, "limit_sinr_db") == value(table, "sir_rx_db") == np.inf


def test_metrics_are_left_out_or_marked_where_they_would_mislead():
    few = simulate(SMALL | {"modulation": "gaussian"}, ["tp-ls"], drops=3, blocks=19)
    assert not {"ber", "bits", "rate_qam", "sinr_uatf_db", "rate_uatf"} & set(few.metric)
    table = simulate(
        SMALL, ["tp-ls", {"method": "tp-ls", "combiner": "zf"}, "sp-iterative"], drops=3, blocks=20
    )
    assert [row(table, "rate_qam", i).note for i in range(2)] == ["", "at the UatF SINR"]
    assert value(table, "rate_qam", 1) == value(table, "rate_qam_uatf", 1)
    assert "not an achievable rate" in row(table, "sum_rate", 2).note


SEEDS = int(os.environ.get("COVERAGE_SEEDS", 400))
STOP = {"metric": "ber", "relative": 0.1}
SLOW = pytest.mark.slow


@pytest.mark.parametrize(
    ("placement", "samples"),
    [
        ("ring", {"blocks": 200}),
        pytest.param("ring", {"blocks": 10**5, "until": STOP}, marks=SLOW),
        pytest.param("uniform", {"drops": 200, "blocks": 2}, marks=SLOW),
        pytest.param("uniform", {"drops": 10**5, "blocks": 2, "until": STOP}, marks=SLOW),
    ],
    ids=["one drop", "one drop, stopping", "many drops", "many drops, stopping"],
)
def test_intervals_cover_95_percent_of_the_time(placement, samples):
    system = SMALL | {"placement": placement, "antennas": 40}
    long = {"blocks": 300_000} if placement == "ring" else {"drops": 30_000, "blocks": 100}
    truth = simulate(system, ["tp-ls"], seed=0, **long).set_index("metric").value
    names, linear = ["sinr_db", "sum_rate", "ber", "nmse_db"], ["ber", "nmse_db"]
    if placement == "uniform":  # these need many drops, and are right with any number of blocks
        more = simulate(system, ["tp-ls"], seed=0, drops=200_000, blocks=2)
        truth[linear] = more.set_index("metric").value[linear]
    names += ["sinr_uatf_db"] if placement == "ring" else ["sinr_p05_db", "sinr_p50_db", "min_rate"]
    covered, counts = 0, set()
    for seed in range(1, SEEDS + 1):
        table = simulate(system, ["tp-ls"], seed=seed, **samples).set_index("metric").loc[names]
        covered += (table.low <= truth[names]) & (truth[names] <= table.high)
        counts.add(table.drops.iloc[0] * table.blocks.iloc[0])
    print((covered / SEEDS).to_dict(), sorted(counts))
    low, high = stats.binom.interval(0.999, SEEDS, 0.95)
    assert (covered >= low).all(), covered / SEEDS
    # The truth has many blocks a drop. Intervals that allow for the bias of two may cover more.
    assert (covered[names if placement == "ring" else linear] <= high).all()
    assert (len(counts) > 1) == ("until" in samples)
