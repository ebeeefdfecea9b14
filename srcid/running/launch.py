"""How every rule starts its stage. The job comes as JSON on standard input."""

import argparse
import os
import resource
import shlex
import subprocess
import sys
import time
import traceback
from tempfile import TemporaryDirectory

from srcid.errors import InputError, RunError, cause_of
from srcid.job import PDE_STAGES, Job
from srcid.running.environment import import_stage, prepare_mpi, set_blas_threads
from srcid.running.logs import DONE, FAILED

# Inside such a job, a bare mpiexec may reach other machines.
_BATCH_JOBS = {"SLURM_JOB_ID", "PBS_JOBID", "LSB_JOBID", "PE_HOSTFILE", "FLUX_JOB_ID"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--tasks", type=int, default=1, help="MPI ranks")
    parser.add_argument("--mpi", default="mpiexec", help="the command that starts them")
    parser.add_argument("--rank-of", metavar="JOB", help="be one of those ranks")
    options = parser.parse_args()
    try:
        job = Job.from_json(options.rank_of or sys.stdin.read())
        if job.stage in PDE_STAGES and options.tasks > 1 and not options.rank_of:
            sys.exit(_start_ranks(job, options.tasks, options.mpi))
        _run(job, options.threads, options.tasks)
    except Exception as error:
        if not isinstance(error, InputError | RunError):
            traceback.print_exc()
        print(FAILED + cause_of(error), file=sys.stderr, flush=True)
        status = 2 if isinstance(error, InputError) else 1
        if ranks := sys.modules.get("srcid.pde.ranks"):
            ranks.abort(status)
        os._exit(status)  # HDF5 can crash while it closes a file that it could not write


def _start_ranks(job: Job, tasks: int, launcher: str) -> int:
    prepare_mpi(tasks, one_machine=launcher == "mpiexec" and not _BATCH_JOBS & set(os.environ))
    rank = [sys.executable, sys.argv[0], "--tasks", str(tasks), "--rank-of", job.to_json()]
    command = [*shlex.split(launcher), "-n", str(tasks), *rank]
    try:
        return subprocess.run(command, stdin=subprocess.DEVNULL, check=False).returncode
    except FileNotFoundError:
        raise RunError(
            f"there is no MPI launcher '{command[0]}'. Set the resource `mpi` to one that exists."
        ) from None


def _run(job: Job, threads: int, tasks: int) -> None:
    began = time.perf_counter()
    job.cost = job.cost._replace(threads=threads)
    set_blas_threads(threads if job.stage in ("project", "invert") else 1)
    with TemporaryDirectory(prefix="srcid-", ignore_cleanup_errors=True) as scratch:
        if job.stage in PDE_STAGES:
            # Loopy opens SQLite files there, which need locks that a shared disk may lack.
            # Firedrake's kernels are kept elsewhere, and renamed into place when whole.
            os.environ["XDG_CACHE_HOME"] = scratch
        import_stage(job.stage, tasks).run(job)
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    seconds = time.perf_counter() - began
    ranks = f" on each of {tasks} MPI ranks" if job.stage in PDE_STAGES and tasks > 1 else ""
    print(f"{DONE}{job.stage} took {seconds:.2f} s and {memory:.0f} MB{ranks}", flush=True)
