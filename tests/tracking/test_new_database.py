"""A new store's database is a copy of a cached one."""

from unittest.mock import Mock

import pytest

from spsim.tracking import mlflow_internals
from spsim.tracking.database import open_database


@pytest.mark.slow
def test_it_is_built_once_and_again_after_damage_and_holds_no_runs(tmp_path, monkeypatch):
    monkeypatch.setenv("SPSWEEP_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(
        mlflow_internals, "upgrade_schema", built := Mock(wraps=mlflow_internals.upgrade_schema)
    )

    def builds_after_a_new_store(name):
        assert open_database(tmp_path / name, None).create_experiment("mine") == "1"
        return built.call_count

    assert [builds_after_a_new_store(name) for name in "ab"] == [1, 1]
    (cached,) = tmp_path.glob("cache/mlflow/*")
    cached.write_bytes(cached.read_bytes()[:-1])
    assert [builds_after_a_new_store(name) for name in "cd"] == [2, 2]
