"""This module holds every use of a name that Ray keeps private.

Such a name may change in any minor version, so no other module uses one. Before the bounds on Ray
are widened, tests/test_library_internals.py and `make test-cluster` must pass on the new version.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any
from unittest.mock import patch

from ray._private import ray_constants, services, utils
from ray._private.authentication.authentication_token_setup import ensure_token_if_auth_enabled
from ray._private.runtime_env.py_modules import upload_py_modules_if_needed
from ray._raylet import AuthenticationTokenLoader, Config, GcsClient
from ray.job_config import JobConfig

from spsim.files.text import encodable

if TYPE_CHECKING:
    from ray.job_submission import JobSubmissionClient

# This variable names a function that Ray calls in each process that it starts for a job.
SETUP_HOOK_VARIABLE: str = ray_constants.WORKER_PROCESS_SETUP_HOOK_ENV_VAR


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
    """Within the context, `ray.init` listens on loopback, and looks for no route to the internet."""
    with patch.object(ray_constants, "ENABLE_RAY_CLUSTER", False):
        yield
