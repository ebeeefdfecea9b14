"""A study's jobs in this process, with no Snakemake: `locate`, the stage commands and the API."""

import os
import shutil
import weakref
from collections.abc import Mapping
from pathlib import Path
from tempfile import mkdtemp
from typing import Any, NamedTuple

from srcid.results.folder import Results
from srcid.running.executor import begin_run, check_runnable, execute, still_to_do
from srcid.running.failures import failures_of, report_finished
from srcid.running.in_memory.folder import InputFolder
from srcid.running.in_memory.keys import plain_case
from srcid.store.manifest import Failure
from srcid.study.plan import Plan, make_plan
from srcid.study.study import make_study


class Ending(NamedTuple):
    error: Exception | None  # the first
    failures: list[Failure]
    reported: bool  # whether the last stage ran, on all the cases or on those that finished


def run_directly(plan: Plan, through: str, cores: int | None = None) -> Ending:
    """Run one stage's jobs, and all that they need."""
    jobs = plan.through(through)
    check_runnable(jobs)
    closing = [job for job in jobs if job.closing]
    with begin_run(plan.jobs, still_to_do(jobs)):
        error = execute([job for job in jobs if not job.closing], cores or os.cpu_count() or 1)
        # On one core, since a process that has started MPI must not fork.
        error = error or execute(closing, cores=1)
        failures = failures_of(jobs) if error else []
        reported = bool(closing) and (not error or report_finished(plan, failures, through))
    return Ending(error, failures, reported)


class _Scratch:
    """A folder that goes when this is dropped. A TemporaryDirectory would warn of that."""

    def __init__(self) -> None:
        self.name = mkdtemp(prefix="srcid-")
        weakref.finalize(self, shutil.rmtree, self.name, ignore_errors=True)


def run_case(case: Mapping[str, Any], out: str | os.PathLike[str] | None = None) -> Results:
    """Run one case, given with the keys of the study file. `sweep` and `plugins` work too.

    In place of a file's name, a key takes the thing itself: arrays, a Firedrake or meshio mesh,
    a DataFrame, a Series or a dict.

    With `out`, that folder gets all of a study's outputs. Without it nothing is left on disk
    once the results are dropped, and no figures are drawn. If a job fails, the others still
    run, and then its error is raised.
    """
    scratch = _Scratch() if out is None else None
    folder = scratch.name if scratch else os.fspath(out or ".")
    keys, held = plain_case(case)
    content = {"cases": {"case": keys}}
    if isinstance(keys, dict):
        content["plugins"] = keys.pop("plugins", None)
    study = make_study(content, "case", "run_case", Path(), folder, in_process=True)
    inputs = InputFolder(study, held)
    with inputs.filled() as study:
        error = run_directly(make_plan(study), "tables" if scratch else "report").error
    if error:
        inputs.reword(error)
        raise error
    return Results(study.folder.absolute(), scratch)
