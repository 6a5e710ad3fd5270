"""A user's machine for system tests: a home, a working folder, and a watch on the network."""

import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
import psutil

from spsim.kernels.cache import cache_home

from helpers import ROOT, wait_until


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Process:
    """Runs in a session of its own, with its output in files."""

    def __init__(self, machine, command, variables):
        stem = machine.folder / f"process-{len(machine.processes)}"
        self.paths = stem.with_suffix(".out"), stem.with_suffix(".err")
        with self.paths[0].open("w") as out, self.paths[1].open("w") as err:
            self.popen = subprocess.Popen(
                list(map(str, command)),
                cwd=machine.work,
                env=machine.variables | variables,
                stdin=subprocess.PIPE,
                stdout=out,
                stderr=err,
                start_new_session=True,
                # A shell ignores Ctrl-C for what it runs in the background.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )
        self.family, self.listening = set(), set()

    out = property(lambda self: self.paths[0].read_text())
    err = property(lambda self: self.paths[1].read_text())

    def look(self):
        """Note its descendants and what they listen on. True once it has ended."""
        with suppress(psutil.NoSuchProcess):
            root = psutil.Process(self.popen.pid)
            self.family |= {root, *root.children(recursive=True)}
        return self.popen.poll() is not None

    def look_for_orphans(self):
        """Note the processes of its session too, whose parents may have been killed."""
        for process in psutil.process_iter():
            with suppress(OSError):
                if os.getsid(process.pid) == self.popen.pid:
                    self.family.add(process)

    def look_at_sockets(self):
        ended, pids = self.look(), {process.pid for process in self.family}
        sockets = (s for s in psutil.net_connections() if s.pid in pids)
        self.listening |= {
            s.laddr.ip for s in sockets if s.status in ("LISTEN", "NONE") and s.laddr
        }
        return ended

    def survivors(self):
        found = []
        for process in self.family:
            with suppress(psutil.NoSuchProcess):
                if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                    found.append(process)
        return found

    def until(self, condition, what):
        def met():
            ended = self.look()
            found = condition()
            assert found or not ended, self.err
            return found

        return wait_until(met, what, 300)

    def finish(self, status=0):
        wait_until(self.look, "the command's end", 400)
        assert self.popen.returncode == status, self.err
        assert "Traceback" not in self.err or status == 1, self.err
        with suppress(AssertionError):
            wait_until(lambda: not self.survivors(), "the end of all its processes", 30)
        left = [process.cmdline()[:3] for process in self.survivors()]
        assert not left, left
        return self


class Machine:
    def __init__(self, folder):
        self.folder, self.work, self.home = folder, folder / "work", folder / "home"
        self.work.mkdir()
        self.home.mkdir()
        self.store, self.log, self.processes = self.work / "spsweep-store", folder / "guard.log", []
        self.log.touch()
        # None of the switches for Ray and MLflow, nor the signs of a test run that MLflow looks
        # for: the product must keep quiet by itself. The guard stops it if it doesn't.
        kept = ("LANG", "LC_ALL", "LD_LIBRARY_PATH", "OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")
        self.variables = {name: os.environ[name] for name in kept if name in os.environ} | {
            "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
            "HOME": str(self.home),
            "PYTHONPATH": os.pathsep.join([str(ROOT / "tests/system/guard"), str(ROOT)]),
            "GUARD_LOG": str(self.log),
            "SPSWEEP_CACHE_DIR": str(cache_home()),
            "MPLCONFIGDIR": str(cache_home() / "matplotlib"),
            "MPLBACKEND": "agg",
        }

    def python(self, *words, **variables):
        self.processes.append(Process(self, [sys.executable, *words], variables))
        return self.processes[-1]

    def start(self, *words, **variables):
        return self.python(Path(sys.executable).with_name("spsweep"), *words, **variables)

    def run(self, *words, status=0, **variables):
        return self.start(*words, **variables).finish(status)

    def write(self, name, content):
        path = self.work / name
        path.write_text(content if isinstance(content, str) else json.dumps(content))
        return path

    def table(self, name="t.parquet"):
        return pd.read_parquet(self.work / name)

    def guard(self, kind):
        return [line for line in self.log.read_text().splitlines() if line.startswith(kind)]

    def runs(self, uri=None):
        """MLflow's client, and all runs."""
        from mlflow import MlflowClient

        client = MlflowClient(uri or f"sqlite:///{self.store}/mlflow.db")
        return client, client.search_runs([e.experiment_id for e in client.search_experiments()])

    def close(self):
        for process in self.processes:
            process.look()
            process.look_for_orphans()
            for survivor in process.survivors():
                with suppress(psutil.NoSuchProcess):
                    survivor.kill()
            process.popen.communicate()
            wait_until(lambda p=process: not p.survivors(), "the end of all its processes")
        assert not self.guard("outside")


@contextmanager
def machine_in(folder):
    machine = Machine(folder)
    try:
        yield machine
    finally:
        machine.close()


def assert_same(table, expected):
    pd.testing.assert_frame_equal(table, expected, check_exact=True)


# A plug-in that holds each point up until the test lets it through, and notes where it ran.
GATE = """
import os, pathlib, time
import spsim, threadpoolctl

@spsim.strategy("gate")
def gate(drop, *, stage=0):
    folder = pathlib.Path({folder!r})
    threads = max(pool["num_threads"] for pool in threadpoolctl.threadpool_info())
    (folder / f"at-{{stage}}-{{os.getpid()}}").write_text(f"{{threads}} {{spsim.__file__}}")
    while (folder / f"shut-{{stage}}").exists():
        time.sleep(0.05)
    return drop.distance_m > 700
"""


class Gate:
    def __init__(self, machine, stages, shut=()):
        self.folder = machine.folder / "gate"
        self.folder.mkdir()
        for stage in shut:
            (self.folder / f"shut-{stage}").touch()
        self.sweep = machine.write(
            "gated.json",
            {
                "plugins": [str(machine.write("gate.py", GATE.format(folder=str(self.folder))))],
                "system": {"cells": 3, "users": 2, "uplink_symbols": 16},
                "grid": {"stage": list(range(stages))},
                "methods": ["tp-ls", {"method": "hybrid", "partition": "gate"}],
                "samples": {"drops": 30, "blocks": 2},
                "dashboard": {"panels": [{"metric": "ber"}]},
            },
        )

    def open(self, stage):
        (self.folder / f"shut-{stage}").unlink()

    def visitors(self, stage):
        return [int(path.name.split("-")[2]) for path in self.folder.glob(f"at-{stage}-*")]

    def notes(self):
        return [
            text.split(" ", 1) for path in self.folder.glob("at-*") if (text := path.read_text())
        ]
