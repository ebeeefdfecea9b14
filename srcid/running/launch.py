"""The process that a rule starts. It gets a batch as JSON on standard input, and executes it."""

import argparse
import json
import os
import shlex
import subprocess
import sys
import time
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from srcid.errors import RunError
from srcid.pde.environment import prepare_mpi
from srcid.running.batches import turn_of
from srcid.running.executor import carry_out, execute
from srcid.running.logs import (
    cause_in,
    failed_logs,
    open_log,
    slurm_errors,
    stated_cause,
    stopped_short,
    write_failure,
)
from srcid.stages.job import Job

_MOST_CAUSES = 10
# Inside a queue's job, a bare mpiexec may reach other machines.
_QUEUED = {"SLURM_JOB_ID", "PBS_JOBID", "LSB_JOBID", "PE_HOSTFILE", "FLUX_JOB_ID"}


def main(began: float) -> None:
    """`began` is when the process started, by `time.perf_counter`."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--attempt", type=int, default=1)
    parser.add_argument("--tasks", type=int, default=1, help="MPI ranks")
    parser.add_argument("--mpi", default="mpiexec", help="the command that starts them")
    parser.add_argument("--rank-of", metavar="JOB", help="be one of those ranks")
    options = parser.parse_args()
    with TemporaryDirectory(prefix="srcid-", ignore_cleanup_errors=True) as scratch:
        # Loopy opens SQLite files in the cache, and a shared disk may lack their locks. Firedrake's
        # kernels are kept elsewhere, and renamed into place when whole.
        own_cache = {"XDG_CACHE_HOME": scratch}
        if options.rank_of:
            os.environ.update(own_cache)
            job = Job.from_plain(json.loads(options.rank_of))
            succeeded = carry_out(job, sys.stdout, options.tasks) is None
        else:
            batch = json.load(sys.stdin)
            jobs = list(map(Job.from_plain, batch["jobs"]))
            os.environ.update(own_cache if jobs[0].stage.solves_pde else {})
            succeeded = _run_batch(jobs, batch, options)
    if succeeded and not options.rank_of:
        print(f"With its imports, this process took {time.perf_counter() - began:.2f} s")
    if not succeeded:
        if ranks := sys.modules.get("srcid.pde.ranks"):
            ranks.abort(1)
        sys.exit(1)


def _run_batch(jobs: list[Job], batch: dict[str, Any], options: argparse.Namespace) -> bool:
    """Whether Snakemake should count it as a success.

    While a failed job has tries left, the batch fails, and Snakemake starts it again with more
    memory. After that, a batch that others wait for succeeds, so that the sound cases go on.
    """
    tries_left = (batch["tries"] or options.attempt) - options.attempt
    turn = turn_of(jobs, batch["tries"], options.attempt)
    if options.tasks == 1:
        execute(turn, options.threads, capture=True)
    else:
        for job in turn:
            if job.ready and not job.done:
                _start_ranks(job, options.tasks, options.mpi)
    if not all(job.done for job in jobs):
        # For the rule's log, which Snakemake points to. The cause may lie in an earlier stage.
        for log in islice(failed_logs(jobs[0].folder), _MOST_CAUSES):
            print(f"{log}: {cause_in(log)}", file=sys.stderr, flush=True)
    retry = tries_left > 0 and any(map(stopped_short, jobs))
    succeeded = all(job.done for job in jobs) or (batch["awaited"] and not retry)
    if succeeded and batch["stamp"]:
        Path(batch["stamp"]).parent.mkdir(exist_ok=True)
        Path(batch["stamp"]).touch()
    return bool(succeeded)


def _start_ranks(job: Job, tasks: int, launcher: str) -> None:
    prepare_mpi(tasks, one_machine=launcher == "mpiexec" and not _QUEUED & set(os.environ))
    rank = [
        sys.executable,
        sys.argv[0],
        "--tasks",
        str(tasks),
        "--rank-of",
        json.dumps(job.plain()),
    ]
    command = [*shlex.split(launcher), "-n", str(tasks), *rank]
    with open_log(job) as log:
        try:
            subprocess.run(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, check=False)
        except FileNotFoundError:
            cure = "Set the resource `mpi` to one that exists."
            write_failure(log, RunError(f"there is no MPI launcher '{command[0]}'. {cure}"))
        if not job.done and not stated_cause(job.log) and (said := slurm_errors(job.log)):
            write_failure(log, RunError(f"the MPI launcher '{launcher}' failed: {said}"))
