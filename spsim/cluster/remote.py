"""Joining a cluster that is already running, with no shared file system."""

import logging
import os
import socket
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from spsim.errors import LaunchError, SweepError
from spsim.version import NUMERICAL_LIBRARIES, minor

T = TypeVar("T")

PACKAGE = str(Path(__file__).parents[1])
JOB_VARIABLE = "SPSWEEP_JOB"  # set inside a detached launch, to its id
_PATIENCE = 10  # seconds


def check_reachable(address: str, default_port: int) -> None:
    """Ray itself would try a wrong address for minutes."""
    if address == "auto":
        return
    try:
        parts = urlsplit(address if "://" in address else f"//{address}")
        host, port = parts.hostname, parts.port or default_port
    except ValueError:
        host = None
    if not host:
        raise SweepError(f"'{address}' is not an address: give HOST:PORT, as in head-node:6379")
    try:
        socket.create_connection((host, port), timeout=3).close()
    except OSError as error:
        raise LaunchError(
            f"nothing answers at {host}:{port} ({error.strerror or error}): check --address or "
            "RAY_ADDRESS, and that `ray start --head` runs there"
        ) from None


def explain(address: str, error: BaseException) -> LaunchError:
    """One of Ray's errors on connecting, with its remedy."""
    chain: list[BaseException] = [error]
    while cause := chain[-1].__cause__:
        chain.append(cause)
    text = " ".join(f"{type(each).__name__}: {each}" for each in chain)
    if "authentication" in text.lower() or "token" in text.lower():
        return LaunchError(
            f"the cluster at {address} needs its token, and this machine has none or another: "
            "copy the head's ~/.ray/auth_token to the same place here, or set RAY_AUTH_TOKEN "
            "(for a cluster without one, set RAY_AUTH_MODE=disabled)"
        )
    if "version mismatch" in text.lower():
        detail = " ".join(str(error).split())
        return LaunchError(f"{detail} Install the cluster's versions of Ray and Python here.")
    reason = (str(error).splitlines() or [type(error).__name__])[0]
    return LaunchError(
        f"can't use the cluster at {address} ({reason}): on one of its nodes, give the head's "
        "HOST:6379; from elsewhere, add --detach and give its dashboard, http://HOST:8265"
    )


def within_patience(address: str, action: Callable[[], T]) -> T:
    """Run one of Ray's calls that would wait for minutes on a port that isn't Ray's."""
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(action())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    try:
        return future.result(_PATIENCE)
    except TimeoutError:
        raise explain(address, TimeoutError("it did not answer as Ray does")) from None
    except Exception as error:
        raise explain(address, error) from None


def _greet(address: str) -> None:
    from ray._private.authentication.authentication_token_setup import ensure_token_if_auth_enabled
    from ray._raylet import GcsClient

    ensure_token_if_auth_enabled(create_token_if_missing=False)
    GcsClient(address=address).internal_kv_get(b"spsweep", namespace=None, timeout=_PATIENCE)


@contextmanager
def remote_ray(address: str) -> Iterator[None]:
    """Connect, and give the workers this very code, whether or not they have the package."""
    if "://" in address:
        raise SweepError(
            f"{address} is for use from outside the cluster: add --detach and give the dashboard, "
            "http://HOST:8265, or run on a node with --address HOST:6379"
        )
    check_reachable(address, 6379)
    if address != "auto":
        address = address if urlsplit(f"//{address}").port else f"{address}:6379"
        within_patience(address, lambda: _greet(address))
    shipped = None if JOB_VARIABLE in os.environ else {"py_modules": [PACKAGE]}
    try:
        try:
            ray.init(address=address, runtime_env=shipped, logging_level=logging.ERROR)
        except Exception as error:
            raise explain(address, error) from None
        _check_nodes()
        yield
    finally:
        ray.shutdown()


def _check_nodes() -> None:
    """Results are saved under the driver's library versions, so the nodes must have the same."""
    names = (*NUMERICAL_LIBRARIES, "threadpoolctl")

    def installed() -> dict[str, str]:  # nested, so that it is sent whole and imports nothing
        from importlib import metadata

        found = {}
        for name in names:
            try:
                found[name] = metadata.version(name)
            except metadata.PackageNotFoundError:
                found[name] = "none"
        return found

    probe: Any = ray.remote(num_cpus=0)(installed)
    hosts = {}
    for node in ray.nodes():  # type: ignore[no-untyped-call]
        if node["Alive"] and node["Resources"].get("CPU"):
            there = NodeAffinitySchedulingStrategy(node["NodeID"], soft=True)
            hosts[probe.options(scheduling_strategy=there).remote()] = node["NodeManagerAddress"]
    wanted = {name: version(name) for name in names}
    # A node that is slow to answer is checked by its first shard instead.
    for answer in ray.wait(list(hosts), num_returns=len(hosts), timeout=60)[0] if hosts else ():
        try:
            found = ray.get(answer)
        except ray.exceptions.RayError:
            continue
        wrong = [
            name
            for name in names
            if found[name] == "none"
            or (name in NUMERICAL_LIBRARIES and minor(found[name]) != minor(wanted[name]))
        ]
        if wrong:
            has = ", ".join(f"{name} {found[name]}" for name in wrong)
            pins = " ".join(f"{name}=={wanted[name]}" for name in wrong)
            raise LaunchError(
                f"node {hosts[answer]} has {has}, unlike this machine: on every node, run "
                f"`pip install {pins}` in Ray's environment"
            )
