"""What each job asks Snakemake for: threads, memory, time, MPI ranks, and a group on a cluster."""

import re
import shutil
from functools import cached_property
from math import ceil
from typing import Any

from srcid.errors import InputError
from srcid.job import FOLDERS, PDE_STAGES, Job
from srcid.running.groups import Groups
from srcid.study.limits import machine_mb
from srcid.study.plan import Plan

# A group has one turn, and each member needs it. So they run one after another, and the group
# asks for no more of a node than its largest member would.
TURN = "srcid_turn"
_SNAKEMAKE_MB = 400  # on a cluster, each job holds two more Snakemake processes
_RANK_MB = 350  # Firedrake, before it has a mesh


class Resources:
    """Snakemake calls these once it has read the Snakefile. Only then is its executor known."""

    def __init__(self, workflow: Any, plan: Plan) -> None:
        self._workflow, self._plan = workflow, plan
        self.groups = Groups(workflow, plan)
        workflow.register_resource(TURN, 1)
        workflow.resource_scopes[TURN] = "local"
        for stage in PDE_STAGES:  # now, while a mistake still gets a message of one line
            if "tasks" in (given := workflow.resource_settings.overwrite_resources.get(stage, {})):
                _count(given["tasks"])

    @property
    def _on_cluster(self) -> bool:
        workflow = self._workflow
        previewed = workflow.dryrun and workflow.resource_settings.nodes is not None
        return bool(workflow.remote_exec or not workflow.local_exec or previewed)

    def ranks(self, stage: str) -> int:
        return self._ranks.get(stage, 1)

    @cached_property
    def _ranks(self) -> dict[str, int]:
        """The resource `tasks`. A rule is known by its output: a parent workflow may rename it."""
        stages = {str(self._plan.folder / FOLDERS[s] / "{key}.h5"): s for s in PDE_STAGES}
        return {
            stages[output]: _count(rule.resources["tasks"])
            for rule in self._workflow.rules
            for output in (re.sub(r"\{key,.*\}", "{key}", str(path)) for path in rule.output)
            if output in stages
        }

    def threads(self, job: Job) -> int:
        """Slurm gives each rank a core. On one machine the ranks count as the job's threads."""
        if job.stage not in PDE_STAGES:
            return job.cost.threads
        return 1 if self._on_cluster else self.ranks(job.stage)

    def memory_mb(self, job: Job, attempt: int) -> int:
        memory = job.cost.memory_mb
        # Each rank holds the whole mesh, and its part of the matrix.
        memory += (self.ranks(job.stage) - 1) * max(_RANK_MB, memory / 2)
        return ceil((memory + _SNAKEMAKE_MB * self._on_cluster) * 1.5 ** (attempt - 1))

    def minutes(self, job: Job, attempt: int) -> int:
        """Three times the estimate, since other machines may be slower, and time to start."""
        start = 5 if not self.group(job) else 3 if job.stage in PDE_STAGES else 1
        return ceil(start + job.cost.seconds / 20) * 2 ** (attempt - 1)

    def launcher(self, stage: str) -> str | None:
        """None for one rank: the Slurm plugin refuses such a job if it has the resource `mpi`."""
        if self.ranks(stage) == 1:
            return None
        return "srun --mpi=pmix" if self._on_cluster and shutil.which("srun") else "mpiexec"

    def turn(self, job: Job) -> int | None:
        return 1 if self.group(job) else None

    def group(self, job: Job) -> str | None:
        return self.groups.name(job) if self._on_cluster and self.ranks(job.stage) == 1 else None

    def share_this_machine(self) -> None:
        """Jobs that do not fit in memory together then do not start together."""
        workflow = self._workflow
        if workflow.local_exec and "mem_mb" not in workflow.scheduler.global_resources:
            workflow.register_resource("mem_mb", int(machine_mb()))
            workflow.scheduler.global_resources["mem_mb"] = int(machine_mb())


def _count(tasks: Any) -> int:
    count = None if getattr(tasks, "is_evaluable", bool)() else getattr(tasks, "value", tasks)
    if not isinstance(count, int) or count < 1:
        raise InputError("the resource tasks is a number of MPI ranks. Give a whole one, from 1.")
    return count
