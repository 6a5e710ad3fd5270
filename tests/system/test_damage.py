"""A damaged or read-only store, odd file names, a busy machine, and macOS."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from spsim.cluster import head
from spsim.commands import detached, stored, ui
from spsim.commands.launch import Options
from spsim.commands.workers import Workers
from spsim.engine import threads
from spsim.errors import LaunchError, SweepError
from spsim.results.report.page import html
from spsim.results.report.results import Results
from spsim.results.store.launches import Launch, find_launch
from spsim.schedule.pool import InProcess
from spsim.schedule.scheduler import Finished, Scheduler
from spsim.sweep.load import load_sweep
from spsim.tracking import server

from helpers import EXAMPLES, SMALL

TINY = {"name": "tiny", "system": SMALL, "methods": ["tp-ls"], "samples": {"drops": 2, "blocks": 2}}
FIRST, SECOND = "20260101-000000-aaaa", "20260102-000000-bbbb"


def saved_launch(store, launch_id=FIRST, source=TINY):
    """Make a launch without Ray or MLflow."""
    sweep, launch = load_sweep(source), Launch(store / "launches" / launch_id)
    with launch.running(sweep, None):
        for event in Scheduler(sweep, InProcess()):
            if isinstance(event, Finished):
                launch.save_point(sweep, event.point, event.summaries)
        launch.update(status="interrupted")  # so that logging it draws no figures
    return launch


@pytest.mark.parametrize("content", [b'{"format": 2, "na', b"", b"[]", b"\xff\0", None])
def test_a_damaged_record_is_listed_and_no_older_launch_stands_in(tmp_path, capsys, content):
    saved_launch(tmp_path)
    record = saved_launch(tmp_path, SECOND).folder / "launch.json"
    record.unlink()
    if content is not None:
        record.write_bytes(content)
    for name in ("latest", "tiny", "tiny.yaml", "bbbb"):
        with pytest.raises(LaunchError, match=r"launch\.json is damaged.*sweep\.yaml again"):
            find_launch(tmp_path, name)
    assert find_launch(tmp_path, "aaaa").id == FIRST
    shutil.rmtree(tmp_path / "launches" / FIRST)
    stored.list_all(tmp_path)
    out, err = capsys.readouterr()
    assert out.splitlines()[-1].split() == [SECOND, "tiny", "can't", "be", "read"]
    assert "launch.json is damaged" in err


def test_a_damaged_note_of_a_detached_launch(tmp_path):
    (tmp_path / "jobs").mkdir()
    (tmp_path / "jobs" / f"{FIRST}.json").write_text('{"form')
    with pytest.raises(LaunchError, match=r"is damaged: .*--address"):
        detached.status(tmp_path, "latest", None)
    with pytest.raises(SweepError, match="names no one detached launch"):
        detached.status(tmp_path, "tiny", None)


@pytest.fixture
def shown(monkeypatch):
    """This gets the launches of each database that `ui` would serve, in place of a server."""
    found = []

    @contextmanager
    def serving(store, uri, port):
        from mlflow import MlflowClient

        client = MlflowClient(f"sqlite:///{store}/mlflow.db")
        runs = client.search_runs([each.experiment_id for each in client.search_experiments()])
        found.append({run.data.tags["launch"] for run in runs})
        assert all(client.list_artifacts(r.info.run_id) for r in runs if "logged" in r.data.tags)
        yield SimpleNamespace(wait=Mock(side_effect=KeyboardInterrupt))

    monkeypatch.setattr(server, "serving", serving)
    return found


def show(store):
    with pytest.raises(KeyboardInterrupt):
        ui.ui(store, "latest", None)


@pytest.mark.slow
def test_ui_with_a_read_only_store_and_with_a_damaged_database(tmp_path, monkeypatch, shown):
    def contents():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    saved_launch(tmp_path)
    show(tmp_path)
    saved_launch(tmp_path, SECOND)
    before, access = contents(), os.access
    with monkeypatch.context() as patch:  # permissions don't hold for root
        patch.setattr(os, "access", lambda p, m: str(tmp_path) not in str(p) and access(p, m))
        show(tmp_path)
        with pytest.raises(SweepError, match="can't be written"):
            stored.store_size(tmp_path, "shards")
    assert shown == [{FIRST}, {FIRST, SECOND}] and contents() == before

    shutil.rmtree(tmp_path / "launches" / SECOND)
    database, advice = tmp_path / "mlflow.db", "move that file away.*spsweep sync"
    whole = database.read_bytes()
    for content in (whole[:-40960] + bytes(40960), whole[:5000], b"no database" * 100):
        database.write_bytes(content)
        with pytest.raises(LaunchError, match=advice):
            ui.ui(tmp_path, "latest", None)
    with pytest.raises(LaunchError, match=advice):
        ui.sync(tmp_path, "latest", None)
    (tmp_path / "new").mkdir()  # as this process still has the old file open
    (tmp_path / "launches").rename(tmp_path / "new" / "launches")
    show(tmp_path / "new")
    assert shown[-1] == {FIRST}


any_file_name = pytest.mark.skipif(sys.platform == "darwin", reason="its file names are all UTF-8")


@any_file_name
def test_file_names_that_are_not_utf_8(tmp_path, monkeypatch):
    name = os.fsdecode(b"gr\xf6\xdfe")
    (folder := tmp_path / name).mkdir()
    shutil.copy(EXAMPLES / "gains-3x2.csv", folder / f"{name}.csv")
    (source := folder / f"{name}.yaml").write_text("methods: [tp-ls]\nsamples: {blocks: 2}")
    with pytest.raises(SweepError, match=r"gr%F6%DFe\.csv isn't UTF-8: rename"):
        load_sweep(TINY | {"grid": {"gains": [folder / f"{name}.csv"]}})
    saved_launch(
        folder / "store", FIRST, TINY | {"system": {"gains": folder / f"{name}.csv"}, "samples": {}}
    )
    assert load_sweep(find_launch(folder / "store", FIRST).sweep_file).tables
    launch = saved_launch(folder / "store", SECOND, source)
    assert find_launch(folder / "store", source.name).id == launch.id
    assert b"gr%F6%DFe" in html(Results.of_launch(launch), [], None)
    with pytest.raises(SweepError, match="isn't UTF-8: rename the folder"):
        Options(folder / "store")
    monkeypatch.chdir(folder)
    with pytest.raises(SweepError, match=r"Ray can't run in .* launch from another"):
        Workers(None, 1, folder / "ray.log", print).prepare()


@any_file_name
@pytest.mark.slow
def test_a_launch_from_such_a_file_says_how_it_read_its_data(machine):
    shutil.copy(EXAMPLES / "gains-3x2.csv", machine.work)
    sweep = {"system": {"gains": "gains-3x2.csv"}, "methods": ["tp-ls"], "samples": {"blocks": 2}}
    sweep |= {"dashboard": {"panels": [{"metric": "ber"}]}}
    path = machine.write(os.fsdecode(b"gr\xf6\xdfe.json"), sweep)
    done = machine.run("launch", path.name, "--workers", "1")
    assert "Read gains-3x2.csv as 1 drop, 3 stations, 3 cells and 2 users a cell." in done.err
    assert "gr%F6%DFe: launch" in done.out and "Curves in MLflow" in done.out


@pytest.mark.slow
def test_a_start_that_runs_out_of_time_is_tried_again_with_more_time(monkeypatch):
    monkeypatch.setenv("RAY_gcs_server_port_wait_time_s", "0")  # so that the first try ends at once
    said = []
    with head.own_head(1) as started:
        assert started.address(said.append).startswith("127.0.0.1:")
    assert said == ["Ray is slow to start. Trying again, with more time …"]


@pytest.mark.parametrize(
    ("log", "remedy"),
    [
        ("Exception: The current node timed out during startup.", "less busy"),
        ("OSError: [Errno 28] No space left on device", "make room in"),
    ],
)
def test_a_start_that_fails_gets_the_remedy_for_its_cause(tmp_path, log, remedy):
    (tmp_path / "head.log").write_text(log)
    with pytest.raises(LaunchError, match=remedy):
        head.Head(SimpleNamespace(stdout=[]), tmp_path, "").address(print)


def test_the_head_relies_on_no_default_for_tokens_or_threads(tmp_path):
    variables = head._variables(tmp_path, "secret")
    assert (variables["RAY_AUTH_MODE"], variables["VECLIB_MAXIMUM_THREADS"]) == ("token", "1")


def test_accelerate_has_one_thread_during_a_shard(monkeypatch):
    modes = [0]
    library = SimpleNamespace(BLASGetThreading=lambda: modes[-1], BLASSetThreading=modes.append)
    monkeypatch.setattr(threads, "_accelerate", lambda: library)
    with threads.one_blas_thread():
        assert modes[-1] == 1
    assert modes[-1] == 0


def test_the_server_ends_although_macos_refuses_the_signal_to_its_group(monkeypatch):
    process = subprocess.Popen(["sleep", "600"], process_group=0)
    monkeypatch.setattr(os, "killpg", Mock(side_effect=PermissionError))
    server.end_group(process)
    assert process.returncode == -signal.SIGKILL
