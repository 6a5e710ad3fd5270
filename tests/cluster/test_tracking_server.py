"""A team's `mlflow server`, with a login."""

import re
import socket
import time
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import quote

import pytest
from mlflow import MlflowClient

import spsim

from cluster.servers import PASSWORDS, add_users, mlflow_server, relay
from logged import SWEEP, assert_nowhere, assert_whole, contents, latest
from machine import Gate, assert_same, free_port, machine_in


def login(name):
    return {"MLFLOW_TRACKING_USERNAME": name, "MLFLOW_TRACKING_PASSWORD": PASSWORDS[name]}


def with_login(uri, name, password=None):
    return uri.replace("//", f"//{name}:{quote(password or PASSWORDS[name], safe='')}@")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with machine_in(tmp_path_factory.mktemp("server")) as host:
        words, variables = mlflow_server(host.folder, port := free_port())
        process = host.python(*words, **variables)
        process.until(lambda: "startup complete" in process.err + process.out, "the server")
        add_users(uri := f"http://127.0.0.1:{port}")
        client = MlflowClient(with_login(uri, "admin"))
        yield SimpleNamespace(uri=uri, port=port, client=client, files=host.work / "mlartifacts")


@pytest.fixture(scope="module")
def table():
    return spsim.simulate(SWEEP)


def test_a_password_in_the_uri_is_shown_and_kept_nowhere(machine, server):
    gate, uri = Gate(machine, 2, shut=[1]), with_login(server.uri, "ada")
    launch = machine.start("launch", gate.sweep, "--tracking-uri", uri, "--out", "t.parquet")
    launch.until(lambda: gate.visitors(1), "the second point")
    lines = " ".join(word for each in launch.survivors() for word in each.cmdline())
    assert_nowhere(PASSWORDS["ada"], lines, Path(re.search(r"--temp_dir=(\S+)", lines)[1]))
    gate.open(1)
    assert f"Curves in MLflow: {server.uri}/#/experiments/" in launch.finish().out
    assert_whole(server.client, latest(machine.store), machine.table())

    wrong = with_login(server.uri, "ada", "wrong-pw-1c9e")
    refused = machine.run("sync", f"--tracking-uri={wrong}", status=1)
    assert "refuses the login: set MLFLOW_TRACKING_USERNAME" in refused.err
    assert_nowhere("wrong-pw-1c9e", refused.err)
    assert_nowhere(PASSWORDS["ada"], launch.out, launch.err, machine.work, server.files)


def test_colleagues_share_a_name_and_one_refused_launch_keeps_no_other_out(machine, server, table):
    words = "launch", machine.write("ours.json", SWEEP), "--tracking-uri"
    machine.run(*words, server.uri, "--store", "adas", **login("ada"))
    assert "failed" not in machine.run(*words, server.uri, **login("bob")).err
    assert_whole(server.client, latest(machine.store), table)
    assert {"ours", "ours (2)"} <= {each.name for each in server.client.search_experiments()}

    with relay(server.port) as front:
        front.rule = lambda method, path: 403 if "experiment_name=closed" in path else None
        refused = machine.run(*words, front.uri, "--set", "name=closed", **login("bob"))
        assert "no permission" in refused.err
        closed = latest(machine.store)
        later = machine.run(*words, front.uri, **login("bob"))
        assert f"Launch {closed} is still not logged" in later.err
        assert_whole(server.client, latest(machine.store), table)
        front.rule = lambda *_: None
        machine.run("sync", closed, **login("bob"))
        assert_whole(server.client, closed, table)


def test_outages_and_lost_answers_cost_nothing_and_double_nothing(machine, server):
    gate, seen = Gate(machine, 3, shut=[1, 2]), set()

    def every_kind_fails_once(method, path):
        if (kind := (method, re.sub(r"\?.*|/\w{32}/.*", "", path))) not in seen:
            seen.add(kind)
            return "lost"

    with relay(server.port) as front:
        front.rule = every_kind_fails_once
        words = "launch", gate.sweep, "--set", "name=outage", "--workers", 1, "--out", "t.parquet"
        launch = machine.start(*words, MLFLOW_TRACKING_URI=front.uri, **login("bob"))
        launch.until(lambda: any("artifacts" in path for _, path in [*seen]), "the first point")
        front.rule = lambda *_: 503
        gate.open(1)
        launch.until(lambda: "keeps trying" in launch.err, "a word on the outage")
        gate.open(2)
        launch.until(lambda: "Computed" in launch.err, "the last point")
        front.rule = lambda *_: None
        launch.finish()
        name = latest(machine.store)
        assert_whole(server.client, name, machine.table())

        requests, before = [], contents(server.client, name)
        front.rule = lambda method, path: requests.append(path)
        machine.run("sync", **login("bob"))
        assert contents(server.client, name) == before
        assert [path.rpartition("mlflow/")[2] for path in requests] == ["runs/search"]

        # A second's outage at the very end, and the answer to ending a run is lost.
        until = []

        def brief(method, path):
            if "runs/update" in path and not until:
                until.append(time.monotonic() + 1)
                return "lost"
            return 503 if until and time.monotonic() < until[0] else None

        front.rule = brief
        again = machine.run(*words, MLFLOW_TRACKING_URI=front.uri, **login("bob"))
        assert until
        assert "MLflow at" not in again.err
        assert_whole(server.client, latest(machine.store), machine.table())


def test_curves_are_logged_where_artifacts_cannot_be(machine, server, table):
    with relay(server.port) as front:
        front.rule = lambda method, path: 403 if "mlflow-artifacts" in path else None
        machine.variables |= login("ada") | {"MLFLOW_TRACKING_URI": front.uri}
        launch = machine.run("launch", machine.write("bare.json", SWEEP))
        assert "has the curves, but not the sweep's files or the report's files" in launch.err
        assert "Curves in MLflow" in launch.out
        assert_whole(server.client, latest(machine.store), table, files=False)
        front.rule = lambda *_: None
        machine.run("sync")
        assert_whole(server.client, latest(machine.store), table)


def test_what_a_server_missed_while_down_or_hung_is_logged_by_the_next_launch(machine, table):
    port = free_port()
    uri = f"http://127.0.0.1:{port}"
    machine.variables |= login("admin") | {"MLFLOW_TRACKING_URI": uri}
    words = "launch", machine.write("s.json", SWEEP), "--out", "t.parquet"
    assert "can't be reached" in machine.run(*words).err
    (machine.work / "t.parquet").unlink()
    machine.log.write_text("".join(f"{line}\n" for line in machine.guard("outside")))
    with socket.create_server(("127.0.0.1", port)):  # it takes connections, and never answers
        hung = machine.run(*words, "--set", "name=missed", MLFLOW_HTTP_REQUEST_TIMEOUT="4")
        assert "is not answering" in hung.err
    assert_same(machine.table(), table)

    options, variables = mlflow_server(machine.folder, port)
    server = machine.python(*options, **variables)
    server.until(lambda: "startup complete" in server.err + server.out, "the server")
    again = machine.run(*words, http_proxy=f"http://127.0.0.1:{free_port()}")
    assert "Nothing had to be computed" in again.err
    assert f"{uri}/#/experiments/" in again.out
    assert not any("spsim.cluster.head" in line for line in machine.guard("start")), (
        "no Ray was started"
    )
    client, runs = machine.runs(with_login(uri, "admin"))
    assert {e.name for e in client.search_experiments()} >= {"s", "missed"}
    assert [run.info.status for run in runs] == ["FINISHED"] * 6
    for run in (run for run in runs if run.data.tags["kind"] == "summary"):
        assert "report.html" in [file.path for file in client.list_artifacts(run.info.run_id)]
