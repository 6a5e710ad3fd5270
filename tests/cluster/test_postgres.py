"""A team's PostgreSQL."""

import re
import signal
import urllib.request

import pytest
from mlflow import MlflowClient

import spsim

from cluster.servers import postgres
from logged import SWEEP, assert_nowhere, assert_whole, latest, older_database
from machine import free_port

SCHEMA = (
    "SELECT table_name, column_name FROM information_schema.columns "
    "WHERE table_schema = 'public' ORDER BY 1, 2"
)
# The first table then takes longer than a whole launch.
SLOW_START = """
CREATE SEQUENCE made;
CREATE FUNCTION dawdle() RETURNS event_trigger LANGUAGE plpgsql AS
  $$ BEGIN IF nextval('made') = 1 THEN PERFORM pg_sleep(20); END IF; END $$;
CREATE EVENT TRIGGER slow ON ddl_command_start EXECUTE FUNCTION dawdle();
"""


@pytest.fixture(scope="module")
def database():
    with postgres() as found:
        yield found


def test_a_slow_new_database_gets_the_launch_and_the_ui_needs_its_password(machine, database):
    uri = database.new("slow")
    database.sql("slow", SLOW_START)
    in_query = f"postgresql://team@127.0.0.1:{database.port}/slow?password={database.password}"
    launch = machine.run("launch", machine.write("s.json", SWEEP), "--tracking-uri", in_query)
    assert "spsweep ui" in launch.out
    assert_whole(MlflowClient(uri), latest(machine.store), spsim.simulate(SWEEP))

    refused = machine.run("ui", status=1)
    assert re.search("error: .*give the URI with its password.*\n$", refused.err)
    assert "Traceback" not in refused.err
    ui = machine.start("ui", "--port", port := free_port(), "--tracking-uri", uri)
    ui.until(lambda: "http://" in ui.out, "the link")
    asked = f"http://127.0.0.1:{port}/api/2.0/mlflow/experiments/get-by-name?experiment_name=s"
    assert b'"name": "s"' in urllib.request.urlopen(asked).read()
    lines = " ".join(word for each in ui.survivors() for word in each.cmdline())
    ui.popen.send_signal(signal.SIGTERM)
    ui.finish(130)
    assert_nowhere(database.password, launch.out, launch.err, ui.out, ui.err, lines, machine.work)

    other = database.new("other")
    machine.run("sync", MLFLOW_TRACKING_URI=other)
    assert_whole(MlflowClient(other), latest(machine.store), spsim.simulate(SWEEP))


@pytest.mark.parametrize("kind", ["older", "unrelated"])
def test_a_database_with_another_schema_is_refused_and_left_as_it_was(machine, database, kind):
    uri = database.new(kind)
    older_database(uri) if kind == "older" else database.sql(kind, "CREATE TABLE pay (euros int)")
    before = database.sql(kind, SCHEMA)
    refused = machine.run("launch", "quickstart", "--tracking-uri", uri, status=2)
    assert re.fullmatch("error: .*left untouched: give the http:// address.*\n", refused.err)
    assert_nowhere(database.password, refused.err)
    assert database.sql(kind, SCHEMA) == before
    assert not list(machine.work.iterdir())
