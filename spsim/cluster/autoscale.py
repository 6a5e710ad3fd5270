"""This module tells Ray's autoscaler how many cores a launch could use.

By itself, the autoscaler sees only the few tasks that are in flight.
"""

import math
import time
from contextlib import suppress

from ray.exceptions import RayError

from spsim.cluster.address import call_with_timeout

_SECONDS_EACH = 30  # of work for each core; a node takes longer than that to start
_MIN_CORES, _MAX_CORES = 2, 4096
_RENEWAL_SECONDS = 10  # a cluster has one request, which another launch may overwrite


def _request(cores: int) -> None:
    from ray.autoscaler.sdk import (
        request_resources,  # slow, and a launch's own Ray has no use for it
    )

    with suppress(TimeoutError, RayError):  # `NodeMonitor` reports a head that has gone
        call_with_timeout(lambda: request_resources(num_cpus=cores))


class AutoscaleRequest:
    """A launch keeps asking for `limit` cores or, with no limit, for enough to finish soon."""

    def __init__(self, limit: int | None) -> None:
        self._limit, self._wanted, self._sent = limit, limit or _MIN_CORES, -math.inf

    def set_work_left(self, core_seconds: float) -> None:
        """Size the request for the work that is left, and send it if it is due or has doubled."""
        if not self._limit:
            wanted = min(max(math.ceil(core_seconds / _SECONDS_EACH), _MIN_CORES), _MAX_CORES)
            if wanted > 2 * self._wanted:
                self._sent = -math.inf
            self._wanted = wanted
        if time.monotonic() - self._sent > _RENEWAL_SECONDS:
            self._sent = time.monotonic()
            _request(self._wanted)

    def withdraw(self) -> None:
        _request(0)
