"""This module runs detached launches as Ray jobs, through the cluster's dashboard alone."""

import asyncio
import logging
import shlex
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress

from ray.job_submission import JobSubmissionClient

from spsim.cluster import job_upload, ray_internals
from spsim.cluster.address import (
    Address,
    call_with_timeout,
    connection_error,
    protocol_at,
    unusable_cluster_error,
)
from spsim.cluster.connection import PACKAGE, connected
from spsim.cluster.job_upload import JOB_VARIABLE, PYTHON_VARIABLE, Files
from spsim.cluster.remote import find_head
from spsim.environment import environment, without_proxy
from spsim.errors import LaunchError
from spsim.results.store.launches import new_id

_COMMAND_SECONDS = 600
_ACTIVE = ("pending", "running")


def _dashboard(text: str) -> str:
    """Return the dashboard's URL. On a node of the cluster, the head's address leads to it too."""
    if text != "auto":
        address = Address.of(text)
        if (protocol := protocol_at(address)) == "http":
            return text if address.scheme.startswith("http") else f"http://{address}"
        if address.scheme or protocol != "grpc":
            raise unusable_cluster_error(text, "what answers there is not its dashboard")
    with connected(str(find_head(text)), ship=False) as dashboard:
        if not dashboard:
            raise LaunchError(
                f"the cluster at {text} has no dashboard: install ray[default] on the head and "
                "start it again, or leave out --detach"
            )
        return f"http://{dashboard}"


@contextmanager
def jobs_at(text: str) -> Iterator["Jobs"]:
    """Connect to the dashboard of the cluster at this address, and yield a client for its jobs.

    Any failure of the connection within the context becomes a LaunchError that names the remedy.
    """
    for name in ("ray", "ray.dashboard.modules.dashboard_sdk"):
        logging.getLogger(name).setLevel(logging.ERROR)
    url = _dashboard(text)
    # It answered without a proxy. Either variable would win over the address that was asked for.
    unset = {"RAY_ADDRESS": None, "RAY_API_SERVER_ADDRESS": None}
    with environment({**without_proxy(Address.of(url).host), **unset}):
        try:
            client = call_with_timeout(lambda: JobSubmissionClient(url))
        except Exception as error:
            raise connection_error(url, error) from None
        try:
            yield Jobs(client)
        except (LaunchError, BrokenPipeError):
            raise
        except (RuntimeError, OSError) as error:
            raise connection_error(url, error) from None


class _DashboardUploader:
    """This uploader sends one job's pieces over the dashboard's HTTP interface.

    The head drops a piece that is still there ten minutes after it was last asked for.
    """

    def __init__(self, jobs: "Jobs", client: JobSubmissionClient, job: str) -> None:
        self._jobs, self._client, self._job = jobs, client, job

    def _request(self, method: str, name: str, content: bytes | None = None) -> bool:
        path = f"/api/packages/gcs/{job_upload.package_name(self._job, name)}"
        answer = ray_internals.dashboard_request(
            self._client, method, path, data=content, timeout=_COMMAND_SECONDS
        )
        if answer.status_code != 404 or content:
            answer.raise_for_status()
        return bool(answer.ok)

    def has(self, name: str) -> bool:
        return self._request("GET", name)

    def put(self, name: str, content: bytes) -> None:
        self.has(name)
        self._request("PUT", name, content)

    def wait_until_received(self, name: str) -> None:
        deadline = time.monotonic() + _COMMAND_SECONDS
        while True:
            ended = self._jobs.status(self._job) not in _ACTIVE or time.monotonic() > deadline
            if not self.has(name):
                return
            if ended:
                info = self._client.get_job_info(self._job)
                output = self._jobs.logs(self._job).strip() or info.message or "nothing"
                last = "\n".join(output.splitlines()[-5:])
                raise LaunchError(f"the head did not take the launch. It said:\n{last}")
            time.sleep(0.1)


class Jobs:
    """This client submits, watches and stops the jobs of one cluster. A job is named by its id."""

    def __init__(self, client: JobSubmissionClient) -> None:
        self._client = client
        self.address: str = client.get_address()

    def _submit(self, job: str, *arguments: str) -> None:
        """Run a module of this very code on the head, with the Python that runs Ray there."""
        hook = f"{job_upload.__name__}.{job_upload.record_python.__name__}"
        variables = {
            JOB_VARIABLE: job,
            ray_internals.SETUP_HOOK_VARIABLE: hook,
            "RAY_JOB_STOP_WAIT_TIME_S": "30",  # for a launch that is stopped to end in order
        }
        self._client.submit_job(
            entrypoint=f'exec "${{{PYTHON_VARIABLE}:-python}}" -P -m {shlex.join(arguments)}',
            submission_id=job,
            runtime_env={"py_modules": [str(PACKAGE)], "env_vars": variables},
        )

    def launch(
        self, job: str, arguments: list[str], variables: Mapping[str, str], files: Files
    ) -> None:
        """Submit a job that runs `spsweep` with these arguments, in a folder of these files.

        Ray neither shows nor keeps the arguments, the variables or the files.
        """
        try:
            manifest = job_upload.make_manifest(arguments, variables, files)
            self._submit(job, job_upload.__name__, job)
            job_upload.send(_DashboardUploader(self, self._client, job), manifest, files)
        except BaseException:
            with suppress(RuntimeError, OSError):
                self._client.stop_job(job)
            raise

    def status(self, job: str) -> str:
        """Return a job's status: 'pending', 'running', 'succeeded', 'stopped' or 'failed'."""
        try:
            return str(self._client.get_job_status(job).value).lower()
        except RuntimeError:
            raise LaunchError(
                f"the cluster at {self.address} knows no job {job}: if it was restarted, detach "
                "the same sweep again, which goes on from the shards saved on the head"
            ) from None

    def is_active(self, job: str) -> bool:
        with suppress(LaunchError):
            return self.status(job) in _ACTIVE
        return False

    def logs(self, job: str) -> str:
        self.status(job)
        return str(self._client.get_job_logs(job))

    def follow(self, job: str, write: Callable[[str], None]) -> None:
        """Pass a job's output to `write` as it appears, until the job ends."""

        async def tail() -> None:
            async for text in self._client.tail_job_logs(job):
                write(text)

        self.status(job)
        asyncio.run(tail())

    def wait(self, job: str) -> str:
        """Wait for a job to end, and return its status."""
        deadline = time.monotonic() + _COMMAND_SECONDS
        while (status := self.status(job)) in _ACTIVE:
            if time.monotonic() > deadline:
                raise LaunchError(f"job {job} is still {status}: look at {self.address}")
            time.sleep(0.3)
        return status

    def stop(self, job: str) -> str:
        self.status(job)
        self._client.stop_job(job)
        return self.wait(job)

    def output_of(self, *arguments: str) -> str:
        """Run a short `spsweep` command on the head, and return what it prints."""
        job = f"command-{new_id()}"
        self._submit(job, "spsim", *arguments)
        self.wait(job)
        text = self.logs(job)
        self._client.delete_job(job)
        return text
