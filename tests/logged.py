"""What tests ask of the copy of a launch in MLflow."""

import re
from collections import Counter
from urllib.parse import quote

from helpers import SMALL

SWEEP = {
    "system": SMALL,
    "grid": {"snr_db": [0, 5, 10]},
    "methods": ["tp-ls", "sp-iterative"],
    "samples": {"drops": 5, "blocks": 4},
    "baseline": "tp-ls",
    "dashboard": {"panels": [{"metric": "ber"}]},
}


def contents(client, launch):
    """By name, without the launch's mark: each run's status and samples. None is there twice."""
    experiments = [each.experiment_id for each in client.search_experiments()]
    runs = client.search_runs(experiments, f"tags.launch = '{launch}'")
    assert set(Counter(run.info.run_name for run in runs).values()) <= {1}
    found = {}
    for run in runs:
        histories = (client.get_metric_history(run.info.run_id, key) for key in run.data.metrics)
        samples = sorted((m.key, m.step, m.value) for history in histories for m in history)
        assert len({sample[:2] for sample in samples}) == len(samples)
        found[re.sub(r" \| [^|]*#\w{4}$", "", run.info.run_name)] = run.info.status, samples
    return found


def assert_whole(client, launch, table, *, files=True):
    """Each curve of a sweep with one axis has the table's numbers, and has ended."""
    found = contents(client, launch)
    assert set(found) == {*table.method, f"summary {launch}"}
    assert {status for status, _ in found.values()} == {"FINISHED"}
    for method, rows in table[table.metric == "sinr_uatf_db"].groupby("method"):
        values = [value for key, _, value in found[method][1] if key == "sinr_uatf_db"]
        assert values == rows.value.tolist() != []
    if files:
        experiments = [each.experiment_id for each in client.search_experiments()]
        (summary,) = client.search_runs(experiments, f"run_name = 'summary {launch}'")
        names = {file.path for file in client.list_artifacts(summary.info.run_id)}
        assert names >= {"report.html", "table.csv", "launch.json", "sweep"}


def assert_nowhere(secret, *places):
    """Places are texts and folders."""
    for place in places:
        paths = [] if isinstance(place, str) else [p for p in place.rglob("*") if p.is_file()]
        for form in (secret, quote(secret, safe="")):
            assert not (isinstance(place, str) and form in place), place
            assert not [path for path in paths if form.encode() in path.read_bytes()]


def latest(store):
    return max(store.glob("launches/*"), key=lambda path: (path / "sweep").stat().st_mtime).name


def older_database(uri):
    """Built by MLflow's own migrations, up to where its release 2.22 stopped."""
    import sqlalchemy
    from alembic import command
    from mlflow.store.db.utils import InitialBase, _get_alembic_config

    engine = sqlalchemy.create_engine(uri)
    InitialBase.metadata.create_all(engine)
    with engine.begin() as connection:
        config = _get_alembic_config(uri)
        config.attributes["connection"] = connection
        command.upgrade(config, "0584bdc529eb")
        row = "(7, 'kept', 'active', 'file:///nowhere')"
        columns = "(experiment_id, name, lifecycle_stage, artifact_location)"
        connection.execute(sqlalchemy.text(f"INSERT INTO experiments {columns} VALUES {row}"))
    engine.dispose()
