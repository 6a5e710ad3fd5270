"""Where runs are logged. A URI of None stands for the store's own database."""

import re
import sqlite3
from contextlib import closing
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

from spsim.errors import SweepError
from spsim.store.launches import Launch

UI_PORT = 5000
EXPERIMENT_TAG = "spsweep"  # marks the experiments whose artifacts lie in the store


def check_uri(uri: str | None) -> None:
    if uri and (not re.match(r"[\w+-]+://|databricks$", uri) or uri.startswith("file:")):
        raise SweepError(
            f"'{uri}' is not a tracking URI that MLflow takes: give http://HOST:PORT or "
            "sqlite:///FILE, in --tracking-uri or MLFLOW_TRACKING_URI"
        )


def redacted(uri: str | None) -> str | None:
    """Without its password, for records and messages."""
    return uri and re.sub(r"(://[^/:@]*):[^/]*@", r"\1@", uri)


def is_server(uri: str | None) -> bool:
    return bool(uri and re.match("https?:|databricks", uri))


def is_local(uri: str | None) -> bool:
    return not uri or uri.startswith("sqlite:")


def database_file(store: Path, uri: str | None = None) -> Path:
    """The store's own, or that of a URI that is local."""
    return Path(unquote(urlsplit(uri).path[1:])) if uri else store / "mlflow.db"


def database_uri(file: Path) -> str:
    path = str(file.absolute())
    return f"sqlite:///{quote(path)}" if re.search("[%?#]", path) else f"sqlite:///{path}"


def artifact_root(store: Path) -> str:
    return (store / "artifacts").absolute().as_uri()


def relocate_artifacts(store: Path) -> None:
    """MLflow keeps absolute paths, so point them at wherever the store is now."""
    ours = "experiment_id IN (SELECT experiment_id FROM experiment_tags WHERE key = :tag)"
    values = {"tag": EXPERIMENT_TAG, "root": artifact_root(store)}
    with closing(sqlite3.connect(database_file(store), timeout=30)) as database, database:
        moved = f"SELECT 1 FROM experiments WHERE {ours} AND artifact_location != :root"
        if database.execute(moved, values).fetchone():
            database.execute(
                f"UPDATE experiments SET artifact_location = :root WHERE {ours}", values
            )
            folder = ":root || '/' || run_uuid || '/artifacts'"
            database.execute(f"UPDATE runs SET artifact_uri = {folder} WHERE {ours}", values)


def link(launch: Launch, port: int = UI_PORT) -> str | None:
    """Opens on the launch's saved chart view. None if nothing was logged."""
    tracking = launch.record.tracking
    if tracking.experiment is None:
        return None
    base = str(tracking.uri).rstrip("/") if is_server(tracking.uri) else f"http://127.0.0.1:{port}"
    return (
        f"{base}/#/experiments/{tracking.experiment}/runs?viewStateShareKey={launch.id}"
        "&compareRunsMode=CHART&workflowType=machine_learning"
    )
