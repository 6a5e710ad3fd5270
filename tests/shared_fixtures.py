"""Fixtures that the tests of several folders use."""

import sys

import pytest

import spsim
from spsim import cli
from spsim.results.report.results import Results
from spsim.results.store.launches import Launch, new_id
from spsim.schedule.pool import InProcess
from spsim.schedule.scheduler import Finished, Scheduler
from spsim.sweep.load import load_sweep

from machine import machine_in


@pytest.fixture
def stored(tmp_path):
    """Puts a sweep's results in the store at `tmp_path`, without Ray or MLflow."""

    def store(document):
        sweep, launch = load_sweep(document), Launch(tmp_path / "launches" / new_id())
        with launch.running(sweep, None):
            for event in Scheduler(sweep, InProcess()):
                if isinstance(event, Finished):
                    launch.save_point(sweep, event.point, event.summaries)
            launch.update(status="done")
        return Results.of_launch(launch)

    return store


@pytest.fixture
def spsweep(monkeypatch, capsys, tmp_path):
    def call(*words, status=0):
        monkeypatch.setattr(sys, "argv", ["spsweep", *words, "--store", str(tmp_path)])
        monkeypatch.setattr("gc.freeze", lambda: None)
        with pytest.raises(SystemExit) as stop:
            cli.main()
        out, error = capsys.readouterr()
        call.said = error  # its messages, even if it succeeded
        assert stop.value.code == status, error
        return error if status else out

    monkeypatch.setenv("COLUMNS", "80")
    return call


@pytest.fixture
def run(stored, tmp_path):
    def load(sweep):
        stored(sweep)
        return spsim.load(store=tmp_path)

    return load


@pytest.fixture
def machine(tmp_path):
    """Fails the test if anything that it started tried to reach another host."""
    with machine_in(tmp_path) as found:
        yield found
