"""Batch jobs, with stand-ins for the queue's commands that run the real job script.

tests/study/test_slurm.py does the same on a real Slurm.
"""

import os
import shlex
import signal
import sys

import distributed
import psutil
import pytest
from dask_processes import wait_until

from sunspan.cluster import _jobs
from sunspan.cluster._connect import open_pool
from sunspan.cluster._errors import ClusterError
from sunspan.cluster._job_script import job_script
from sunspan.cluster._settings import ClusterTable

AWKWARD = """it's "$(touch run)" `touch run`; touch run"""

# A job's id is its process group's. Each stand-in acts only on a job that `submit` started.
STAND_INS = {
    ("sbatch", "qsub"): 'cp "$1" job.$$; setsid bash job.$$ >>jobs.log 2>&1 & echo $! | tee -a ids',
    ("scancel", "qdel"): 'grep -qx "$1" ids && kill -9 -- "-$1"',
    ("squeue", "qstat"): 'grep -qs "^State:.[^Z]" "/proc/${!#}/status" && echo "${!#}"; true',
}


@pytest.fixture
def queue(tmp_path, monkeypatch):
    (tmp_path / "bin").mkdir()
    for names, code in STAND_INS.items():
        for name in names:
            (tmp_path / "bin" / name).write_text(f"#!/bin/bash\n{code}\n")
            (tmp_path / "bin" / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(sys.path))
    monkeypatch.setattr(_jobs, "_ASK_QUEUE_EVERY_S", 0.5)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def jobs(**keys):
    return ClusterTable(
        **{"jobqueue": "slurm", "host": "127.0.0.1", "cores": 1, "max_jobs": 1} | keys
    )


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("system", ["slurm", pytest.param("pbs", marks=pytest.mark.slow)])
def test_a_job_runs_the_work_over_tls_and_names_stay_text(queue, system):
    python = queue / f"python {AWKWARD}"
    python.write_text(f'#!/bin/bash\nexec {shlex.quote(sys.executable)} "$@"\n')
    python.chmod(0o755)
    names = dict.fromkeys(("job_name", "queue", "account", "log_folder"), AWKWARD)
    settings = jobs(jobqueue=system, python=str(python), prologue=["export FROM=prologue"], **names)

    def about(_):
        return os.getpid(), os.environ["FROM"], distributed.get_worker().address

    with open_pool(settings) as pool:
        [(pid, origin, address)] = pool.results(about, [0])
    assert origin == "prologue"
    assert address.startswith("tls://127.0.0.1:")
    assert not (queue / "run").exists()
    wait_until(lambda: is_gone(pid), "the job to be cancelled")


@pytest.mark.slow
def test_a_job_that_is_pre_empted_is_replaced(queue):
    with open_pool(jobs(min_jobs=1, encrypt=False)) as pool:
        [first] = pool.results(lambda _: os.getpid(), [0])
        os.kill(first, signal.SIGKILL)
        assert pool.results(lambda _: os.getpid(), [0]) != [first]
    assert len((queue / "ids").read_text().split()) == 2


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="names Linux's loopback interface")
def test_jobs_can_be_reached_by_interface(queue):
    with open_pool(jobs(host=None, interface="lo")) as pool:
        [address] = pool.results(lambda _: distributed.get_worker().address, [0])
    assert address.startswith("tls://127.0.0.1:")


def test_a_refused_job_stops_the_run_with_the_queues_words(queue):
    (queue / "bin/sbatch").write_text("#!/bin/bash\necho invalid partition >&2; exit 1\n")
    with (
        pytest.raises(ClusterError, match="sbatch took no job: invalid partition"),
        open_pool(jobs()) as pool,
    ):
        pool.results(abs, [1])


def test_jobs_that_cannot_start_a_worker_stop_the_run(queue):
    with (
        pytest.raises(ClusterError, match="end before their workers connect"),
        open_pool(jobs(python="/no/such/python")) as pool,
    ):
        pool.results(abs, [1])


@pytest.mark.parametrize(
    ("system", "lines"),
    [
        ("slurm", ["-p long", "-A solar", "--cpus-per-task=8", "--mem=9G", "-t 04:00:00", "-q a"]),
        ("pbs", ["-q long", "-A solar", "-l walltime=04:00:00", "-q a"]),
    ],
)
def test_the_script_asks_for_what_the_table_says(system, lines, tmp_path):
    table = {"queue": "long", "account": "solar", "cores": 8, "walltime": "04:00:00"}
    logs = tmp_path / "logs"
    script = job_script(jobs(jobqueue=system, directives=["-q a"], log_folder=str(logs), **table))
    assert set(lines) <= {line.partition(" ")[2] for line in script.splitlines()}
    assert "--nthreads 8" in script
    assert not logs.exists()
