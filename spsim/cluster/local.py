"""This module connects the driver to the Ray that the launch has started on this machine."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

from ray._private import ray_constants
from ray._raylet import AuthenticationTokenLoader, Config

from spsim.cluster.connection import connected
from spsim.cluster.head import Head
from spsim.environment import environment, token_authentication


@contextmanager
def local_ray(head: Head, notify: Callable[[str], None]) -> Iterator[None]:
    # Ray keeps the first token that a process sees, and this head has one of its own.
    """Wait for the launch's own Ray to come up, and stay connected to it within the context."""
    tokens = AuthenticationTokenLoader.instance()
    with ExitStack() as stack:
        tokens.reset_cache()
        stack.callback(Config.initialize, "")
        stack.callback(tokens.reset_cache)
        with (
            environment({"RAY_AUTH_TOKEN": head.token, **token_authentication()}),
            # Or the driver would look for a route to the internet, and listen on that address.
            patch.object(ray_constants, "ENABLE_RAY_CLUSTER", False),
        ):
            Config.initialize("")  # Ray read the mode when it was imported
            stack.enter_context(connected(head.address(notify), ship=False, own=True))
        yield
