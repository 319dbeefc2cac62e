"""The roll of a client's workers: who is there, and whether they are fit for the work."""

import pkgutil
import time
from collections.abc import Callable
from typing import Any

import distributed

from . import _version
from ._errors import ClusterError

_PATIENCE_S = 5
_MOST_NAMED = 10


def threads_by_worker(client: distributed.Client) -> dict[str, int]:
    answer: Any = client.nthreads()  # a coroutine only for an asynchronous client
    return answer


class Roll:
    """`tend` looks after workers that we started. `tell` hears when there are none."""

    def __init__(
        self,
        client: distributed.Client,
        *,
        wait_s: float | None,
        tend: Callable[[], None] = lambda: None,
        tell: Callable[[str], None] = lambda message: None,
    ) -> None:
        self.client = client
        self.workers: dict[str, int] = {}  # the threads of each
        self._wait_s, self._tend, self._tell = wait_s, tend, tell
        self._empty_since: float | None = None
        self._told = False

    def check_versions(self) -> None:
        """Asks through the standard library, since a worker may have any sunspan, or none."""
        self.workers = threads_by_worker(self.client)
        name = f"{_version.__name__}:BUILD"
        answers: Any = self.client.run(pkgutil.resolve_name, name, on_error="return")
        refusals = [
            _version.refusal(worker, it if isinstance(it, str) else None, _version.BUILD)
            for worker, it in answers.items()
            if it != _version.BUILD and not isinstance(it, OSError)  # that one has just left
        ]
        if refusals:
            raise ClusterError("\n".join(refusals[:_MOST_NAMED]))

    def call(self) -> None:
        """Count the workers again. Raises `ClusterError` if there have been none for too long."""
        self._tend()
        self.workers = threads_by_worker(self.client)
        if self.workers:
            self._empty_since, self._told = None, False
            return
        self._empty_since = self._empty_since or time.monotonic()
        waited_s = time.monotonic() - self._empty_since
        if self._wait_s is not None and waited_s > self._wait_s:
            raise ClusterError(
                f"The cluster has had no worker for {self._wait_s:g} s. "
                "Start some, or raise wait_s in [cluster]."
            )
        if waited_s > _PATIENCE_S and not self._told:
            self._tell("Waiting for workers.")
            self._told = True
