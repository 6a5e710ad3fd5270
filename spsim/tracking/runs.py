"""A launch in MLflow: a flat run for each curve, and a summary run with the files."""

import math
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from mlflow.entities import Metric, Param

from spsim.reading.kinds import show
from spsim.report import style
from spsim.report.page import baseline_comparison, write_outputs
from spsim.report.panels import panels
from spsim.report.results import Results, build_table
from spsim.stats.summary import UATF_NOTE, Summary
from spsim.store.launches import RECORD_FILE, Launch, all_launches
from spsim.sweep.model import assignments
from spsim.tracking import location, view
from spsim.tracking.client import Client

Curve = tuple[int, int]  # facet and method
Sample = tuple[str, float, int]  # key, value, step
_STATUS = {"done": "FINISHED", "failed": "FAILED"}


class LaunchRuns:
    """A curve follows the first axis. Its step is the point's place on it, and x is a metric."""

    def __init__(self, client: Client, launch: Launch) -> None:
        self.client, self.launch, self.at = client, launch, launch.coordinates()
        self.facets = launch.grid.facets
        self.looks = style.looks(launch.labels, launch.record.methods)
        self.runs: dict[Curve, str] = {}
        self.infinite: dict[Curve, set[str]] = defaultdict(set)
        self.experiment = client.experiment(launch.record.name)
        launch.track(experiment=self.experiment)
        tags = {"kind": "summary", "facet": view.all_facets()}
        self.summary = self._create(f"summary {launch.id}", tags, {"seed": launch.record.seed})
        self._log_params(
            self.summary, {f"version/{k}": v for k, v in launch.record.versions.items()}
        )
        client.log_artifacts(self.summary, str(launch.sweep_file.parent), "sweep")

    def _create(self, name: str, tags: dict[str, str], params: dict[str, object]) -> str:
        tags = tags | {"launch": self.launch.id, "mlflow.source.name": "spsweep"}
        run: str = self.client.create_run(
            self.experiment, tags=tags, run_name=name[:250]
        ).info.run_id
        self._log_params(run, params)
        return run

    def _log_params(self, run: str, params: dict[str, object]) -> None:
        self.client.log_batch(run, params=[Param(k, show(v)) for k, v in params.items()])

    def _run(self, curve: Curve, index: int) -> str:
        if curve not in self.runs:
            facet, method = curve
            label, settings = self.launch.labels[method], self.launch.settings(index)[method]
            others = self.launch.grid.points(1)[facet]
            fixed = {k: v for k, v in settings.items() if k not in self.launch.record.varying}
            tags = {
                "kind": "curve",
                "label": label,
                "method": str(settings["method"]),
                "facet": f"[{facet}]",
            }
            if "partition" in fixed:
                tags["strategy"] = str(fixed["partition"])
            if facet == 0 or self.facets * len(self.looks) > view.MOST_CURVES:
                tags["mlflow.runColor"] = self.looks[label].colour
            name = " | ".join(filter(None, [label, assignments(others)]))
            params: dict[str, object] = {**fixed, **others, "seed": self.launch.record.seed}
            self.runs[curve] = self._create(name, tags, params)
        return self.runs[curve]

    def _log(self, run: str, samples: Iterable[Sample]) -> None:
        now = int(time.time() * 1000)
        metrics = [
            Metric(key, value, now, step) for key, value, step in samples if math.isfinite(value)
        ]
        for start in range(0, len(metrics), 1000):
            self.client.log_batch(run, metrics=metrics[start : start + 1000])

    def add_points(self, indices: list[int]) -> None:
        launch = self.launch
        points = {index: launch.summaries(index) for index in indices}
        table = build_table(
            launch.grid, launch.labels, [(self.at[i], points[i]) for i in indices[:1]]
        )
        results = Results(launch.grid, launch.labels, launch.record.methods, table, launch)
        if not self.runs:
            self._save_views(results)
        x = view.x_key(results)
        samples: dict[str, list[Sample]] = defaultdict(list)
        for index, summaries in sorted(points.items()):
            step, facet = divmod(index, self.facets)
            # MLflow lists the newest run first.
            for method, summary in sorted(summaries.items(), reverse=True):
                run = self._run((facet, method), index)
                samples[run] += ((key, value, step) for key, value in _values(summary))
                if x:
                    samples[run].append((x, float(self.at[index].get(x, step)), step))
                self.infinite[facet, method] |= {
                    k for k, e in summary.estimates.items() if math.isinf(e.value)
                }
            if self.facets == len(self.at):
                for method, summary in launch.summaries(index, details=True).items():
                    samples[self.runs[facet, method]] += _cdf(summary)
        for run, each in samples.items():
            self._log(run, each)

    def _save_views(self, results: Results) -> None:
        for key, value in view.views(self.launch.id, results, panels(results)):
            self.client.set_experiment_tag(self.experiment, key, value)

    def finish(self, results: Results | None) -> None:
        """Log what needs all points, and the files. Without results, only end the runs."""
        launch, client = self.launch, self.client
        if results is not None:
            self._save_views(results)
            self._log_comparison(results)
            client.log_artifacts(self.summary, str(launch.folder / "report"))
            client.log_artifact(self.summary, str(launch.folder / RECORD_FILE))
        status = _STATUS.get(launch.record.status, "KILLED")
        for curve, run in self.runs.items():
            if names := self.infinite[curve]:
                client.set_tag(run, "infinite", ", ".join(sorted(names)))
            client.set_terminated(run, status)
        client.set_terminated(self.summary, status)
        launch.track(state="closed")

    def _log_comparison(self, results: Results) -> None:
        comparison = baseline_comparison(results, panels(results))
        samples: dict[str, list[Sample]] = defaultdict(list)
        for row in [] if comparison is None else comparison.to_dict("records"):
            step, facet = divmod(results.index(row), self.facets)
            run = self.runs[facet, results.labels.index(row["method"])]
            keys = {
                "difference": "difference",
                "low": "difference_low",
                "high": "difference_high",
                "wins": "wins",
            }
            samples[run] += (
                (f"{key}/{row['metric']}", row[column], step) for column, key in keys.items()
            )
        for run, each in samples.items():
            self._log(run, each)


def _values(summary: Summary) -> Iterator[tuple[str, float]]:
    """What would mislead in a bare chart is left out: a BER of 0, and a rate at the other SINR."""
    yield from (("samples/drops", summary.drops), ("samples/blocks", summary.blocks))
    for name, e in summary.estimates.items():
        if e.note == UATF_NOTE:
            continue
        if not (name == "ber" and e.value == 0):
            yield name, e.value
        if e.low != e.high:
            yield from ((f"low/{name}", e.low), (f"high/{name}", e.high))


def _cdf(summary: Summary) -> Iterator[Sample]:
    if "cdf" in summary.details and summary.drops > 1:
        x, share = summary.details["cdf"][:2]
        for step, at in enumerate(np.searchsorted(share, np.linspace(0.005, 0.995, 67))):
            yield from ((view.CDF_X, float(x[at]), step), (view.CDF_Y, float(share[at]), step))


def catch_up(client: Client, store: Path, *, relog: bool) -> None:
    """End the runs of launches whose driver is gone, and log those that the server missed."""
    launches = all_launches(store)
    for i, launch in enumerate(launches):
        tracking = launch.record.tracking
        if tracking.state != "open" or tracking.uri != location.redacted(client.uri):
            continue
        with launch.if_idle() as idle:
            if not idle or launch.record.tracking.state != "open":
                continue
            missed = launch.record.status in _STATUS and not _repeated(launch, launches[i + 1 :])
            experiment = launch.record.tracking.experiment
            for run in client.runs_of(launch.id, experiment) if experiment else ():
                if run.info.status == "RUNNING":
                    client.set_terminated(run.info.run_id, "KILLED")
                if missed and relog:
                    client.delete_run(run.info.run_id)
            if not missed:
                launch.track(state="closed")
            elif relog:
                log_whole(client, launch)


def _repeated(launch: Launch, later: list[Launch]) -> bool:
    """Whether a later launch logs the very same results to the same place."""

    def identity(each: Launch) -> object:
        content = {path.name: path.read_bytes() for path in each.sweep_file.parent.iterdir()}
        return content, each.record.versions["code"], each.record.tracking.uri

    rivals = (each for each in later if each.record.status in ("running", *_STATUS))
    return any(identity(each) == identity(launch) for each in rivals)


def log_whole(client: Client, launch: Launch) -> None:
    """Log a launch that has ended."""
    results = Results.of_launch(launch)
    if not (launch.folder / "report" / "report.html").exists():
        write_outputs(results)
    runs = LaunchRuns(client, launch)
    runs.add_points(launch.finished_points())
    runs.finish(results)
