"""The scheduler and the store: what is saved is never computed again, and never served stale."""

import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from pathlib import Path

import grimp
import numpy as np
import pytest
import threadpoolctl
from hypothesis import given, settings
from hypothesis import strategies as st
from schedule.pools import BASE, Shuffling, run

import spsim
from spsim.results.report.results import Results
from spsim.results.report.text import footnotes
from spsim.results.store.shards import ShardStore
from spsim.schedule import layout
from spsim.schedule.scheduler import Scheduler
from spsim.sweep.load import load_sweep
from spsim.version import code_digest, digested_files

from helpers import EXAMPLES, GMI, ROOT, SMALL, simulate, value

SAMPLES = st.sampled_from(
    [
        {"drops": 1, "blocks": 700},
        {"drops": 90, "blocks": 3},
        {"drops": 3, "blocks": 1001},
        {"drops": 1, "blocks": 5000, "until": {"metric": "sinr_db", "absolute": 0.15}},
        {"drops": 5000, "blocks": 1, "until": {"metric": "ber", "relative": 0.25}},
    ]
)


@settings(max_examples=15)
@given(SAMPLES, st.integers(1, 9), st.sampled_from([1e-3, 7e-3]), st.integers(0, 30))
def test_results_depend_on_neither_workers_nor_shards_nor_interruptions(
    samples, workers, cost, steps
):
    document = {"methods": ["sp-iterative", "hybrid"], "samples": samples}
    with tempfile.TemporaryDirectory() as folder:
        run(document, Path(folder), Shuffling(workers, steps), cost, steps)
        resumed, _ = run(document, Path(folder), Shuffling(workers), 2 * cost)
        again, idle = run(document, Path(folder))
    np.testing.assert_equal(resumed, run(document)[0])
    np.testing.assert_equal(again, resumed)
    assert not idle.seen


@pytest.mark.parametrize(
    ("samples", "more"),
    [
        ({"drops": 1, "blocks": 50}, {"blocks": 120}),
        ({"drops": 50, "blocks": 2}, {"drops": 120}),
        ({"drops": 1, "blocks": 1001}, {"drops": 3}),
        ({"drops": 63, "blocks": 1001}, {"drops": 66}),
    ],
)
def test_extending_computes_only_what_is_missing(tmp_path, samples, more):
    run({"methods": ["tp-ls"], "samples": samples, "grid": {"antennas": [30]}}, tmp_path)
    larger = samples | more
    document = {"methods": ["sp-ls", {"method": "tp-ls", "label": "renamed"}], "samples": larger}
    found, pool = run(document, tmp_path, Shuffling(3))
    total = 2 * larger["drops"] * larger["blocks"]
    assert pool.blocks() == {"sp-ls": total, "tp-ls": total - samples["drops"] * samples["blocks"]}
    np.testing.assert_equal(found, run(document)[0])


def test_overlapping_shards_of_two_launches_are_counted_once(tmp_path):
    document = {"methods": ["tp-ls"], "samples": {"drops": 1, "blocks": 1000}}
    run(document, tmp_path / "a", shard_cost=3e-4)
    run(document, tmp_path / "b", shard_cost=5e-4)
    shutil.copytree(tmp_path / "b", tmp_path / "a", dirs_exist_ok=True)
    found, pool = run(document, tmp_path / "a")
    assert not pool.seen
    np.testing.assert_equal(found, run(document)[0])
    fewer = document | {"samples": {"drops": 1, "blocks": 777}}
    np.testing.assert_equal(run(fewer, tmp_path / "a")[0], run(fewer)[0])


@settings(max_examples=40)
@given(st.floats(0, 0.999), st.sampled_from(["flip", "cut", "swap"]))
def test_a_damaged_shard_never_gives_a_wrong_number(place, damage):
    document = {"methods": ["hybrid"], "samples": {"drops": 9, "blocks": 2}}
    with tempfile.TemporaryDirectory() as folder:
        expected, _ = run(document, Path(folder), shard_cost=1)
        first, second = sorted(Path(folder).rglob("*.npz"))
        content = bytearray(first.read_bytes())
        at = int(place * len(content))
        content[at] ^= 0x55
        first.write_bytes(
            {"flip": content, "cut": content[:at], "swap": second.read_bytes()}[damage]
        )
        found, pool = run(document, Path(folder))
    np.testing.assert_equal(found, expected)
    assert pool.seen or damage == "flip"  # a zip file has bytes that carry nothing


def test_editing_a_plugin_or_a_table_renews_its_own_shards_only(tmp_path):
    for name in ("my_receiver.py", "my_strategy.py", "gains-3x2.csv"):
        shutil.copy(EXAMPLES / name, tmp_path)
    document = {
        "plugins": list(tmp_path.glob("*.py")),
        "system": {"gains": tmp_path / "gains-3x2.csv"},
        "methods": ["tp-ls", "tp-rzf", {"method": "hybrid", "partition": "loudest"}],
        "samples": {"blocks": 20},
    }
    run(document, tmp_path)
    for name, old, new, renewed in (
        ("my_receiver.py", "ridge = ", "ridge = 2 * ", {"tp-rzf"}),
        ("my_strategy.py", "/ own", "/ own / 2", {"hybrid"}),
        ("gains-3x2.csv", ",", ";", set()),
        ("gains-3x2.csv", "5.0", "5.1", {"tp-ls", "tp-rzf", "hybrid"}),
    ):
        (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new))
        assert set(run(document, tmp_path)[1].blocks()) == renewed


def test_the_digest_follows_the_simulation_code_and_nothing_else(tmp_path):
    shutil.copytree(
        ROOT / "spsim", tmp_path / "spsim", ignore=shutil.ignore_patterns("__pycache__")
    )

    def digest_after_editing(name):
        path = tmp_path / "spsim" / name
        path.write_text(path.read_text() + "\n")
        code = "from spsim.version import code_digest; print(code_digest())"
        return subprocess.check_output(
            [sys.executable, "-c", code], cwd=tmp_path, text=True
        ).strip()

    assert digest_after_editing("results/report/page.py") == code_digest()
    digests = {
        digest_after_editing(name) for name in ("model/settings.py", "model/coding/base-graphs.csv")
    }
    (tmp_path / "spsim/model").rename(tmp_path / "spsim/renamed")
    digests |= {digest_after_editing("renamed/settings.py") for _ in range(2)}
    assert len(digests - {code_digest()}) == 4


def test_the_digest_covers_all_that_the_engine_imports():
    graph = grimp.build_graph("spsim", cache_dir=None)
    for name in graph.find_modules_directly_imported_by("spsim"):  # those load on first use
        graph.remove_import(importer="spsim", imported=name)
    imported = graph.find_upstream_modules("spsim.engine", as_package=True)
    imported |= graph.find_descendants("spsim.engine")
    files = {Path(find_spec(name).origin).relative_to(ROOT / "spsim") for name in imported}
    assert len(files) > 60
    assert files <= set(map(Path, digested_files()))


def test_one_point_fills_every_worker_and_is_partitioned_once(tmp_path):
    log, plugin = tmp_path / "calls", tmp_path / "p.py"
    plugin.write_text(
        "import spsim\n@spsim.strategy('s')\ndef s(drop):\n"
        f"    with open({str(log)!r}, 'a') as file: file.write('x')\n"
        "    return drop.distance_m > 500\n"
    )
    methods = [{"method": "hybrid", "partition": "s", "combiner": name} for name in ("mr", "zf")]
    document = {
        "plugins": [plugin],
        "system": SMALL | {"measured_cells": 3},
        "grid": {},
        "methods": methods,
    }
    for drops in (1, 2):
        log.write_text("")
        _, pool = run(
            document | {"samples": {"drops": drops, "blocks": 20_000 // drops}}, pool=Shuffling(6)
        )
        assert pool.most == 6
        assert log.read_text() == "x" * drops


def test_a_point_stops_at_the_first_checkpoint_where_every_method_is_known():
    document = {"methods": ["tp-ls", "sp-ls"], "grid": {"antennas": [30]}}
    rule = {"metric": "sinr_db", "absolute": 0.1}

    def widest(blocks):
        sweep = load_sweep(BASE | document | {"samples": {"drops": 1, "blocks": blocks}})
        (point,) = filter(None, Scheduler(sweep, Shuffling(1)))
        return max(
            s.estimates["sinr_db"].high - s.estimates["sinr_db"].value
            for s in point.summaries.values()
        )

    checkpoint = 256
    while widest(checkpoint) > 0.1:
        checkpoint = checkpoint * 3 // 2
    assert checkpoint > 256
    for ceiling in (10**6, checkpoint - 5):
        found, _ = run(document | {"samples": {"drops": 1, "blocks": ceiling, "until": rule}})
        assert [each[1] for each in found.values()] == [min(checkpoint, ceiling)] * 2


def test_a_ceiling_that_comes_before_the_precision_is_noted():
    samples = {"drops": 1, "blocks": 300, "until": {"metric": "sinr_db", "absolute": 0.05}}
    sweep = {"system": {"placement": "ring"}, "grid": {"antennas": [9, 9000]}, "samples": samples}
    table = spsim.simulate(sweep | {"methods": ["tp-ls"]})
    rows = table[table.metric == "sinr_db"]
    assert (rows.high - rows.value > 0.05).tolist() == [True, False]
    assert rows.note.str.contains("raise drops or blocks").tolist() == [True, False]
    assert "raise drops or blocks" in footnotes(Results.of_table(table), ["ber"])[0]


def test_fresh_ignores_saved_shards_and_replaces_them(tmp_path):
    document = {"methods": ["tp-ls"], "samples": {"drops": 10, "blocks": 2}}
    run(document, tmp_path, shard_cost=1e-9)
    list(
        Scheduler(
            load_sweep(BASE | document), pool := Shuffling(1), ShardStore(tmp_path, fresh=True)
        )
    )
    assert pool.blocks() == {"tp-ls": 40}
    assert len(list(tmp_path.rglob("*.npz"))) == len(pool.seen)
    assert not run(document, tmp_path)[1].seen


def test_threads_leave_blas_as_they_found_it():
    with threadpoolctl.threadpool_limits(2), ThreadPoolExecutor(4) as threads:
        list(threads.map(lambda seed: simulate(SMALL, ["tp-ls"], seed=seed, drops=50), range(12)))
        assert {each["num_threads"] for each in threadpoolctl.threadpool_info()} == {2}


def test_a_method_that_fits_on_more_blocks_changes_no_others_gmi():
    mmse, sizes = {"method": "tp", "estimator": "mmse"}, {"drops": 2, "blocks": 64, "more": GMI}
    alone, beside = (simulate(SMALL, [mmse, *others], **sizes) for others in ([], ["tp"]))
    assert value(alone, "rate_gmi") == value(beside, "rate_gmi")


def test_many_methods_are_split_by_allocation_and_not_cut_to_single_drops():
    tuned = {"data_fraction": {"best": "0.1:0.05:0.85"}, "combiner": {"best": ["mr", "zf", "mmse"]}}
    document = {"methods": [{"method": "sp"} | tuned], "metrics": ["ber"], "grid": {}}
    document |= {"samples": {"drops": 12, "blocks": 2}}
    sweep = load_sweep(BASE | document)
    _, pool = run(document, shard_cost=layout.point_cost(sweep, sweep.points[0]) / 7)
    assert len(pool.seen) == 8 and all(len(shard.units) == 12 for shard in pool.seen)
    for shard in pool.seen:
        assert set(Counter(s.data_fraction for s in shard.methods).values()) == {3}


def test_simulate_packs_nothing(monkeypatch):
    monkeypatch.setattr("spsim.results.store.files.pack", lambda *_: pytest.fail("it packed"))
    assert value(simulate(SMALL, ["tp-ls"], drops=3), "rate") > 0


def test_a_sweep_ignores_the_tasks_that_an_earlier_one_left_in_the_pool():
    document, pool = {"methods": ["tp-ls"], "samples": {"drops": 30, "blocks": 2}}, Shuffling(6)
    run(document | {"seed": 2}, pool=pool, shard_cost=1e-9, steps=1)
    assert pool.running
    np.testing.assert_equal(run(document, pool=pool, shard_cost=1e-9)[0], run(document)[0])
