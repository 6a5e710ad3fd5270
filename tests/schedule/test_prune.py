"""`prune` stops the losers of `best` early, and changes nothing about the winner."""

import numpy as np
import pandas as pd
import pytest
from schedule.pools import BASE, Shuffling, run

import spsim
from spsim.engine.shard import Failure
from spsim.errors import SweepError
from spsim.results.store.shards import ShardStore
from spsim.schedule import layout
from spsim.schedule.pool import execute
from spsim.schedule.scheduler import Failed, Finished, Scheduler
from spsim.sweep.best import point_result
from spsim.sweep.load import load_sweep
from spsim.sweep.prune import BEHIND_NOTE, SAME_NOTE

from helpers import SMALL

FRACTIONS = [0.02, 0.3, 0.45, 0.5, 0.97]
SP = {"method": "sp", "label": "SP", "data_fraction": {"best": FRACTIONS}}
HYBRID = {"method": "hybrid", "label": "hybrid", "data_fraction": {"best": [0.02, 0.5]}}


def document(metric="rate", methods=(SP,), system=None, **samples):
    found = {"system": SMALL | (system or {}), "grid": {}, "methods": list(methods)}
    return found | {"metrics": [metric], "samples": {"prune": True} | samples}


def unpruned(sweep):
    return sweep | {"samples": sweep["samples"] | {"prune": False}}


def result(sweep, pool=None):
    loaded = load_sweep(sweep)
    (event,) = filter(None, Scheduler(loaded, pool or Shuffling(1)))
    return point_result(loaded, event.point, event.summaries)


def reached(found):
    return [s.drops if s.drops > 1 else s.blocks for _, s in found.candidates]


@pytest.mark.parametrize(
    ("metric", "samples"),
    [
        ("rate", {"drops": 70, "blocks": 4}),
        ("rate_gmi", {"drops": 1, "blocks": 900}),
        ("rate", {"drops": 9, "blocks": 1001}),
        ("ber", {"drops": 70, "blocks": 8}),
        ("ber", {"drops": 1, "blocks": 900}),
        ("rate_p05", {"drops": 300, "blocks": 4}),
        ("rate_p50", {"drops": 300, "blocks": 4, "per_user_drops": 2}),
        ("rate_p50", {"drops": 1, "blocks": 900}),
        ("min_rate", {"drops": 70, "blocks": 4}),
    ],
)
def test_losers_stop_at_a_checkpoint_and_the_winner_is_as_without(metric, samples):
    sweep = document(metric, **samples)
    found, whole = result(sweep), result(unpruned(sweep))
    assert found.curves[0].chosen == whole.curves[0].chosen
    assert found.curves[0].estimates == whole.curves[0].estimates
    loaded = load_sweep(sweep)
    stops = layout.prune_checkpoints(loaded, loaded.points[0])
    assert reached(found)[0] in stops and reached(found)[-1] in stops
    for (_, each), units in zip(found.candidates, reached(found), strict=True):
        assert (BEHIND_NOTE in each.estimates[metric].note) == (units in stops)


def test_a_loser_shows_what_a_sweep_of_its_length_would():
    loser = result(document(drops=70, blocks=4)).candidates[0][1]
    short = result(unpruned(document(drops=loser.drops, blocks=4))).candidates[0][1]
    assert loser.estimates["ber"] == short.estimates["ber"]


def test_nobody_drops_out_on_too_few_errors():
    methods = [{"method": "tp", "combiner": "zf", "modulation": {"best": ["4-qam", "16-qam"]}}]
    system = {"cells": 1, "placement": "ring", "snr_db": 7}
    found = result(document("ber", methods, system, drops=1, blocks=300))
    errors = [s.estimates["ber"].value * s.estimates["bits"].value for _, s in found.candidates]
    assert min(errors) == 0 < max(errors) < 30
    assert reached(found) == [300] * 2


def test_goodput_is_judged_although_no_codeword_has_failed():
    methods = [{"method": "tp", "code_rate": {"best": [0.25, 0.48, 0.5]}}]
    system = {"cells": 1, "antennas": 200, "uplink_symbols": 100}
    found = result(document("goodput", methods, system, drops=10, blocks=2))
    assert [s.estimates["bler"].value for _, s in found.candidates] == [0, 0, 0]
    assert reached(found) == [4, 10, 10]


def test_one_of_two_equal_receivers_goes_on():
    methods = [{"method": "tp", "combiner": "zf", "estimator": {"best": ["ls", "mmse"]}}]
    found = result(document("rate_uatf", methods, drops=20, blocks=20))
    assert sorted(reached(found)) == [4, 20]
    assert sum(SAME_NOTE in s.estimates["rate_uatf"].note for _, s in found.candidates) == 1


def test_until_waits_for_no_candidate_that_has_dropped_out():
    sweep = document(drops=5000, blocks=2, until={"metric": "rate", "relative": 0.025})
    found, whole = result(sweep), result(unpruned(sweep))
    rate = found.curves[0].estimates["rate"]
    assert 256 <= found.curves[0].drops < whole.curves[0].drops
    assert rate.high - rate.value <= 0.025 * rate.value or "raise blocks" in rate.note


def test_a_loser_that_another_method_needs_runs_on_for_that_one_alone():
    fixed = {"method": "sp", "label": "fixed", "data_fraction": FRACTIONS[0]}
    alone, both = (result(document(methods=m, drops=40, blocks=4)) for m in ([SP], [SP, fixed]))
    assert both.curves[1].drops == 40 > reached(both)[0]
    assert BEHIND_NOTE not in both.curves[1].estimates["rate"].note
    assert [s.estimates for _, s in both.candidates] == [s.estimates for _, s in alone.candidates]


@pytest.mark.slow
@pytest.mark.parametrize(
    "samples",
    [
        {"drops": 40, "blocks": 2},
        {"drops": 1, "blocks": 1000},
        {"drops": 2000, "blocks": 1, "until": {"metric": "ber", "relative": 0.2}},
    ],
)
def test_results_depend_on_neither_workers_nor_shards_nor_interruptions(tmp_path, samples):
    sweep = document(methods=[SP, HYBRID, "tp-ls"], **samples)
    expected, _ = run(sweep)
    for workers, steps in ((40, 9), (3, 4), (7, None)):
        found, _ = run(sweep, tmp_path, Shuffling(workers, workers), 0.03 / workers, steps)
    np.testing.assert_equal(found, expected)
    again, idle = run(sweep, tmp_path)
    np.testing.assert_equal(again, expected)
    assert not idle.seen


def test_extending_repeats_nothing_and_equals_a_fresh_run(tmp_path):
    first = document(methods=[SP | {"data_fraction": {"best": [0.02, 0.3]}}], drops=20, blocks=4)
    second = document(drops=70, blocks=4)
    pools = run(first, tmp_path)[1], (extended := run(second, tmp_path))[1]
    done = [(s, u) for p in pools for shard in p.seen for s in shard.methods for u in shard.units]
    assert len(done) == len(set(done))
    np.testing.assert_equal(extended[0], run(second)[0])
    loaded = load_sweep(BASE | second)
    assert layout.saved_shares(loaded, loaded.points[0], ShardStore(tmp_path), 70) == [1] * 5


def test_a_failure_past_the_checkpoint_of_a_loser_does_not_count():
    class Failing(Shuffling):
        """It fails the worst candidate from drop 8 on, which only idle workers ever reach."""

        failed = 0

        def collect(self):
            self.running.sort(key=lambda task: task.shard.units.start)
            task = self.running.pop()
            fractions = [s.data_fraction for s in task.shard.methods]
            if task.shard.units.stop > 8 and FRACTIONS[0] in fractions:
                self.failed += 1
                return [(task, Failure("late", fractions.index(FRACTIONS[0])))]
            return [(task, execute(task))]

    sweep, pool = document(drops=40, blocks=4), Failing(50)
    assert result(sweep, pool).curves[0].estimates == result(sweep).curves[0].estimates
    assert pool.failed
    events = filter(None, Scheduler(load_sweep(unpruned(sweep)), Failing(50)))
    assert list(map(type, events)) == [Failed, Finished]


def test_prune_is_a_flag_that_changes_nothing_without_best():
    sweep = document(methods=["tp-ls"], drops=20, blocks=2)
    pd.testing.assert_frame_equal(spsim.simulate(sweep), spsim.simulate(unpruned(sweep)))
    assert load_sweep(unpruned(document()), ["prune=true"]).prunes
    with pytest.raises(SweepError, match="prune"):
        load_sweep(document(prune=3))
