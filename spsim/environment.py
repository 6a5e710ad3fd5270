"""This module changes environment variables temporarily, since spsweep may run in a notebook."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

# Each BLAS reads its own variable as it loads. The last is that of Apple's Accelerate.
ONE_BLAS_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def _assign(values: Mapping[str, str | None]) -> None:
    for name, value in values.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value


@contextmanager
def environment(values: Mapping[str, str | None]) -> Iterator[None]:
    """Set these environment variables within the context. A value of None removes one."""
    before = {name: os.environ.get(name) for name in values}
    _assign(values)
    try:
        yield
    finally:
        _assign(before)


def token_authentication() -> dict[str, str]:
    """Return the variable that switches Ray's tokens on, unless the user has set it otherwise.

    They are on by default only since Ray 2.61.
    """
    return {"RAY_AUTH_MODE": os.environ.get("RAY_AUTH_MODE") or "token"}


def without_proxy(*hosts: str) -> dict[str, str]:
    """Return the environment variables that add these hosts to those reached without a proxy."""
    listed = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    direct = "*" if listed == "*" else ",".join(filter(None, [listed, *hosts]))
    # Ray's own connections are gRPC, to numeric addresses, and never belong on a web proxy.
    return {"no_proxy": direct, "no_grpc_proxy": ",".join(["0.0.0.0/0", "::/0", *hosts])}
