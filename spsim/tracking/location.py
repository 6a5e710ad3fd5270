"""Where in the store MLflow's files lie, and where in MLflow a launch is."""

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
    """The store's own, or that of an SQLite URI."""
    return Path(uris.database_url(uri).database or "") if uri else store / "mlflow.db"


def database_uri(file: Path) -> str:
    path = str(file.absolute())
    return f"sqlite:///{quote(path)}" if re.search("[%?#]", path) else f"sqlite:///{path}"


def is_own(store: Path, uri: str | None) -> bool:
    """Whether it is the store's own database, and not, say, a link to a team's."""
    own = store.resolve() / "mlflow.db"
    return uris.is_file(uri) and database_file(store, uri).resolve() == own


def name(store: Path, uri: str | None) -> str:
    return f"MLflow at {uris.redacted(uri) or database_file(store)}"


def artifact_root(store: Path) -> str:
    return (store / "artifacts").absolute().as_uri()


def link(launch: Launch, *others: Launch, port: int = UI_PORT) -> str | None:
    """Opens on the saved chart view of these launches. None if nothing was logged."""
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
    return "-".join(launch.id for launch in launches)
