"""A Ray of the launch's own, which listens on loopback only and contacts no other host."""

import logging
import os
import secrets
import site
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import ray
from ray._private import ray_constants
from ray._raylet import AuthenticationTokenLoader

from spsim.cluster.watchdog import watching
from spsim.environment import environment
from spsim.errors import LaunchError
from spsim.fast.jit import cache_home

_LONGEST_TEMP = 25  # Ray adds some 80 characters, and a socket's path may have 103
REAL_HOME = "SPSWEEP_REAL_HOME"


@contextmanager
def local_ray(workers: int | None) -> Iterator[None]:
    """Start Ray on `workers` cores, or on all, and end it and its files afterwards."""
    base = tempfile.gettempdir()
    short = base if len(os.fsencode(base)) <= _LONGEST_TEMP else "/tmp"
    with tempfile.TemporaryDirectory(prefix="sp", dir=short, ignore_cleanup_errors=True) as home:
        # Unless it finds this file in its home, Ray asks the cloud metadata addresses which
        # cloud it is on, even with usage statistics off.
        Path(home, "ray_bootstrap_config.yaml").write_text("{}\n")
        Path(home, ".ray").mkdir(mode=0o700)
        token = Path(home, ".ray", "auth_token")
        token.touch(mode=0o600)
        token.write_text(secrets.token_hex(32))
        variables = {
            "HOME": home,
            REAL_HOME: os.path.expanduser("~"),
            "PYTHONUSERBASE": site.getuserbase(),
            "SPSWEEP_CACHE_DIR": str(cache_home()),
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # every port on 127.0.0.1, on Linux too
            "RAY_AUTH_MODE": os.environ.get("RAY_AUTH_MODE"),
            "RAY_ADDRESS": None,
        } | dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        clustered = ray_constants.ENABLE_RAY_CLUSTER
        ray_constants.ENABLE_RAY_CLUSTER = False  # Ray read that variable when it was imported
        AuthenticationTokenLoader.instance().reset_cache()
        try:
            with environment(variables):
                _start(workers, home)
            with _ended_quickly(home):
                yield
        finally:
            ray.shutdown(wait_for_processes=True)  # for a start that was cut short
            ray_constants.ENABLE_RAY_CLUSTER = clustered
            AuthenticationTokenLoader.instance().reset_cache()


@contextmanager
def _ended_quickly(folder: str) -> Iterator[None]:
    """Leave Ray only the disconnecting, and its processes to the watchdog."""
    state: Any = ray._private.worker
    node = state._global_node
    pids = [each.process.pid for kind in node.all_processes.values() for each in kind]
    try:
        with watching(folder, pids):
            try:
                yield
            finally:
                state._global_node = None
                # Never while another thread is at work: if that frees a reference to a task
                # meanwhile, Ray ends the whole process.
                ray.shutdown()
    finally:
        node.kill_all_processes(check_alive=False, wait=True)


def _start(workers: int | None, folder: str) -> None:
    try:
        ray.init(
            address="local",
            num_cpus=workers,
            num_gpus=0,
            include_dashboard=False,
            object_store_memory=256 << 20,  # results are small, and are taken at once
            logging_level=logging.ERROR,
            _temp_dir=folder,
        )
    except Exception as error:
        raise LaunchError(
            f"Ray did not start ({error}): check that {Path(folder).parent} has room, or use "
            "spsim.simulate, which needs no Ray"
        ) from None
