"""The script of a batch job. dask-jobqueue pastes values in as they are, so we quote them."""

import re
import shlex
import sys
from collections.abc import Mapping
from typing import Any

from ._config import ANY_LOOPBACK_PORT, LEAN, LOOPBACK, as_environment, tls, tls_from_files
from ._errors import ClusterError
from ._settings import ClusterTable

_FOR_THE_DRIVER = (".client.", ".scheduler.")


def job_class(settings: ClusterTable) -> Any:
    try:
        from dask_jobqueue.pbs import PBSJob
        from dask_jobqueue.slurm import SLURMJob
    except ImportError:
        raise ClusterError(
            'Batch jobs need one more package: pip install "sunspan[jobqueue]"'
        ) from None
    return SLURMJob if settings.jobqueue == "slurm" else PBSJob


def job_options(settings: ClusterTable, tls_config: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords of a dask-jobqueue job: one worker, with a thread for each core."""
    exports = as_environment(
        {
            key: value
            for key, value in (LEAN | dict(tls_config)).items()
            if not any(part in key for part in _FOR_THE_DRIVER)
        }
    )
    # A worker that paused for lack of memory would never go on, as it has nothing to spill.
    exports |= as_environment({"distributed.worker.memory.pause": False})
    exports |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    return {
        "cores": settings.cores,
        "processes": 1,
        "memory": f"{settings.memory_gb or 1 + settings.cores} GiB",
        "walltime": settings.walltime,
        "job_name": _directive_value(settings.job_name),
        "queue": settings.queue and _directive_value(settings.queue),
        "account": settings.account and _directive_value(settings.account),
        "job_extra_directives": [*_log_directives(settings), *settings.directives],
        "job_script_prologue": [
            *settings.prologue,
            *(f"export {name}={shlex.quote(value)}" for name, value in exports.items()),
        ],
        "python": f"{shlex.quote(settings.python or sys.executable)} -P",
        "worker_extra_args": _worker_arguments(settings),
        "death_timeout": 60,
        "nanny": False,  # a job that ends is replaced whole
    }


def job_script(settings: ClusterTable) -> str:
    """The script that each job would run, with words in place of what only a run can know."""
    tls_config = tls_from_files(settings)
    if not tls_config and settings.encrypt:
        tls_config = tls("AUTHORITY", "CERTIFICATE", "KEY")
    address = f"{'tls' if tls_config else 'tcp'}://{settings.host or 'DRIVER'}:PORT"
    job = job_class(settings)(address, name="WORKER", **job_options(settings, tls_config))
    return job.job_script()


def _worker_arguments(settings: ClusterTable) -> list[str]:
    arguments = ["--no-dashboard", "--dashboard-address", ANY_LOOPBACK_PORT]
    if settings.interface:
        arguments += ["--interface", settings.interface]
    if settings.host in (LOOPBACK, "localhost"):
        arguments += ["--host", LOOPBACK]
    return [shlex.quote(argument) for argument in arguments]


def _log_directives(settings: ClusterTable) -> list[str]:
    if not settings.log_folder:
        return []
    if settings.jobqueue == "pbs":
        return [f"{flag} {_directive_value(settings.log_folder + '/')}" for flag in ("-o", "-e")]
    return ["-o " + _directive_value(settings.log_folder.replace("%", "%%") + "/sunspan-%j.log")]


def _directive_value(text: str) -> str:
    """One word for sbatch or qsub. The shell skips the whole line, which is a comment."""
    if re.fullmatch(r"[\w./%@:,+=-]+", text):
        return text
    return '"' + re.sub(r'(["\\])', r"\\\1", text) + '"'
