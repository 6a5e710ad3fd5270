"""This module connects the driver to a running cluster, which need not share its file system."""

import os
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import ray

from spsim.cluster import ray_internals
from spsim.cluster.address import (
    REMEDY,
    TIMEOUT_SECONDS,
    Address,
    call_with_timeout,
    connection_error,
    protocol_at,
    unusable_cluster_error,
)
from spsim.cluster.connection import PACKAGE, connected
from spsim.cluster.job_upload import JOB_VARIABLE
from spsim.environment import environment, token_authentication, without_proxy
from spsim.errors import LaunchError, SweepError


def find_head(text: str) -> Address:
    """Return the head's address, after checking that this machine can be a driver there.

    `text` is HOST:PORT, or 'auto' for the Ray that runs on this machine.
    """
    if text == "auto":
        try:
            text = ray_internals.address_on_this_machine()
        except ConnectionError:
            raise LaunchError(f"no Ray runs on this machine: to use a cluster, {REMEDY}") from None
    address = Address.of(text)
    if address.scheme:
        raise SweepError(
            f"{text} is for use from outside the cluster: add --detach and give the dashboard, "
            "http://HOST:8265, or run on a node with --address HOST:6379"
        )
    if (protocol := protocol_at(address)) != "grpc":
        what = "a web server, such as the dashboard" if protocol == "http" else "not Ray"
        raise unusable_cluster_error(address, f"what answers there is {what}")
    try:
        with environment(without_proxy(address.host) | token_authentication()):
            ray_internals.forget_token()
            nodes = call_with_timeout(lambda: _list_nodes(address))
    except Exception as error:
        raise connection_error(address, error) from None
    if not any(n.state == n.ALIVE and os.path.exists(n.raylet_socket_name) for n in nodes):
        raise unusable_cluster_error(address, "this machine is not one of its nodes")
    return address


def _list_nodes(address: Address) -> list[Any]:
    ray_internals.require_token()
    return ray_internals.HeadClient(str(address)).nodes(TIMEOUT_SECONDS)


@contextmanager
def remote_ray(text: str) -> Iterator[None]:
    """Stay connected to the cluster at this address within the context."""
    address = find_head(text)
    with environment(without_proxy(address.host) | token_authentication()), ExitStack() as stack:
        try:
            stack.enter_context(connected(str(address), ship=JOB_VARIABLE not in os.environ))
        except Exception as error:
            raise connection_error(address, error) from None
        yield


def check_callers_ray(text: str | None) -> None:
    """Raise a SweepError unless the Ray that this process is connected to can serve the launch.

    A process has one Ray at a time, so the address `text`, if given, must name that very one.
    """
    if ray.util.client.ray.is_connected():  # type: ignore[no-untyped-call]
        raise SweepError(
            "a launch can't run through Ray Client (ray://): call ray.shutdown(), and use "
            "`spsweep launch --detach`"
        )
    if text in (None, "auto"):
        return
    theirs, wanted = Address.of(ray.get_runtime_context().gcs_address), Address.of(str(text))
    if wanted.port != theirs.port or not _hosts(wanted) & _hosts(theirs):
        raise SweepError(
            f"this process is connected to the Ray at {theirs}, so it can't use {text}: call "
            "ray.shutdown() first, or give no address"
        )


def _hosts(address: Address) -> set[str]:
    try:
        found = {
            str(each[4][0])
            for each in call_with_timeout(lambda: socket.getaddrinfo(address.host, 0))
        }
    except OSError:
        return set()
    here = any(host.startswith("127.") or host == "::1" for host in found)
    return found | ({ray.util.get_node_ip_address()} if here else set())  # type: ignore[no-untyped-call]


def shipped_code() -> dict[str, Any]:
    """Upload this package, and return a runtime environment in which tasks can import it.

    This is for a Ray that the caller connected to. The head keeps the upload for ten minutes.
    """
    return ray_internals.upload_package(PACKAGE)
