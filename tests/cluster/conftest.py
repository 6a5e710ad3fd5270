"""These tests run only in `make test-cluster`, which seals them off from every network."""

import os

import pytest

from machine import machine_in

if "TEST_BED" not in os.environ:
    collect_ignore_glob = ["test_*.py"]


@pytest.fixture
def machine(tmp_path):
    """Fails the test if anything that it started tried to reach another host."""
    with machine_in(tmp_path) as found:
        yield found
