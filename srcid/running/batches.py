"""Which jobs share a process. Snakemake schedules batches, each of one stage's jobs."""

import uuid
from dataclasses import dataclass
from itertools import groupby
from math import ceil
from pathlib import Path

from srcid.running.logs import stopped_short
from srcid.stages.cost import FIREDRAKE_SECONDS, NUMPY_SECONDS
from srcid.stages.job import Job
from srcid.store.names import HEX

_LARGE_SECONDS, _LARGE_MB = 30, 2000  # a job past either goes alone
_LOCAL_SECONDS, _CLUSTER_SECONDS = 60, 300  # of work in a batch: more where each has to queue
_MOST_JOBS = 200
STAMP = ".batch-"
ANY_STAMP = STAMP + "[0-9]*-" * 3 + HEX * 8  # as a glob


@dataclass(frozen=True, eq=False)
class Batch:
    """Its output is an empty stamp, since Snakemake removes a job's outputs before running it.

    The stamp's name says which jobs the batch holds, so any process with the plan can tell.
    """

    jobs: list[Job]
    name: str  # of its output: the stamp, or the result of a job that is asked for by name
    tries: int | None = None  # how many attempts a failing job gets; None for one at every attempt

    @property
    def stamp(self) -> Path | None:
        return self.jobs[0].output.with_name(self.name) if self.name.startswith(STAMP) else None

    @property
    def start_seconds(self) -> float:
        return FIREDRAKE_SECONDS if self.jobs[0].stage.solves_pde else NUMPY_SECONDS

    @property
    def seconds(self) -> float:
        return self.start_seconds + sum(job.cost.seconds for job in self.jobs)


def make_batches(
    jobs: list[Job], cores: int | None, tries: int = 1, most: int | None = None
) -> list[Batch]:
    """For the unfinished among one stage's jobs. `cores` is None on a cluster.

    `most` is the most jobs in a batch. One that failed in an earlier run goes alone.
    """
    run = uuid.uuid4().hex[:8]  # so that no earlier run's stamp counts
    ordered = _ordered(jobs)
    to_do = [place for place, job in enumerate(ordered) if not job.done]
    alone = {place for place in to_do if _is_large(ordered[place]) or stopped_short(ordered[place])}
    batches = []
    for _, group in groupby(to_do, lambda place: place if place in alone else None):
        places = list(group)
        whole = Batch([ordered[place] for place in places], "")
        for part in _split(places, whole, cores, most or _MOST_JOBS):
            name = f"{STAMP}{part[0]}-{part[-1]}-{tries}-{run}"
            batches.append(Batch([ordered[place] for place in part], name, tries))
    return batches


def batch_named(jobs: list[Job], name: str) -> Batch:
    """The batch of a stamp, among one stage's jobs. It may also hold some that are done."""
    first, last, tries = map(int, name.removeprefix(STAMP).split("-")[:3])
    return Batch(_ordered(jobs)[first : last + 1], name, tries)


def turn_of(jobs: list[Job], tries: int | None, attempt: int) -> list[Job]:
    """A batch's jobs in the order of this attempt, without those that have had their tries.

    Those that have failed go last, since one of them may have killed the last attempt.
    """
    failed = [job for job in jobs if stopped_short(job)] if attempt <= (tries or attempt) else []
    return [job for job in jobs if not stopped_short(job)] + failed


def expected_seconds(jobs: list[Job]) -> float:
    """For all of one stage's jobs on one core, with the start of their processes."""
    whole = Batch(jobs, "")
    starts = len(_split(list(range(len(jobs))), whole, 1, _MOST_JOBS))
    return whole.seconds + (starts - 1) * whole.start_seconds


def _is_large(job: Job) -> bool:
    cost = job.cost
    return cost.seconds > _LARGE_SECONDS or cost.memory_mb > _LARGE_MB or cost.threads > 1


def _ordered(jobs: list[Job]) -> list[Job]:
    """The small ones together, in the plan's order, in which neighbours share their inputs."""
    return sorted(jobs, key=_is_large)


def _split(places: list[int], whole: Batch, cores: int | None, most: int) -> list[list[int]]:
    """Parts of equal work: one for each core, if each has more work than its start takes."""
    work = whole.seconds - whole.start_seconds
    count = max(
        ceil(work / (_LOCAL_SECONDS if cores else _CLUSTER_SECONDS)), ceil(len(places) / most)
    )
    if cores:
        count = max(count, min(cores * ceil(count / cores), int(work / whole.start_seconds)))
    parts: list[list[int]] = [[] for _ in range(count)]
    before = 0.0
    for place, job in zip(places, whole.jobs, strict=True):
        parts[int((before + job.cost.seconds / 2) / work * count)].append(place)
        before += job.cost.seconds
    return [part[start : start + most] for part in parts for start in range(0, len(part), most)]
