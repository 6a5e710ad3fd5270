"""The process that writes reports, and what a launch does around it."""

from contextlib import closing

import psutil
import pytest

from spsim.commands import launch, terminal
from spsim.commands.report_writer import ReportWriter
from spsim.errors import LabelWarning
from spsim.results.report.page import write_outputs
from spsim.schedule.pool import InProcess
from spsim.sweep.load import load_sweep

from helpers import SMALL, wait_until

SWEEP = {
    "system": SMALL,
    "grid": {"snr_db": [0, 5]},
    "methods": ["tp-ls"],
    "samples": {"drops": 2, "blocks": 2},
    "dashboard": {"panels": [{"metric": "ber"}]},
}


@pytest.mark.slow
def test_it_writes_what_the_driver_would_and_passes_its_warnings_on(stored):
    results = stored(SWEEP | {"methods": [{"method": "tp-ls", "label": "导频"}]})
    folder = results.launch.folder

    def report():  # PDF and SVG files carry the time of day
        paths = (folder / "report").rglob("*.*")
        return {p: p.suffix in (".pdf", ".svg") or p.read_bytes() for p in paths}

    with closing(ReportWriter()) as writer, pytest.warns(LabelWarning) as theirs:
        writer.begin(folder)
        assert writer.wait()
    written = report()
    with pytest.warns(LabelWarning) as ours:
        write_outputs(results)
    assert folder / "report/report.html" in written and report() == written
    assert [str(w.message) for w in theirs] == [str(w.message) for w in ours]


def test_it_ends_when_the_driver_dies():
    with closing(ReportWriter()) as writer:
        writer._process.stdin.close()
        wait_until(lambda: writer._process.poll() is not None, "its end")


class NoRay(InProcess):
    prepare = start = set_work_left = staticmethod(lambda *_: None)


@pytest.mark.slow
def test_the_table_comes_first_and_a_dead_writer_costs_no_report(tmp_path, capsys, monkeypatch):
    writer, printed = ReportWriter(), []
    psutil.Process(writer._process.pid).kill()
    wait = writer.wait
    monkeypatch.setattr(writer, "wait", lambda: printed.append(capsys.readouterr().out) or wait())
    with closing(writer):
        options = launch.Options(tmp_path)
        results = launch.run(load_sweep(SWEEP), options, NoRay(), writer, show_table=True)
    assert "95% intervals" in printed[0]
    assert (results.launch.folder / "report/report.html").exists()
    assert results.launch.record.tracking.state == "closed"


def test_only_a_slow_step_is_announced(capsys, monkeypatch):
    with terminal.announced_if_slow("Hurrying"):
        pass
    monkeypatch.setattr(terminal, "_SLOW_SECONDS", 0)
    said = []
    with terminal.announced_if_slow("Drawing", lambda: "3 done"):
        wait_until(lambda: said.append(capsys.readouterr().err) or "".join(said), "a line")
    assert "".join(said).startswith("Drawing … (3 done after ")
