"""Workers on this machine. All of them listen on loopback only."""

import logging
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import dask.config
import distributed

from ._config import ANY_LOOPBACK_PORT, LEAN, LOOPBACK, as_environment
from ._errors import ClusterError


@contextmanager
def embedded_cluster(threads: int) -> Iterator[distributed.LocalCluster]:
    """A scheduler in this process, with one worker of that many threads, or with none for 0."""
    # With a time to live, a laptop that sleeps would wake to find its workers struck off.
    with dask.config.set(LEAN | {"distributed.scheduler.worker-ttl": None}):
        cluster = distributed.LocalCluster(
            n_workers=min(threads, 1),
            threads_per_worker=max(threads, 1),
            processes=False,
            memory_limit=0,
            host=LOOPBACK,
            protocol="tcp://",
            dashboard_address=ANY_LOOPBACK_PORT,
            worker_dashboard_address=None,
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        )
    with cluster:
        try:
            yield cluster
        finally:  # after Ctrl-C, nobody wants the blocks that are still running
            for worker in cluster.workers.values():
                cluster.sync(worker.close, executor_wait=False)


class WorkerProcesses:
    """Workers of one thread each. They start as commands, so a script needs no `__main__` guard."""

    def __init__(self, scheduler: str, count: int) -> None:
        self._scheduler = scheduler
        self._folder = tempfile.TemporaryDirectory(prefix="sunspan-", ignore_cleanup_errors=True)
        self._log = Path(self._folder.name, "workers.log")
        self._processes = [self._start() for _ in range(count)]

    def _start(self) -> subprocess.Popen[bytes]:
        command = [
            *(sys.executable, "-P", "-m", "distributed.cli.dask_worker", self._scheduler),
            *("--nthreads=1", "--no-nanny", "--memory-limit=0", "--death-timeout=60"),
            *(f"--host={LOOPBACK}", "--no-dashboard", f"--dashboard-address={ANY_LOOPBACK_PORT}"),
        ]
        one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
        environment = one_thread | as_environment(LEAN) | os.environ
        with self._log.open("ab") as log:
            return subprocess.Popen(
                command,
                env=environment | {"PYTHONPATH": os.pathsep.join(sys.path)},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,  # Ctrl-C is for the driver, which then stops them
            )

    def replace_dead(self) -> None:
        """Start a worker for each that was killed. One that gave up by itself would again."""
        for index, process in enumerate(self._processes):
            if (code := process.poll()) is None:
                continue
            if code == 1:
                last_words = self._log.read_text(errors="replace").splitlines()[-5:]
                raise ClusterError("\n".join(["A worker process failed:", *last_words]))
            self._processes[index] = self._start()

    def close(self) -> None:
        for process in self._processes:
            process.kill()
        for process in self._processes:
            process.wait()
        self._folder.cleanup()
