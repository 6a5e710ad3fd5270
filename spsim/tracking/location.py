"""This module locates MLflow's files in the store, and a launch's page in MLflow."""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import quote

from spsim.results.store.launches import Launch
from spsim.tracking import uris

UI_PORT = 5000
EXPERIMENT_TAG = "spsweep"  # marks the experiments whose artifacts lie in the store


def database_file(store: Path, uri: str | None = None) -> Path:
    """Return the file of an SQLite URI or, with no URI, that of the store's own database."""
    return Path(uris.database_url(uri).database or "") if uri else store / "mlflow.db"


def database_uri(file: Path) -> str:
    """Return the URI of an SQLite file."""
    path = str(file.absolute())
    return f"sqlite:///{quote(path)}" if re.search("[%?#]", path) else f"sqlite:///{path}"


def is_own(store: Path, uri: str | None) -> bool:
    """Return whether a URI means the store's own database. A link to a team's doesn't count."""
    own = store.resolve() / "mlflow.db"
    return uris.is_file(uri) and database_file(store, uri).resolve() == own


def name(store: Path, uri: str | None) -> str:
    """Return what messages call an MLflow, with no password in it."""
    return f"MLflow at {uris.redacted(uri) or database_file(store)}"


def artifact_root(store: Path) -> str:
    """Return the URI of the store's folder for MLflow's artifacts."""
    return (store / "artifacts").absolute().as_uri()


def link(launch: Launch, *others: Launch, port: int = UI_PORT) -> str | None:
    """Return the URL of these launches' saved chart view, or None if one was never logged."""
    launches, uri = (launch, *others), launch.record.tracking.uri
    experiments = list(dict.fromkeys(each.record.tracking.experiment for each in launches))
    if None in experiments:
        return None
    base = uris.redacted(uri) if uris.is_server(uri) else f"http://127.0.0.1:{port}"
    page = f"experiments/{experiments[0]}/runs?"
    if experiments[1:]:
        page = f"compare-experiments/s?experiments={quote(json.dumps(experiments))}&"
    view = f"viewStateShareKey={view_key(launches)}&compareRunsMode=CHART"
    return f"{base}/#/{page}{view}&workflowType=machine_learning"


def view_key(launches: Iterable[Launch]) -> str:
    """Return the key under which the chart view of these launches is saved."""
    return "-".join(launch.id for launch in launches)
