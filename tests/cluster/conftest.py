"""These tests run only in `make test-cluster`, which seals them off from every network."""

import os

if "TEST_BED" not in os.environ:
    collect_ignore_glob = ["test_*.py"]
