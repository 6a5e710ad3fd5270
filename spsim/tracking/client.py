"""Opening MLflow, and the few things that are done to runs and experiments as a whole."""

import itertools
import logging
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from filelock import FileLock
from mlflow import MlflowClient
from mlflow.exceptions import MlflowException

from spsim.tracking import location

_UPLOAD_SECONDS = 120.0


def _create_database(path: Path) -> None:
    """Under another name first: MLflow can't finish a database that was left half built."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".mlflow-", dir=path.parent) as folder:
        draft = Path(folder, path.name)
        MlflowClient(location.database_uri(draft)).search_experiments(max_results=1)
        if not path.exists():  # a launch with another store may have been quicker
            draft.replace(path)


class Client:
    """MLflow's client, but `beat(seconds)` is told before each call how long it may take."""

    def __init__(self, store: Path, uri: str | None, beat: Callable[[float], None]) -> None:
        for name in ("mlflow", "alembic", "urllib3"):
            logging.getLogger(name).setLevel(logging.ERROR)
        self.store, self.uri, self._beat = store, uri, beat
        store.mkdir(parents=True, exist_ok=True)
        if location.is_local(uri):
            with FileLock(store / "mlflow.lock"):  # two processes that create one database crash
                if not (path := location.database_file(store, uri)).exists():
                    _create_database(path)
                self._client = MlflowClient(uri or location.database_uri(path))
                self._client.search_experiments(max_results=1)
                if not uri:
                    location.relocate_artifacts(store)
        else:
            beat(0)
            self._client = MlflowClient(uri)

    def __getattr__(self, name: str) -> Any:
        self._beat(_UPLOAD_SECONDS if name.startswith("log_artifact") else 0)
        return getattr(self._client, name)

    def experiment(self, name: str) -> str:
        """Its id. A deleted experiment keeps its name, so the next free one is taken."""
        root = None if location.is_server(self.uri) else location.artifact_root(self.store)
        for number in itertools.count(1):
            numbered = name if number == 1 else f"{name} ({number})"
            found = self.get_experiment_by_name(numbered)
            if found is None:
                try:
                    return str(
                        self.create_experiment(numbered, root, {location.EXPERIMENT_TAG: "1"})
                    )
                except MlflowException:  # another launch may have been quicker
                    if (found := self.get_experiment_by_name(numbered)) is None:
                        raise
            if found.lifecycle_stage == "active":
                return str(found.experiment_id)
        raise AssertionError

    def runs_of(self, launch: str, experiment: str) -> list[Any]:
        runs, token = [], None
        while True:
            page = self.search_runs([experiment], f"tags.launch = '{launch}'", page_token=token)
            runs += page
            if not (token := page.token):
                return runs
