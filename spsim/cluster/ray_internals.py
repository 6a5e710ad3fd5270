"""This module holds every use of a name that Ray keeps private.

Such a name may change in any minor version, so no other module uses one. Before the bounds on Ray
are widened, tests/test_library_internals.py and `make test-cluster` must pass on the new version.
"""

import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any
from unittest.mock import patch

from ray._private import ray_constants, services, utils
from ray._private.authentication.authentication_token_setup import ensure_token_if_auth_enabled
from ray._private.node import Node
from ray._private.parameter import RayParams
from ray._private.runtime_env.py_modules import upload_py_modules_if_needed
from ray._raylet import AuthenticationTokenLoader, Config, GcsClient
from ray.job_config import JobConfig

from spsim.files.text import encodable

if TYPE_CHECKING:
    from ray.job_submission import JobSubmissionClient

# This variable names a function that Ray calls in each process that it starts for a job.
SETUP_HOOK_VARIABLE: str = ray_constants.WORKER_PROCESS_SETUP_HOOK_ENV_VAR
_AGENTS = ("--dashboard_agent_command=", "--runtime_env_agent_command=")  # the raylet's flags
# A raylet needs a process for each agent. This one only waits for the raylet to close its input.
_IDLE_AGENT = '/bin/sh -c "read line"'
_SETTINGS: dict[str, Any] = {
    "enable_pipe_based_agent_to_parent_health_check": True,
    "enable_metrics_collection": False,
    # The raylet's first call on its own object store comes too early, and it would wait a second.
    "raylet_client_connect_timeout_milliseconds": 20,
    "raylet_client_num_connect_attempts": 1500,
}
_JOIN_SECONDS = 60
_LISTEN_PORT = "dashboard_agent_listen_port"
_AGENT_PORTS = ("metrics_agent_port", "metrics_export_port", "runtime_env_agent_port", _LISTEN_PORT)


class HeadClient:
    """This client asks a cluster's head for its nodes, and reads and writes its key-value store."""

    def __init__(self, address: str) -> None:
        self._client = GcsClient(address=address)

    def nodes(self, timeout: float) -> list[Any]:
        """Return Ray's record of each node, dead ones included. `ray.nodes` has no time limit."""
        return list(self._client.get_all_node_info(timeout=timeout).values())

    def get(self, key: bytes) -> bytes | None:
        content = self._client.internal_kv_get(key, None)
        return None if content is None else bytes(content)

    def put(self, key: bytes, content: bytes) -> None:
        self._client.internal_kv_put(key, content, True, None)

    def delete(self, key: bytes) -> None:
        self._client.internal_kv_del(key, False, None)


def require_token() -> None:
    """Raise an error if tokens are switched on and this machine has none."""
    ensure_token_if_auth_enabled(create_token_if_missing=False)


def forget_token() -> None:
    """Make Ray read its token and mode from the environment again, which it does only once."""
    AuthenticationTokenLoader.instance().reset_cache()
    Config.initialize("")


def address_on_this_machine() -> str:
    """Return the address of the Ray that runs here, or raise a ConnectionError if none does."""
    return str(services.get_ray_address_from_environment("auto", None))


def upload_package(folder: Path) -> dict[str, Any]:
    """Upload a package to the connected Ray, and return a runtime environment that has it."""
    return upload_py_modules_if_needed({"py_modules": [str(folder)]}, include_gitignore=False)


def dashboard_request(client: "JobSubmissionClient", method: str, path: str, **options: Any) -> Any:
    """Send the dashboard an HTTP request with the client's token, and return the response."""
    return client._do_request(method, path, **options)


class WithoutUsersFolders(JobConfig):
    """This job configuration keeps Ray from putting the driver's folders on the workers' path."""

    def _runtime_env_has_working_dir(self) -> bool:
        return True


@contextmanager
def plain_driver() -> Iterator[None]:
    """Within the context, `ray.init` uploads nothing unasked, and takes any command line."""
    # Ray notes the command line, and fails if a file's name in it isn't UTF-8.
    command = encodable(utils.get_entrypoint_name())  # type: ignore[no-untyped-call]
    with (
        # Under `uv run`, Ray would upload the user's whole working folder. It read this setting
        # from the environment when it was imported.
        patch.object(ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False),
        patch.object(utils, "get_entrypoint_name", lambda: command),
    ):
        yield


@contextmanager
def loopback_driver() -> Iterator[None]:
    """Within the context, `ray.init` listens on loopback, and seeks no route to the internet."""
    with patch.object(ray_constants, "ENABLE_RAY_CLUSTER", False):
        yield


class _BareNode(Node):
    def start_api_server(self, **_: Any) -> None:
        """Start no dashboard, which Ray would run for its usage reports even if it is off."""

    def start_ray_processes(self) -> None:
        """Start the raylet and wait for it to join, which Ray would check only once a second."""
        super().start_ray_processes()  # type: ignore[no-untyped-call]
        raylet = self.all_processes[ray_constants.PROCESS_TYPE_RAYLET][0].process
        head, deadline = HeadClient(self.gcs_address), time.monotonic() + _JOIN_SECONDS
        while not head.nodes(_JOIN_SECONDS) and time.monotonic() < deadline:
            if raylet.poll() is not None:
                raise RuntimeError(f"its raylet ended with status {raylet.returncode}")
            time.sleep(0.02)


@contextmanager
def bare_node(cores: int, folder: str, object_store_bytes: int) -> Iterator[str]:
    """Start a one-node Ray with only the parts that run tasks and relay their output.

    It yields the address, and the caller ends the processes. `ray.init` would also start an
    autoscaler, a dashboard and two agents, which take most of its time. Without them, this Ray has
    no metrics and no runtime environments.
    """
    start_process = services.start_ray_process
    with ExitStack() as stack:
        # The raylet waits for its agents unless it is told their ports. These stay bound, so that
        # nobody else can listen there.
        ports = {}
        for name in _AGENT_PORTS:
            held = stack.enter_context(socket.socket())
            held.bind(("127.0.0.1", 0))
            ports[name] = held.getsockname()[1]

        def without_agents(command: list[str], kind: str, *more: Any, **options: Any) -> Any:
            if kind == ray_constants.PROCESS_TYPE_RAYLET:
                command = [word for word in command if not word.startswith(_AGENTS)]
                command += [flag + _IDLE_AGENT for flag in _AGENTS]
                command.append(f"--{_LISTEN_PORT}={ports[_LISTEN_PORT]}")
            return start_process(command, kind, *more, **options)

        parameters = RayParams(
            num_cpus=cores,
            num_gpus=0,
            object_store_memory=object_store_bytes,
            temp_dir=folder,
            include_dashboard=False,
            no_monitor=True,
            _system_config=dict(_SETTINGS),
            **ports,
        )
        with (
            patch.object(services, "start_ray_process", without_agents),
            # It would import the dashboard's libraries, only to choose a flag for an agent.
            patch.object(utils, "get_dashboard_dependency_error", lambda: None),
        ):
            node = _BareNode(parameters, head=True, shutdown_at_exit=False)
        yield node.gcs_address
