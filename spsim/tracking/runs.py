"""This module finds, creates and writes to the MLflow runs of a launch.

A launch has one run for each curve, and a summary run that holds its files. No run is nested.
"""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

from mlflow.entities import Metric, Param, Run, RunTag
from mlflow.exceptions import MlflowException

from spsim.files.kinds import show
from spsim.results.store.launches import Launch
from spsim.tracking import names, uris
from spsim.tracking.client import Destination
from spsim.tracking.failures import is_permission_denied
from spsim.tracking.layout import RunLayout

Sample = tuple[str, float, int]  # key, value, step
Curve = tuple[int, str]  # facet and label
_BATCH, _MOST_NAMES = 800, 100


@dataclass
class LoggedRun:
    """This record mirrors what MLflow has of a run, so that nothing is sent twice."""

    id: str
    status: str
    tags: dict[str, str]
    params: set[str]
    metrics: set[str]

    @classmethod
    def of(cls, run: Run) -> "LoggedRun":
        data = run.data
        return cls(run.info.run_id, run.info.status, data.tags, {*data.params}, {*data.metrics})


class LaunchRuns:
    """This class holds a launch's runs as MLflow has them now, and deletes any duplicates.

    Each sync reads them anew, so that nothing has to be remembered across a failure.
    """

    def __init__(self, destination: Destination, launch: Launch) -> None:
        self.client, self.launch = destination.client, launch
        self.layout = RunLayout(launch)
        # With one time for all samples, MLflow drops any that it is sent a second time.
        self._time = int(datetime.fromisoformat(launch.record.created).timestamp() * 1000)
        self.experiment, found = self._find(destination)
        self.curves: dict[Curve, LoggedRun] = {}
        summaries = [run for run in found if run.data.tags.get("kind") == "summary"]
        self.summary = LoggedRun.of(summaries[0]) if summaries else self._create_summary()
        duplicates = summaries[1:]
        for run in found:
            if (tags := run.data.tags).get("kind") == "curve":
                curve = int(tags["facet"].strip("[]")), tags["label"]
                if self.curves.setdefault(curve, LoggedRun.of(run)).id != run.info.run_id:
                    duplicates.append(run)
        for run in duplicates:  # a slow server made it after its request was given up
            self.client.delete_run(run.info.run_id)

    def _find(self, destination: Destination) -> tuple[str, list[Run]]:
        """Return the id of the launch's experiment and its runs there, creating both if need be.

        A deleted experiment keeps its name, and a colleague's may be closed to this user. In either
        case, the next free name is taken.
        """
        launch, tracking = self.launch, self.launch.record.tracking
        if tracking.experiment and uris.same_place(tracking.uri, destination.uri):
            with suppress(MlflowException):  # if that lasts, it shows below
                if runs := destination.runs_of(launch.id, tracking.experiment):
                    return tracking.experiment, runs
        for number in range(1, _MOST_NAMES + 1):
            name = f"{launch.record.name} ({number})" if number > 1 else launch.record.name
            try:
                experiment = destination.experiment(name)
                if experiment.lifecycle_stage == "active":
                    self.experiment = str(experiment.experiment_id)
                    if not (runs := destination.runs_of(launch.id, self.experiment)):
                        runs = [self.client.get_run(self._create_summary().id)]
                    return self.experiment, runs
            except MlflowException as error:
                if not is_permission_denied(error) or number == _MOST_NAMES:
                    raise
        raise MlflowException(f"the names of {_MOST_NAMES} experiments are taken: change `name`")

    def _create_summary(self) -> LoggedRun:
        """Create the summary run. Its tags `turn` and `differs` set it apart from earlier ones."""
        tags = {"kind": "summary"}
        if earlier := self.client.search_runs(
            [self.experiment], "tags.kind = 'summary'", max_results=1
        ):
            turn = int(earlier[0].data.tags.get("turn", 0)) + 1
            tags |= {"turn": str(turn), "differs": names.label_among_earlier(self.launch)}
        return self.create(f"summary {self.launch.id}", tags)

    def create(self, name: str, tags: Mapping[str, str]) -> LoggedRun:
        """Create a run of this launch."""
        tags = {**tags, "launch": self.launch.id, "mlflow.source.name": "spsweep"}
        return LoggedRun.of(self.client.create_run(self.experiment, tags=tags, run_name=name[:250]))

    def log(
        self,
        run: LoggedRun,
        samples: Iterable[Sample] = (),
        params: Mapping[str, object] | None = None,
        tags: Mapping[str, str] | None = None,
        *,
        gaps: bool = False,
    ) -> None:
        """Send what is new. The tags go last, so they can say how much has arrived.

        A sample that is not finite is left out, unless it is meant as one of the `gaps` in a line.
        """
        kept = (sample for sample in samples if gaps or math.isfinite(sample[1]))
        metrics = [Metric(key, value, self._time, step) for key, value, step in kept]
        keys = {metric.key for metric in metrics}
        fresh = [Param(k, show(v)) for k, v in (params or {}).items() if k not in run.params]
        changed = {k: v for k, v in (tags or {}).items() if run.tags.get(k, "") != v}
        while len(metrics) > _BATCH:
            self.client.log_batch(run.id, metrics=metrics[:_BATCH])
            del metrics[:_BATCH]
        if metrics or fresh or changed:
            self.client.log_batch(run.id, metrics, fresh, [RunTag(*tag) for tag in changed.items()])
        run.params |= {param.key for param in fresh}
        run.tags |= changed
        run.metrics |= keys
