"""Workers as Slurm or PBS jobs, whose number follows the work that is waiting."""

import logging
import re
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import dask.config
from distributed import SchedulerPlugin, Status

from ._config import ANY_LOOPBACK_PORT, LEAN, tls_for_one_run, tls_from_files
from ._errors import ClusterError
from ._job_script import job_class, job_options
from ._settings import ClusterTable

_ASK_QUEUE_EVERY_S = 20
_LIST_COMMANDS = {"slurm": ["squeue", "--noheader", "--format=%i", "--jobs"], "pbs": ["qstat"]}
_NO_SUCH_JOB = re.compile("invalid job id|unknown job|has finished", re.IGNORECASE)
_FALSE_STARTS = 3  # rounds of jobs in a row that gave no worker


class _Arrivals(SchedulerPlugin):
    """The names of the jobs whose workers have connected, however briefly."""

    def __init__(self) -> None:
        self.names: set[object] = set()
        self.count = 0

    def add_worker(self, scheduler: Any, worker: str) -> None:
        self.names.add(scheduler.workers[worker].name)
        self.count += 1


class Jobs:
    """A dask-jobqueue cluster, and the care that it needs to last a night."""

    def __init__(self, settings: ClusterTable) -> None:
        self._settings = settings
        self._refusal = ""
        self._arrivals = _Arrivals()
        self._false_starts = 0
        self._asked_queue = time.monotonic()
        self.cluster = self._start()

    def _start(self) -> Any:
        settings = self._settings
        job = self._job_class()
        from dask_jobqueue.core import JobQueueCluster  # an extra, which `job_class` has checked

        tls_config = tls_from_files(settings) or (tls_for_one_run() if settings.encrypt else {})
        listen = {"interface": settings.interface, "host": settings.host or socket.gethostname()}
        del listen["host" if settings.interface else "interface"]
        if settings.log_folder:
            Path(settings.log_folder).mkdir(parents=True, exist_ok=True)
        try:
            with dask.config.set(LEAN | tls_config):
                cluster = JobQueueCluster(
                    job_cls=job,
                    name="sunspan",
                    protocol="tls://" if tls_config else "tcp://",
                    silence_logs=logging.getLevelName(logging.CRITICAL),
                    scheduler_options=listen
                    | {"dashboard": False, "dashboard_address": ANY_LOOPBACK_PORT},
                    **job_options(settings, tls_config),
                )
        except (OSError, RuntimeError, ValueError) as error:
            raise ClusterError(
                f"The scheduler for the jobs cannot start: {error.__cause__ or error}. "
                "Check host or interface, and any tls_ files, in [cluster]."
            ) from None
        scheduler: Any = cluster.scheduler
        scheduler.add_plugin(self._arrivals)
        # Only a few tasks are ever in flight, so any that must wait should call for a job.
        cluster.adapt(
            minimum_jobs=settings.min_jobs,
            maximum_jobs=settings.max_jobs,
            target_duration="100ms",
            wait_count=30,
        )
        return cluster

    def _job_class(self) -> Any:
        jobs = self

        class Job(job_class(self._settings)):
            @contextmanager
            def job_file(self) -> Iterator[str]:
                """Readable by its owner alone, as the script may hold the run's key."""
                with tempfile.NamedTemporaryFile("w", encoding="utf-8", suffix=".sh") as file:
                    file.write(self.job_script())
                    file.flush()
                    yield file.name

            async def start(self) -> None:
                """Dask would only log a refusal, and then wait for that job for ever."""
                try:
                    await super().start()
                except (OSError, RuntimeError, ValueError) as error:
                    said = str(error).rpartition("stderr:")[2].strip()
                    jobs._refusal = f"{self.submit_command} took no job: {said}"

            async def close(self) -> None:
                """dask-jobqueue leaves the status, and Dask then fails as the cluster closes."""
                await super().close()
                self.status = Status.closed

        return Job

    def tend(self) -> None:
        """Replace jobs that have ended. Raises `ClusterError` if none will ever give a worker."""
        cluster, arrivals = self.cluster, self._arrivals
        jobs, connected = dict(cluster.workers), cluster.observed
        if self._refusal and not arrivals.count and not any(job.job_id for job in jobs.values()):
            raise ClusterError(self._refusal)
        if time.monotonic() - self._asked_queue < _ASK_QUEUE_EVERY_S:
            return
        self._asked_queue = time.monotonic()
        ended = {name for name in jobs.keys() - connected if self._has_ended(jobs[name].job_id)}
        if connected or ended & arrivals.names:
            self._false_starts = 0
        else:
            self._false_starts += any(jobs[name].job_id for name in ended)
        arrivals.names -= ended
        if self._false_starts >= _FALSE_STARTS:
            raise ClusterError(
                "The jobs end before their workers connect. See their logs in "
                f"{self._settings.log_folder or Path.cwd()}, and check python, prologue and host "
                "in [cluster]."
            )
        # Dask counts a job that has ended as one on its way. Once it is struck off, it is replaced.
        # Scaling down also submits again those that Dask has dropped but still plans for.
        if ended or cluster.plan != cluster.requested:
            cluster.sync(cluster.scale_down, ended)

    def _has_ended(self, job_id: str | None) -> bool:
        if job_id is None:
            return True
        command = [*_LIST_COMMANDS[self._settings.jobqueue or ""], job_id]
        try:
            listed = subprocess.run(
                command, capture_output=True, text=True, timeout=30, check=False
            )
        except (OSError, subprocess.TimeoutExpired):
            return False
        if listed.returncode:
            return bool(_NO_SUCH_JOB.search(listed.stderr))
        return job_id not in listed.stdout

    def close(self) -> None:
        """Cancel the jobs."""
        self.cluster.close()
