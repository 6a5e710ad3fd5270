"""This module checks what answers at an address, since Ray would try a wrong one for minutes."""

import socket
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar
from urllib.parse import urlsplit

from spsim.errors import TIMED_THREAD, LaunchError, SweepError

T = TypeVar("T")

TIMEOUT_SECONDS = 5
REMEDY = (
    "on one of its nodes, give the head's HOST:6379; from elsewhere, add --detach and give its "
    "dashboard, http://HOST:8265"
)
_PORTS = {"": 6379, "http": 80, "https": 443, "ray": 10001}
_HTTP2_GREETING = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + bytes([0, 0, 0, 4, 0, 0, 0, 0, 0])


@dataclass(frozen=True)
class Address:
    """An address names a cluster's head or its dashboard. A bare HOST:PORT has no scheme."""

    scheme: str
    host: str
    port: int

    @classmethod
    def of(cls, text: str) -> "Address":
        """Parse HOST:PORT or a URL. A missing port becomes the usual one for the scheme."""
        with suppress(ValueError):
            parts = urlsplit(text if "://" in text else f"//{text}")
            scheme, host = parts.scheme, parts.hostname
            if host and host.encode("idna") and scheme in _PORTS:
                return cls(scheme, host, parts.port or _PORTS[scheme])
        raise SweepError(f"'{text}' is not an address: give HOST:PORT, as in head-node:6379")

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def call_with_timeout(action: Callable[[], T], seconds: float = TIMEOUT_SECONDS) -> T:
    """Return the result of a call, or raise TimeoutError if it takes too long.

    The call runs in a daemon thread, which is left behind if it hangs.
    """
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(action())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, name=TIMED_THREAD, daemon=True).start()
    try:
        return future.result(seconds)
    except TimeoutError:
        raise TimeoutError("it did not answer in time") from None


def protocol_at(address: Address) -> str:
    """Return what the server at an address speaks: 'grpc', 'http' or 'other'.

    Ray's head speaks gRPC, and its dashboard HTTP. If nothing answers, a LaunchError is raised.
    """
    try:
        connection = call_with_timeout(
            lambda: socket.create_connection((address.host, address.port), timeout=3)
        )
    except OSError as error:
        raise LaunchError(
            f"nothing answers at {address} ({error.strerror or error}): check --address or "
            "RAY_ADDRESS, and that `ray start --head` runs there; from outside the cluster, "
            "forward the dashboard's port, as with `ray dashboard`"
        ) from None
    with connection:
        if address.scheme == "https":
            return "http"
        try:
            connection.sendall(
                b"HEAD / HTTP/1.0\r\n\r\n" if address.scheme == "http" else _HTTP2_GREETING
            )
            answer = connection.recv(16)
        except OSError:
            return "other"
    return "http" if answer.startswith(b"HTTP/") else "grpc" if answer[3:4] == b"\4" else "other"


def connection_error(address: object, error: BaseException) -> LaunchError:
    """Turn an error that Ray raised on connecting into one that names the remedy."""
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
    lines = str(error).splitlines() or [type(error).__name__]
    return unusable_cluster_error(address, lines[0][:200])


def unusable_cluster_error(address: object, reason: str) -> LaunchError:
    """Return an error that says why an address is of no use, and which one to give instead."""
    return LaunchError(f"can't use the cluster at {address} ({reason}): {REMEDY}")
