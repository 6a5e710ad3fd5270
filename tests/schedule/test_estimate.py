"""The estimate of a dry run times a little of a sweep, and never waits for a slow trial."""

import pytest

from spsim.errors import LaunchError
from spsim.schedule import estimate, layout
from spsim.sweep.excerpt import Excerpt
from spsim.sweep.load import load_sweep

from helpers import SMALL


def with_strategy(folder, body):
    code = f"import os, spsim, time\n@spsim.strategy('s')\ndef s(drop):\n    {body}\n"
    (folder / "p.py").write_text(code)
    methods = [{"method": "hybrid", "partition": "s"}]
    return load_sweep({"plugins": [folder / "p.py"], "system": SMALL, "methods": methods})


def test_the_trials_paces_scale_the_unsaved_work(monkeypatch):
    sweep = load_sweep({"grid": {"users": [2, 5, 9]}, "methods": ["tp-ls", "sp-joint"]})
    tried = []

    def paces(trials, seconds):
        tried.extend((s.users, s.method) for each in trials for s in each.shard.methods)
        return dict.fromkeys(range(len(trials)), 3.0)

    monkeypatch.setattr(estimate, "paces", paces)
    costs = [layout.method_costs(sweep, point)[1] for point in sweep.points]
    found = estimate.core_seconds(sweep, [[1, 0], [1, 1], [1, 0.5]])
    assert found == pytest.approx(3 * (costs[0] + costs[2] / 2))
    assert sorted(tried) == [(2, "sp-joint"), (9, "sp-joint")]
    assert estimate.core_seconds(sweep, [[1, 1]] * 3) == 0


def test_a_trial_that_never_ends_leaves_a_rough_guess(tmp_path, monkeypatch):
    monkeypatch.setattr(estimate, "_SECONDS", 0.3)
    sweep, notes = with_strategy(tmp_path, "time.sleep(1e6)"), []
    found = estimate.core_seconds(sweep, [[0]], notes.append)
    assert found == pytest.approx(layout.point_cost(sweep, sweep.points[0]))
    assert notes == [estimate.UNTIMED_NOTE]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("body", "message"), [("raise ValueError('oh')", "(?s)failed.*oh"), ("os._exit(3)", "status 3")]
)
def test_a_trial_that_fails_says_why(tmp_path, monkeypatch, body, message):
    monkeypatch.setattr(estimate, "_SECONDS", 300)
    with pytest.raises(LaunchError, match=message):
        estimate.core_seconds(with_strategy(tmp_path, f"print('noise'); {body}"), [[0]])


@pytest.mark.parametrize("size", [(20_000, 1), (20_000, 10), (200, 1000), (2, 100_000)])
def test_an_excerpt_is_small_whatever_the_sweep(size):
    found = Excerpt.of(*size)
    results = len(found.points) * len(found.candidates)
    assert 1000 < results <= 4000 and found.share == results / (size[0] * size[1])
