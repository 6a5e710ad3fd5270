"""Detached launches: Ray jobs, handled through the cluster's dashboard alone."""

import asyncio
import logging
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from ray.job_submission import JobSubmissionClient

from spsim.cluster.remote import JOB_VARIABLE, PACKAGE, check_reachable, explain, within_patience
from spsim.environment import environment
from spsim.errors import LaunchError
from spsim.store.files import place
from spsim.store.launches import new_id

_COMMAND_SECONDS = 600


class Jobs:
    """`address` is the dashboard's URL or, on a node of the cluster, the head's HOST:PORT."""

    def __init__(self, address: str) -> None:
        check_reachable(address, {"http": 80, "https": 443}.get(address.split(":")[0], 6379))
        for name in ("ray", "ray.dashboard.modules.dashboard_sdk"):
            logging.getLogger(name).setLevel(logging.ERROR)
        # Either variable would win over the address that was asked for.
        with environment({"RAY_ADDRESS": None, "RAY_API_SERVER_ADDRESS": None}):
            self._client = within_patience(address, lambda: JobSubmissionClient(address))
        self.address: str = self._client.get_address()

    def submit(self, job: str, arguments: str, files: dict[str, bytes | Path]) -> None:
        """Run `spsweep ARGUMENTS` on the head, with this code, in a folder of these files."""
        with tempfile.TemporaryDirectory() as folder:
            for name, content in files.items():
                place(Path(folder, name), content)
            runtime = {"py_modules": [PACKAGE], "env_vars": {JOB_VARIABLE: job}}
            try:
                self._client.submit_job(
                    entrypoint=f"exec python -m spsim {arguments}",
                    submission_id=job,
                    runtime_env=runtime | ({"working_dir": folder} if files else {}),
                )
            except (RuntimeError, OSError) as error:
                raise explain(self.address, error) from None

    def status(self, job: str) -> str:
        """'pending', 'running', 'succeeded', 'stopped' or 'failed'."""
        try:
            return str(self._client.get_job_status(job).value).lower()
        except RuntimeError:
            raise LaunchError(
                f"the cluster at {self.address} knows no job {job}: if it was restarted, detach "
                "the same sweep again, which goes on from the shards saved on the head"
            ) from None

    def logs(self, job: str) -> str:
        self.status(job)
        return str(self._client.get_job_logs(job))

    def follow(self, job: str, write: Callable[[str], None]) -> None:
        async def tail() -> None:
            async for text in self._client.tail_job_logs(job):
                write(text)

        self.status(job)
        asyncio.run(tail())

    def wait(self, job: str) -> str:
        deadline = time.monotonic() + _COMMAND_SECONDS
        while (status := self.status(job)) in ("pending", "running"):
            if time.monotonic() > deadline:
                raise LaunchError(f"job {job} is still {status}: look at {self.address}")
            time.sleep(0.3)
        return status

    def stop(self, job: str) -> str:
        self.status(job)
        self._client.stop_job(job)
        return self.wait(job)

    def output_of(self, arguments: str) -> str:
        """What a short `spsweep` command prints on the head."""
        job = f"command-{new_id()}"
        self.submit(job, arguments, {})
        self.wait(job)
        text = self.logs(job)
        self._client.delete_job(job)
        return text
