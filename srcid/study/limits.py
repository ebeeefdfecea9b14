"""Refusing a study that cannot fit, before it starts."""

import shutil
from collections.abc import Collection
from pathlib import Path

import psutil

from srcid.errors import InputError
from srcid.stages.job import Job
from srcid.study.cgroup import memory_limit
from srcid.study.study import Limits

_CLUSTER_MB = 2e6


def machine_mb() -> float:
    """This machine's memory, or that of its container or allocation if that is less."""
    total = psutil.virtual_memory().total
    return min(total, memory_limit() or total) / 1e6


def amount(mb: float) -> str:
    for unit, size in (("TB", 1e6), ("GB", 1e3)):
        if mb >= size:
            return f"{mb / size:,.1f} {unit}"
    return f"{max(mb, 1):.0f} MB"


def check_job_count(count: int, limits: Limits) -> None:
    if count > limits.jobs:
        raise InputError(
            f"the study has {count:,} jobs or more, past the limit of {limits.jobs:,}. "
            "Lower noise.draws, sweep fewer values, or raise limits.jobs."
        )


def check_room(jobs: Collection[Job], folder: Path, limits: Limits, cluster: bool) -> None:
    check_job_count(len(jobs), limits)
    to_do = [job for job in jobs if not job.done]
    if not to_do:
        return
    memory = (
        1e3 * limits.memory_gb if limits.memory_gb else _CLUSTER_MB if cluster else machine_mb()
    )
    for job in to_do:
        if job.cost.memory_mb > memory:
            raise InputError(
                f"{_owner(job)} would need about {amount(job.cost.memory_mb)} of memory, past the "
                f"limit of {amount(memory)}. {job.cost.reduce} For a larger machine, set "
                "limits.memory_gb."
            )
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    disk = 1e3 * limits.disk_gb if limits.disk_gb else shutil.disk_usage(nearest).free / 1e6
    if (needed := sum(job.cost.disk_mb for job in to_do)) > disk:
        by_stage = {job.rule: 0.0 for job in to_do}
        for job in to_do:
            by_stage[job.rule] += job.cost.disk_mb
        worst = max(to_do, key=lambda job: (by_stage[job.rule], job.cost.disk_mb))
        raise InputError(
            f"the results would take about {amount(needed)} of disk, past the "
            f"{amount(disk)} {'of limits.disk_gb' if limits.disk_gb else 'that is free'}. "
            f"The largest is {_owner(worst)}. {worst.cost.reduce}"
        )


def _owner(job: Job) -> str:
    return f"the {job.rule} job" + (f" of case '{job.cases[0]}'" if job.cases else "")
