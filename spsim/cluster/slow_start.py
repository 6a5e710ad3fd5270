"""This module lets a launch's own Ray start on a machine too busy for Ray's time limits.

Ray's node gives its agents 15 s to report their ports, and no setting changes that. It doesn't wait
if it is told the ports, but `ray.init` takes none. So this reaches into Ray, in the head's own
process, and only after an ordinary start has run out of time.
"""

import os
import socket
from contextlib import ExitStack
from typing import Any

from ray._private import parameter, services

_LISTEN_PORT = "dashboard_agent_listen_port"
_PORTS = ("metrics_agent_port", "metrics_export_port", "runtime_env_agent_port", _LISTEN_PORT)
_SETTINGS = {"RAY_gcs_server_port_wait_time_s": "120"}


def lift_time_limits() -> None:
    """Make the next `ray.init` of this process wait longer, or not at all, for Ray's parts."""
    with ExitStack() as stack:
        free = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in _PORTS]
        ports = {name: each.getsockname()[1] for name, each in zip(_PORTS, free, strict=True)}
    set_parameters, start_process = parameter.RayParams.__init__, services.start_ray_process

    def with_ports(self: parameter.RayParams, **options: Any) -> None:
        set_parameters(self, **options | ports)

    def with_listen_port(command: list[str], kind: str, *more: Any, **options: Any) -> Any:
        if kind == "raylet":  # Ray passes this one port to the agent alone
            command = [*command, f"--{_LISTEN_PORT}={ports[_LISTEN_PORT]}"]
        return start_process(command, kind, *more, **options)

    parameter.RayParams.__init__ = with_ports  # type: ignore[method-assign, assignment]
    services.start_ray_process = with_listen_port  # type: ignore[assignment]
    os.environ |= _SETTINGS
