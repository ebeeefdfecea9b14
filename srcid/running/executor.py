"""The one place where jobs are run: for `locate`, the Python API and every rule of the workflow."""

import os
import resource
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from typing import IO

from threadpoolctl import ThreadpoolController

from srcid.common.memo import forget, remembered
from srcid.common.progress import track
from srcid.pde.environment import load_firedrake, require_firedrake
from srcid.running.logs import DONE, open_log, write_failure, write_line
from srcid.stages.job import Job
from srcid.store.lock import claim
from srcid.store.unused import record_begun


def check_runnable(jobs: Iterable[Job]) -> None:
    to_do = [job.stage for job in jobs if not job.done]
    if any(stage.solves_pde for stage in to_do):
        require_firedrake()
    for stage in to_do:
        stage.check_tools()


def still_to_do(jobs: Sequence[Job]) -> list[Job]:
    """The closing stages' files have fixed names, so they count only once every result is there."""
    current = all(job.done for job in jobs if job.rule == "tables" or not job.closing)
    return [job for job in jobs if not job.done or (job.closing and not current)]


def begin_run(jobs: Sequence[Job], to_do: Iterable[Job]) -> IO[str]:
    """Take the lock on the folder of a study's `jobs`. It lasts until the file returned is closed.

    The old logs of the jobs to do go, so that any log of one is of this run.
    """
    lock = claim(jobs[0].folder)
    try:
        record_begun(jobs[0].folder, (job.key for job in jobs))
        for job in to_do:
            job.log.unlink(missing_ok=True)
    except BaseException:
        lock.close()
        raise
    return lock


def execute(jobs: Sequence[Job], cores: int, capture: bool = False) -> Exception | None:
    """Run, in turn, those that are not done and have their inputs. Returns the first error.

    A failure stops no other job. With `capture`, all that the process prints goes to the log.
    """
    first_error, rule = None, ""
    for job in track(jobs, "Working"):
        if job.done or not job.ready:
            continue
        if job.rule != rule:
            forget()
        rule, job.threads = job.rule, cores if capture else min(cores, job.cost.threads)
        with open_log(job) as log, _printing_to(log) if capture else nullcontext():
            error = carry_out(job, log)
        first_error = first_error or error
    forget()
    return first_error


def carry_out(job: Job, log: IO[str], ranks: int = 1) -> Exception | None:
    """Do one job, or this rank's share of it, and write its log's last line."""
    began = time.perf_counter()
    try:
        for role, file in job.stage.files.items():
            file.check_unchanged(role)
        if job.stage.solves_pde:
            load_firedrake(ranks)
        # A closing stage spends its threads on worker processes, not on BLAS.
        with _blas().limit(limits=1 if job.closing or job.stage.solves_pde else job.threads):
            job.stage.run(job)
    except Exception as error:
        write_failure(log, error)
        return error
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    took = f"{job.rule} took {time.perf_counter() - began:.2f} s and {peak:.0f} MB"
    write_line(log, DONE + took + f" on each of {ranks} MPI ranks" * (ranks > 1))
    return None


@remembered(1)  # finding the libraries takes as long as a small job
def _blas() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def _printing_to(log: IO[str]) -> Iterator[None]:
    """By file descriptor, since PETSc and the compilers print past Python."""
    saved = {number: os.dup(number) for number in (1, 2)}
    for number in saved:
        os.dup2(log.fileno(), number)
    try:
        yield
    finally:
        with suppress(OSError):  # a full disk
            sys.stdout.flush()
        for number, copy in saved.items():
            os.dup2(copy, number)
            os.close(copy)
