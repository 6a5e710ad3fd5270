"""This module opens the MLflow server or database that launches are logged to."""

import logging
import time
from collections.abc import Callable
from functools import cached_property
from pathlib import Path

from mlflow import MlflowClient
from mlflow.entities import Experiment, Run
from mlflow.exceptions import MlflowException

from spsim.tracking import location, uris
from spsim.tracking.database import open_database
from spsim.tracking.failures import SyncFailure
from spsim.tracking.settings import LOGGERS

OPEN_ON_RUNS = {"mlflow.experimentKind": "custom_model_development"}  # and not on a page of traces


class Destination:
    """A destination is an MLflow to log to. It is opened when its client is first used.

    A `uri` of None stands for the store's own database.
    """

    def __init__(self, store: Path, uri: str | None) -> None:
        self.store, self.uri = store, uri
        for name in LOGGERS:  # their errors may hold the URI, and are raised as well
            logging.getLogger(name).setLevel(logging.CRITICAL)

    @cached_property
    def client(self) -> MlflowClient:
        if uris.is_database(self.uri):
            return open_database(self.store, self.uri)
        return MlflowClient(self.uri)

    def attempt(self, step: Callable[[], object], retry_seconds: float = 0) -> SyncFailure | None:
        """Run a step that talks to this MLflow, and return its failure instead of raising it.

        A failure that may pass by itself is retried for up to `retry_seconds`.
        """
        deadline = time.monotonic() + retry_seconds
        while True:
            try:
                step()
                return None
            except Exception as error:
                failure = SyncFailure.of(error, self.store, self.uri)
            if not failure.transient or time.monotonic() > deadline:
                return failure
            time.sleep(0.5)

    def experiment(self, name: str) -> Experiment:
        """Return the experiment of this name, and create it if there is none."""
        if found := self.client.get_experiment_by_name(name):
            return found
        root = None if uris.is_server(self.uri) else location.artifact_root(self.store)
        try:
            tags = {location.EXPERIMENT_TAG: "1", **OPEN_ON_RUNS}
            made = self.client.create_experiment(name, root, tags)
        except MlflowException:  # another launch may have been quicker
            if found := self.client.get_experiment_by_name(name):
                return found
            raise
        return self.client.get_experiment(made)

    def runs_of(self, launch: str, experiment: str) -> list[Run]:
        """Return a launch's runs in an experiment, oldest first."""
        runs: list[Run] = []
        token, wanted = None, f"tags.launch = '{launch}'"
        while True:
            page = self.client.search_runs([experiment], wanted, page_token=token)
            runs += page
            if not (token := page.token):
                return sorted(runs, key=lambda run: (run.info.start_time, run.info.run_id))
