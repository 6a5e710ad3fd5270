"""This module lays the curves of several launches over each other on one MLflow page."""

from collections.abc import Sequence

from spsim.results.report.results import Results
from spsim.results.store.launches import Launch
from spsim.tracking import location, names, view
from spsim.tracking.client import Destination
from spsim.tracking.images import log_images
from spsim.tracking.runs import LaunchRuns


def overlay(destination: Destination, launches: Sequence[Launch]) -> None:
    """Name each curve by what sets its launch apart, and save a view."""
    client, marks = destination.client, names.distinguishing_labels(launches)
    key = location.view_key(launches)
    member = {f"overlay/{key}": "yes"}  # MLflow's filters have no 'or'
    every = [LaunchRuns(destination, launch) for launch in launches]
    for turn, (runs, mark) in enumerate(zip(every, marks, strict=True)):
        runs.log(runs.summary, tags=member)
        log_images(runs, Results.of_launch(runs.launch))  # release 0.2.0 gave them to the summary
        for (facet, label), run in runs.curves.items():
            client.update_run(run.id, name=names.curve_name(runs.launch, facet, label, mark))
            colour = names.curve_colour(runs.launch, facet, label, turn)
            runs.log(run, tags=member | {"mlflow.runColor": colour})
    title, run_filter = " against ".join(marks), f"tags.`overlay/{key}` = 'yes'"
    groups = [(bool(runs.layout.compared), runs.layout.groups.points()) for runs in every]
    alike = all(each == groups[0] for each in groups)
    for tag in view.views(Results.of_launch(launches[0]), key, title, run_filter, split=alike):
        for experiment in {runs.experiment for runs in every}:
            client.set_experiment_tag(experiment, *tag)
