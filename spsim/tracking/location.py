"""Where in the store MLflow's files lie, and where in MLflow a launch is."""

import re
from pathlib import Path
from urllib.parse import quote

from spsim.store.launches import Launch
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


def link(launch: Launch, port: int = UI_PORT) -> str | None:
    """Opens on the launch's saved chart view. None if nothing was logged."""
    tracking = launch.record.tracking
    if tracking.experiment is None:
        return None
    base = uris.redacted(tracking.uri) if uris.is_server(tracking.uri) else None
    return (
        f"{base or f'http://127.0.0.1:{port}'}/#/experiments/{tracking.experiment}/runs"
        f"?viewStateShareKey={launch.id}&compareRunsMode=CHART&workflowType=machine_learning"
    )
