"""`spsweep launch` on real Ray and MLflow."""

import ipaddress
import re
import select
import shutil
import socket
import zipfile

import pytest

import spsim

from helpers import ROOT, SMALL, wait_until
from machine import Gate, assert_same


def test_the_guard_records_and_stops_a_connection(machine):
    # Only the event is raised: there is no socket.
    stopped = machine.python(
        "-c", "import sys; sys.audit('socket.connect', None, ('host.invalid', 80))"
    )
    assert "PermissionError" in stopped.finish(1).err
    assert "host.invalid" in machine.guard("outside")[0]
    machine.log.write_text("")


@pytest.mark.slow
def test_a_launch_is_private_and_tidy_and_fills_its_workers(machine):
    gate = Gate(machine, 1, shut=[0])
    deep = machine.folder.joinpath(*["a-long-folder-name"] * 8)
    deep.mkdir(parents=True)
    words = "launch", gate.sweep, "--set", "drops=300", "--workers", 2, "--out", "t.parquet"
    for module in ("timeit", "numpy", "csv"):
        machine.write(f"{module}.py", "raise SystemExit('a file of the user was imported')")
    proxy = socket.create_server(("127.0.0.1", 0))
    names = "http_proxy", "https_proxy", "HTTP_PROXY", "grpc_proxy", "all_proxy"
    proxies = dict.fromkeys(names, f"http://127.0.0.1:{proxy.getsockname()[1]}")
    launch = machine.start(*words, TMPDIR=str(deep), OPENBLAS_NUM_THREADS="32", **proxies)
    launch.until(lambda: len(gate.visitors(0)) == 2, "both workers on the one point")
    launch.look_at_sockets()
    gate.open(0)
    wait_until(launch.look_at_sockets, "its end")
    launch.finish()

    with proxy:
        assert not select.select([proxy], [], [], 0)[0], "nothing connected to the proxy"
    assert not machine.guard("outside")
    started = "\n".join(machine.guard("start"))
    assert "spsim.cluster.head" in started and "default_worker.py" in started, "Ray was watched"
    assert not re.search(r"(dashboard|agent|agent/main|/monitor)\.py", started), "only its core ran"
    addresses = [ipaddress.ip_address(address) for address in launch.listening]
    assert addresses
    assert all((getattr(a, "ipv4_mapped", None) or a).is_loopback for a in addresses), addresses
    assert {threads for threads, _ in gate.notes()} == {"1"}
    assert not list(machine.home.iterdir())
    assert_same(machine.table(), spsim.simulate(gate.sweep, set={"drops": 300}))


def test_two_launches_share_a_new_store_and_log_the_same_curves(machine):
    sweep = {
        "system": SMALL,
        "grid": {"snr_db": [-2.5, 0.25, 10], "pilot_reuse": [1, 3]},
        "methods": ["tp-ls", {"method": "hybrid", "partition": "max-rate", "label": "Hybrid"}],
        "samples": {"drops": 400, "blocks": 20},
        "baseline": "tp-ls",
    }
    path, expected = machine.write("s.json", sweep), spsim.simulate(sweep)
    launches = {
        n: machine.start("launch", path, "--workers", n, "--out", f"{n}.parquet") for n in (1, 3)
    }
    for workers, launch in launches.items():
        assert "spsweep ui" in launch.finish().out
        assert_same(machine.table(f"{workers}.parquet"), expected)

    client, runs = machine.runs()
    assert len(runs) == 2 * (4 + 1)
    assert {run.info.status for run in runs} == {"FINISHED"}
    assert not any("mlflow.parentRunId" in run.data.tags for run in runs)
    curve = next(run for run in runs if run.info.run_name == "Hybrid | pilot reuse 3")
    assert curve.data.tags.items() >= {"method": "hybrid", "strategy": "max-rate"}.items()
    assert curve.data.params.items() >= {"pilot_reuse": "3", "antennas": "24", "seed": "1"}.items()
    assert "snr_db" not in curve.data.params

    def history(key):
        found = client.get_metric_history(curve.info.run_id, key)
        return [metric.value for metric in sorted(found, key=lambda metric: metric.step)]

    rows = expected.query("pilot_reuse == 3 and metric == 'sum_rate'")
    ours, theirs = (rows[rows.method == label] for label in ("Hybrid", "tp-ls"))
    assert history("snr_db") == [-2.5, 0.25, 10]
    assert (history("sum_rate"), history("low/sum_rate")) == (
        ours.value.tolist(),
        ours.low.tolist(),
    )
    assert history("difference/sum_rate") == (ours.value.to_numpy() - theirs.value).tolist()
    notes = expected.query("pilot_reuse == 3 and method == 'Hybrid' and note != ''").note
    assert set(curve.data.tags.get("notes", "").split("; ")) - {""} == {
        part for note in notes for part in note.split("; ")
    }
    assert curve.data.tags["infinite"] == "limit_sinr_db"
    assert max(curve.data.metrics.values()) < 1e300

    summary = next(run for run in runs if run.data.tags["kind"] == "summary")
    assert summary.data.params["version/spsweep"] == spsim.__version__
    folder = machine.store / "artifacts" / summary.info.run_id / "artifacts"
    files = {str(path.relative_to(folder)) for path in folder.rglob("*")}
    assert files >= {
        "report.html",
        "table.csv",
        "comparison.csv",
        "sweep/sweep.yaml",
        "figures/ber.pdf",
    }

    assert "Everything is saved" in machine.run("launch", path, "--dry-run").out
    assert "Freed 0.0 MB" in machine.run("store", "--free", "stale").out
    machine.run("store", "--free", "shards")
    assert re.search(r"0%[\s\S]*about [\d.]+ s on", machine.run("launch", path, "--dry-run").out)
    machine.run("export", "latest", "--out", "t.parquet")
    assert_same(machine.table(), expected)


@pytest.mark.parametrize(
    ("words", "status", "text"),
    [
        (["--help"], 0, "reproduce"),
        (["launch", "--help"], 0, "--tracking-uri"),
        (["launch", "quickstart", "--set", "K=3"], 2, "'users'"),
        (["launch", "quickstrat"], 2, "did you mean 'quickstart'"),
        (["launch", "quickstart", "--workers", "0"], 2, "--workers"),
        (["launch", "quickstart", "--out", "t.xls"], 2, ".csv"),
        (["launch", "quickstart", "--detach"], 2, "--address"),
        (["launch", "quickstart", "--tracking-uri", "mlruns"], 2, "http://HOST:PORT"),
    ],
)
def test_help_and_bad_input_load_neither_ray_nor_mlflow(machine, words, status, text):
    process = machine.run(*words, status=status, PYTHONPROFILEIMPORTTIME="1")
    assert text in process.out + process.err
    assert "typer" in process.err
    assert not re.search(r"\| +(ray|mlflow)\b", process.err)
    assert not list(machine.work.iterdir())


def test_the_wheel_holds_all_that_it_needs(machine):
    source = machine.folder / "source"
    shutil.copytree(
        ROOT, source, ignore=shutil.ignore_patterns(".*", "spsweep-store", "__pycache__")
    )
    build = (
        f"from hatchling import build; import os; os.chdir({str(source)!r}); build.build_wheel('.')"
    )
    machine.python("-c", build).finish()
    with zipfile.ZipFile(next(source.glob("*.whl"))) as wheel:
        wheel.extractall(site := machine.folder / "site")
    code = "from spsim.sweep.load import *\n"
    code += "print(locate('sweeps', 'fig6', Path()), load_sweep('fig6').dashboard)"
    printed = machine.python("-c", code, PYTHONPATH=str(site)).finish().out
    assert printed.startswith(str(site))
    assert "sir_rx_db" in printed
    assert (site / "spsim/results/report/report.html").exists()


@pytest.mark.slow
def test_the_python_examples_in_the_docs_run(machine):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
    watch = [
        "import os, sys, threadpoolctl, numpy, scipy.linalg",
        "def state(): return {**os.environ}, sys.stdout, sys.stderr, sys.excepthook, [",
        "    pool['num_threads'] for pool in threadpoolctl.threadpool_info()[:2]]",
        "sys.addaudithook(lambda what, args: what == 'os.putenv' and args[0] == b'HOME' and 1 / 0)",
    ]
    checks = [
        "import matplotlib, ray",
        "assert matplotlib.get_cachedir().startswith(os.environ['HOME'])",
        "assert launched.equals(table)",
        "assert not ray.is_initialized()",
        f"assert os.environ['HOME'] == {str(machine.home)!r}",
        "os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])",
        "before = state()",
        "assert len(spsim.launch(sweep, set={'seed': 2})) == len(table)",  # a second Ray
        "assert state() == before, set(state()[0].items()) ^ set(before[0].items())",
    ]
    del machine.variables["MPLCONFIGDIR"]
    notebook = machine.python(machine.write("notebook.py", "\n".join(watch + blocks + checks)))
    assert re.findall(r"on (\d+) worker", notebook.finish().err)[-1] == "1"
    assert (machine.work / "sinr.pdf").exists()


@pytest.mark.slow
def test_reproduce_gives_a_verdict_on_each_claim(machine):
    printed = machine.run("reproduce", "--quick").out
    verdicts = {
        text: verdict for verdict, text in re.findall(r"(?m)^(holds|FAILS|unclear) +(.*)", printed)
    }
    assert len(verdicts) == 21
    # Growth is by 1.8 dB for twice the antennas, and (41) predicts 2.0.
    assert verdicts.pop("Its SINR grows linearly with M") == "FAILS"
    assert set(verdicts.values()) == {"holds"}
    share, half = map(
        float, re.search(r"higher SINR under TP: ([\d.]+) ± ([\d.]+)", printed).groups()
    )
    assert share == pytest.approx(0.59, abs=2 * half)
