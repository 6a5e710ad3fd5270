import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from same_draws import partition_problem

import spsim
from spsim import theory
from spsim.engine.plugins.catalogue import Catalogue
from spsim.model.allocation.partition import STRATEGIES
from spsim.model.network.drops import draw_drops
from spsim.model.settings import Settings

import reference
from helpers import FIG6, row, simulate, value

TINY = st.builds(
    Settings,
    cells=st.integers(4, 7),
    managed_cells=st.integers(1, 4),
    users=st.integers(1, 2),
    uplink_symbols=st.integers(7, 80),
    pilot_reuse=st.sampled_from([1, 3]),
    sp_power=st.sampled_from([1.0, 10.0]),
    antennas=st.sampled_from([30, 1000]),
    placement=st.sampled_from(["uniform", "ring"]),
)


def make_drop(s, seed=1):
    drops = draw_drops(s, seed, range(1), s.cells)
    return partition_problem(s, drops, seed=seed)


def choose(name, drop, **given):
    strategy = STRATEGIES[name]
    result = strategy.choose(
        drop,
        **{key: getattr(Settings, key) for key in Catalogue().rule_reads(("partition", name))}
        | given,
    )
    return result[0] if strategy.proves else result


@given(TINY, st.integers(0, 1000))
def test_optimal_equals_brute_force_on_the_papers_cost(s, seed):
    drop = make_drop(s, seed)
    beta, energy = (
        drop.gains.reshape(s.managed_cells, -1),
        drop.max_sp_users * (1 - drop.frame.data_fraction),
    )
    masks = itertools.product([False, True], repeat=s.managed_cells * s.users)
    costs = [
        sum(reference.partition_cost(s, beta, m, energy))
        for m in masks
        if sum(m) <= drop.max_sp_users
    ]
    mask, proven = STRATEGIES["optimal"].choose(drop, node_limit=10_000)
    assert proven
    assert drop.cost(mask) == pytest.approx(min(costs), rel=1e-7)


@settings(max_examples=25)
@given(
    st.integers(6, 20),
    st.integers(0, 1000),
    st.sampled_from([n for n in STRATEGIES if n != "optimal"]),
)
def test_every_strategy_keeps_to_the_cap(symbols, seed, name):
    drop = make_drop(Settings(uplink_symbols=symbols, sp_power=10.0, antennas=5000), seed)
    mask = choose(name, drop)
    assert mask.shape == (7, 5)
    assert mask.sum() <= symbols - 5


@given(TINY, st.integers(0, 1000))
def test_searches_end_on_a_local_optimum_above_both_starts(s, seed):
    drop = make_drop(s, seed)
    goals = {"max-rate": lambda sinr: np.log1p(sinr).sum(), "max-min": np.min}
    for name, goal in goals.items():
        mask = choose(name, drop)
        flips = [mask ^ one.reshape(mask.shape) for one in np.eye(mask.size, dtype=bool)]
        rivals = [choose("greedy", drop), choose("all-tp", drop), *flips]
        best = max(goal(drop.predicted_sinr(m)) for m in rivals if m.sum() <= drop.max_sp_users)
        assert goal(drop.predicted_sinr(mask)) >= best * (1 - 1e-7)


def test_rules():
    s = Settings()
    drop = make_drop(s)
    kappa = [
        theory.kappa(g, data_fraction=drop.frame.data_fraction, cell=j)
        for j, g in enumerate(drop.gains)
    ]
    assert (choose("kappa", drop) == (np.array(kappa) < 95)).all()
    assert (choose("distance", drop, sp_radius_m=600) == (drop.distance_m > 600)).all()
    assert [choose("random", drop, random_share=x).sum() for x in (0, 0.2, 1)] == [0, 7, 35]
    assert (choose("random", make_drop(s, 2)) != choose("random", make_drop(s, 3))).any()
    tight = make_drop(replace(s, uplink_symbols=8))
    assert (
        sorted(tight.distance_m[choose("distance", tight)]) == sorted(tight.distance_m.ravel())[-3:]
    )


def test_the_least_cost_on_the_ring_and_a_search_that_stops_short():
    methods = [
        {"method": "hybrid", "partition": "optimal"} | more for more in ({}, {"node_limit": 1})
    ]
    table = simulate(FIG6 | {"placement": "ring"}, methods, blocks=2)
    assert value(table, "partition_cost") == pytest.approx(1.8205, abs=5e-5)
    assert [value(table, "partition_proven", i) for i in (0, 1)] == [1, 0]
    assert "stopped short" in row(table, "partition_proven", 1).note
    assert value(table, "partition_cost", 1) <= 2.3472


def test_max_rate_beats_greedy_in_simulation_and_all_tp_is_tp():
    methods = [{"method": "hybrid", "partition": name} for name in ("max-rate", "greedy", "all-tp")]
    table = simulate(FIG6, [*methods, "tp-ls"], drops=300, blocks=10)
    rates = [value(table, "sum_rate", i) for i in range(4)]
    assert rates[0] >= 1.06 * rates[1]
    assert rates[2] == rates[3]


@pytest.mark.slow
def test_max_rate_is_near_a_brute_force_search_where_combiners_null(tmp_path):
    (tmp_path / "p.py").write_text(
        "import numpy as np, spsim\n@spsim.strategy('given')\n"
        "def given(drop, code=0): return (code >> np.arange(6) & 1).reshape(3, 2)\n"
    )
    system = {"cells": 3, "wrap_around": True, "users": 2, "measured_cells": 3, "antennas": 64}
    system |= {"modulation": "gaussian", "combiner": "mmse", "data_fraction": 0.2}
    methods = [{"method": "hybrid", "partition": "given", "code": code} for code in range(64)]
    methods.append({"method": "hybrid", "partition": "max-rate", "label": "search"})
    more = {"plugins": [tmp_path / "p.py"], "metrics": ["rate_gmi"]}
    users = simulate(system | {"sp_data": "avoid-own"}, methods, more=more, per_user=True, drops=4)
    rates = users.groupby(["method", "drop"]).rate_gmi.sum().unstack()
    assert rates.loc["search"].mean() > 0.98 * rates.max().mean()


def test_a_search_that_would_take_minutes_a_drop_is_refused():
    system = {"cells": 127, "managed_cells": 127, "users": 20, "partition": "max-rate"}
    with pytest.raises(spsim.SweepError, match="1,000 managed users at most here, not 2,540"):
        simulate(system, ["hybrid"])
