"""This module logs the report's figures so that MLflow shows them above its own charts."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from spsim.results.report.results import Results
from spsim.tracking import view
from spsim.tracking.runs import LaunchRuns

_HAS_IMAGES = "mlflow.loggedImages"


def log_images(runs: LaunchRuns, results: Results) -> None:
    """Log the figures to the first curve, since a view shows only the images of its own runs.

    The files are named as MLflow's `log_image` names them, but alike each time.
    """
    paths = view.figures(results)
    if not (paths and runs.curves):
        return
    run = runs.curves[min(runs.curves, key=lambda c: (c[0], results.labels.index(c[1])))]
    if _HAS_IMAGES in run.tags:
        return
    with TemporaryDirectory() as folder:
        for path in paths:
            for ending in (".png", "+compressed.png"):
                shutil.copy(path, Path(folder, f"{path.stem}+step+0+timestamp+0+figure{ending}"))
        runs.client.log_artifacts(run.id, folder, "images")
    runs.log(run, tags={_HAS_IMAGES: "True"})
