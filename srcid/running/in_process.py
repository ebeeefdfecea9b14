"""A study's jobs, one after another in this process: `srcid locate`, and the Python API."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from srcid.files.inputs import forget
from srcid.files.lock import claim
from srcid.job import CLOSING, PDE_STAGES, Job
from srcid.progress import track
from srcid.report.results import Results
from srcid.running.environment import import_stage, require_firedrake
from srcid.study.plan import Plan, make_plan
from srcid.study.study import make_study


def check_runnable(jobs: Iterable[Job]) -> None:
    if any(job.stage in PDE_STAGES and not job.done for job in jobs):
        require_firedrake()


def run_jobs(jobs: list[Job]) -> None:
    """The caller holds the results folder's lock. Finished jobs are not done again."""
    # The closing jobs' files have fixed names, and are current only if the tables are.
    current = all(job.done for job in jobs if job.stage == "tables")
    to_do = [job for job in jobs if not job.done or (job.stage in CLOSING and not current)]
    for job in to_do:
        if job.stage in CLOSING:  # so that a run cut short leaves none that looks finished
            job.output.unlink(missing_ok=True)
    for job in track(to_do, "Working"):
        stage = import_stage(job.stage)
        if job.stage in CLOSING:
            job.cost = job.cost._replace(threads=1)  # a process that holds MPI must not fork
        with threadpool_limits(min(job.cost.threads, os.cpu_count() or 1)):
            stage.run(job)
    forget()


def run_through(plan: Plan, stage: str) -> list[Job]:
    """Run one stage's jobs and all that they need. Returns the former."""
    wanted = {job.outputs[0] for job in plan[stage]}
    needed = []
    for job in reversed(plan.jobs):
        if wanted & set(job.outputs):
            wanted |= set(job.inputs.values())
            needed.append(job)
    check_runnable(needed)
    with claim(plan.folder):
        run_jobs(needed[::-1])
    return plan[stage]


def run_case(case: Mapping[str, Any], out: str | os.PathLike[str] | None = None) -> Results:
    """Run one case, given with the keys of the study file. A `sweep` works too.

    With `out`, that folder gets all of a study's outputs. Without it nothing is left on disk
    once the results are dropped, and no figures are drawn.
    """
    scratch = TemporaryDirectory(prefix="srcid-") if out is None else None
    folder = scratch.name if scratch else os.fspath(out or ".")
    study = make_study({"cases": {"case": _plain(case)}}, "case", "run_case", Path(), folder)
    run_through(make_plan(study), "tables" if scratch else "report")
    return Results(Path(folder).absolute(), scratch)


def _plain(value: Any) -> Any:
    """As YAML would give it."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value
