"""URIs, `sync` and SQLite databases. Servers and PostgreSQL are in tests/cluster."""

import html
import re
import shutil
import sqlite3
from contextlib import closing

import pytest

import spsim
from spsim.commands import ui
from spsim.results.report.digest import Digest
from spsim.results.report.results import Results
from spsim.results.store.launches import find_launch
from spsim.tracking import uris
from spsim.tracking.client import Destination
from spsim.tracking.description import describe

from helpers import ROOT
from logged import assert_whole, contents, older_database


@pytest.mark.parametrize(
    ("uri", "shown"),
    [
        ("https://me:s3cret@host:5000/base/", "https://host:5000/base"),
        ("https://me:s3c@ret@[::1]:5000", "https://[::1]:5000"),
        ("https://s3cret@host", "https://host"),
        ("http://host?access_token=s3cret&x=1", "http://host?x=1"),
        ("postgresql://me:s3c%2Fret@host/db", "postgresql://me@host/db"),
        ("postgresql://me:s3c/r#et@host/db", "postgresql://me@host/db"),
        (
            "postgresql://host/db?password=s3cret&sslmode=require",
            "postgresql://host/db?sslmode=require",
        ),
        ("mysql+pymysql://me@host/db?passwd=s3cret", "mysql+pymysql://me@host/db"),
        ("mssql+pyodbc://host/db?odbc_connect=PWD%3Ds3cret", "mssql+pyodbc://host/db"),
    ],
)
def test_no_form_of_a_password_is_shown(uri, shown):
    assert uris.redacted(uris.given(uri)) == uris.redacted(shown) == shown
    assert "s3c" not in uris.scrubbed(f"{uri} failed at {uri[4:]}", uri)


@pytest.mark.parametrize(
    "uri",
    [
        "me:s3cret@host:5000",
        "http://me:s3c/ret@host",
        "http://me:123#s3cret@host",
        "http://me:s3cret",
        "postgresql://me:p@s3cret@host/db",
        "postgres://me:s3cret@host/db",
    ],
)
def test_a_uri_that_would_be_misread_is_refused_without_repeating_it(uri):
    with pytest.raises(spsim.SweepError, match=r"give http://HOST|write @ as %40") as caught:
        uris.given(uri)
    assert "s3c" not in str(caught.value)


@pytest.fixture
def store(tmp_path):
    """With one launch, of release 0.1.0."""
    return shutil.copytree(ROOT / "tests/results/store-format-1", tmp_path / "store")


@pytest.fixture(scope="module")
def older(tmp_path_factory):
    path = tmp_path_factory.mktemp("older") / "mlflow.db"
    older_database(f"sqlite:///{path}")
    return path


def test_a_teams_older_database_is_refused_and_not_touched(store, older):
    before, uri = older.read_bytes(), f"sqlite:///{older}"
    with pytest.raises(spsim.SweepError, match=r"revision 0584bdc529eb.*left untouched"):
        spsim.launch("quickstart", store=store, tracking_uri=uri)
    with pytest.raises(spsim.SweepError, match="left untouched"):
        ui.sync(store, "latest", uri)
    (store / "mlflow.db").symlink_to(older)
    with pytest.raises(spsim.SweepError, match="left untouched"):
        ui.ui(store, "latest", None)
    assert older.read_bytes() == before


@pytest.mark.slow
def test_the_stores_own_database_is_upgraded_after_a_backup_and_sync_repeats(store, older):
    shutil.copy(older, store / "mlflow.db")
    ui.sync(store, "latest", None)
    with closing(sqlite3.connect(store / "mlflow-0584bdc529eb.backup.db")) as backup:
        assert backup.execute("SELECT * FROM alembic_version").fetchall() == [("0584bdc529eb",)]
        assert backup.execute("SELECT name FROM experiments").fetchall() == [("kept",)]
    client, launch = Destination(store, None).client, find_launch(store, "latest")
    assert client.get_experiment("7").name == "kept"
    assert_whole(client, launch.id, Results.of_launch(launch).table)

    whole = contents(client, launch.id)
    one, other = client.search_runs([launch.record.tracking.experiment], "tags.kind = 'curve'")[:2]
    client.delete_run(one.info.run_id)
    client.set_tag(other.info.run_id, "steps", "")  # as if the answer to its samples was lost
    client.set_terminated(other.info.run_id, "RUNNING")
    client.create_run(other.info.experiment_id, tags=other.data.tags)
    for _ in range(2):
        ui.sync(store, "latest", None)
        assert contents(client, launch.id) == whole


def test_a_database_of_a_later_mlflow_is_left_alone(store, older):
    with closing(sqlite3.connect(shutil.copy(older, store / "mlflow.db"))) as database, database:
        database.execute("UPDATE alembic_version SET version_num = 'fromthefuture'")
    before = (store / "mlflow.db").read_bytes()
    with pytest.raises(spsim.LaunchError, match=r"a later MLflow.*upgrade MLflow"):
        ui.sync(store, "latest", None)
    assert (store / "mlflow.db").read_bytes() == before


def test_syncing_what_the_first_release_logged_adds_no_run_or_sample(tmp_path):
    shutil.unpack_archive(ROOT / "tests/release/0.1.0/store.tar.xz", tmp_path)
    store = next(tmp_path.rglob("launches")).parent
    client, name = Destination(store, None).client, find_launch(store, "latest").id
    before = contents(client, name)
    assert len(before) > 1
    ui.sync(store, name, None)
    assert contents(client, name) == before


def test_a_description_holds_labels_as_text_and_fits_a_tag():
    labels = ["[a](http://b.c)", "*x*|`y`", "<img src=x>", "_a_ :smile: @me", "1. www.x.org"]
    text = describe(Digest(labels, [labels] * 3, labels), ["sum_rate " * 90] * 20)
    assert len(text) <= 5000
    assert not re.search(r"[][*`<>@]|:\S|www\.|\b_a", text)
    assert all(html.unescape(text).count(label) == 5 for label in labels)
    assert "sum_rate" in text


def test_ui_refuses_one_launch_given_twice(store):
    with pytest.raises(spsim.SweepError, match="both names mean"):
        ui.ui(store, "latest", None, other="6f2b")
