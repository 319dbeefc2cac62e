"""From a `[cluster]` table to a pool of workers."""

import json
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

import dask.config
import dask.system
import distributed

from ._config import tls_from_files
from ._errors import ClusterError
from ._jobs import Jobs
from ._local import WorkerProcesses, embedded_cluster
from ._pool import Pool
from ._roll import Roll
from ._settings import ClusterTable, checked_address

_CONNECT_S = 20
_WAIT_S = 600


@contextmanager
def open_pool(
    settings: ClusterTable | None = None,
    client: distributed.Client | None = None,
    *,
    tell: Callable[[str], None] = lambda message: None,
) -> Iterator[Pool]:
    """The workers that `settings` describe, or those of `client`, which is left open.

    `tell` hears when the work is waiting for workers.
    """
    settings = settings or ClusterTable()
    with ExitStack() as stack:
        if client is not None:
            pool = Pool(Roll(_checked(client), wait_s=settings.wait_s or _WAIT_S, tell=tell))
        else:
            stack.enter_context(_quiet())
            pool = _start(settings, stack, tell)
        stack.callback(pool.close)
        yield pool


def planned_threads(settings: ClusterTable) -> int | None:
    """How many threads `settings` will give at most, or None if only the scheduler knows."""
    if settings.scheduler or settings.scheduler_file:
        return None
    if settings.jobqueue:
        return settings.max_jobs * settings.cores
    return settings.workers or dask.system.CPU_COUNT


def _start(settings: ClusterTable, stack: ExitStack, tell: Callable[[str], None]) -> Pool:
    wait_s = settings.wait_s or _WAIT_S
    threads = planned_threads(settings)
    if threads is None:
        return Pool(Roll(stack.enter_context(_connect(settings)), wait_s=wait_s, tell=tell))
    if settings.jobqueue:
        jobs = stack.enter_context(closing(Jobs(settings)))
        client = stack.enter_context(_client_of(jobs.cluster))
        return Pool(Roll(client, wait_s=settings.wait_s, tend=jobs.tend, tell=tell), threads)
    cluster = stack.enter_context(embedded_cluster(0 if settings.processes else threads))
    client = stack.enter_context(_client_of(cluster))
    if not settings.processes:
        return Pool(Roll(client, wait_s=wait_s), threads)
    processes = stack.enter_context(closing(WorkerProcesses(cluster.scheduler_address, threads)))
    return Pool(Roll(client, wait_s=wait_s, tend=processes.replace_dead), threads)


def _client_of(cluster: object, **options: Any) -> closing[distributed.Client]:
    """Never the default client, which the user's own Dask and xarray work would go to."""
    return closing(distributed.Client(cluster, set_as_default=False, **options))


def _checked(client: object) -> distributed.Client:
    if not isinstance(client, distributed.Client):
        raise TypeError(f"client should be a distributed.Client, not {type(client).__name__}.")
    if client.asynchronous or client.status != "running":
        raise ClusterError("The client is closed or asynchronous. Pass an ordinary open one.")
    return client


def _connect(settings: ClusterTable) -> closing[distributed.Client]:
    timeout_s = min(settings.wait_s or _CONNECT_S, _CONNECT_S)
    address = settings.scheduler or _address_in(Path(settings.scheduler_file or ""), timeout_s)
    tls_config = tls_from_files(settings)
    if tls_config and "://" not in address:
        address = f"tls://{address}"
    try:
        with dask.config.set(tls_config):
            return _client_of(address, timeout=timeout_s)
    except (OSError, RuntimeError, TypeError, ValueError) as error:
        raise ClusterError(
            f"No Dask scheduler answers at {address}: {error.__cause__ or error}\n"
            "Check that it is running, and that its address and TLS settings are these."
        ) from None


def _address_in(file: Path, timeout_s: float) -> str:
    """A script that has just started the scheduler may get here before the file is written."""
    deadline = time.monotonic() + timeout_s
    while True:
        try:
            return checked_address(json.loads(file.read_bytes())["address"])
        except (OSError, ValueError, KeyError, TypeError) as error:
            if time.monotonic() > deadline:
                cause = error.strerror if isinstance(error, OSError) else "It holds no address"
                raise ClusterError(
                    f"{file}: {cause}. `dask scheduler --scheduler-file FILE` writes such a file."
                ) from None
        time.sleep(0.1)


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs a traceback for each lost connection. What matters becomes a `ClusterError`."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
