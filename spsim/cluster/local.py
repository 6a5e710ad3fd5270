"""This module connects the driver to the Ray that the launch has started on this machine."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from spsim.cluster import ray_internals
from spsim.cluster.connection import connected
from spsim.cluster.head import Head
from spsim.environment import environment, token_authentication

# With either variable, Ray would ask for a runtime environment, which this head can't set up.
_NO_RUNTIME_ENV = dict.fromkeys(("RAY_JOB_CONFIG_JSON_ENV_VAR", "RAY_RUNTIME_ENV_HOOK"))


@contextmanager
def local_ray(head: Head, notify: Callable[[str], None]) -> Iterator[None]:
    """Wait for the launch's own Ray to come up, and stay connected to it within the context."""
    with ExitStack() as stack:
        stack.callback(ray_internals.forget_token)
        with (
            environment(
                {"RAY_AUTH_TOKEN": head.token, **token_authentication(), **_NO_RUNTIME_ENV}
            ),
            ray_internals.loopback_driver(),
        ):
            ray_internals.forget_token()  # this head has one of its own
            stack.enter_context(connected(head.address(notify), ship=False, own=True))
        yield
