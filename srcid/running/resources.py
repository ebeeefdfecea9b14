"""What a batch asks Snakemake for: threads, memory, time and MPI ranks."""

import shutil
from collections.abc import Mapping
from math import ceil
from typing import NamedTuple

from srcid.running.batches import Batch
from srcid.running.placement import Placement

_SNAKEMAKE_MB = 400  # on a cluster, a batch's first node holds two more Snakemake processes


class Request(NamedTuple):
    """The jobs of a batch run one after another, so it needs only what the largest does."""

    batch: Batch
    placement: Placement
    on_cluster: bool
    own: Mapping[str, object]  # the resources that the user has set for this rule
    site: Mapping[str, object]  # and for every rule

    @property
    def ranks(self) -> int:
        return self.placement.ranks

    def threads(self) -> int:
        """Slurm gives each rank a core. On one machine the ranks count as threads."""
        if self.ranks > 1:
            return 1 if self.on_cluster else self.ranks
        return max(job.cost.threads for job in self.batch.jobs)

    def memory_mb(self, attempt: int) -> int:
        """Of all the ranks together."""
        return ceil(self._memory_mb(self.ranks, attempt))

    def memory_mb_per_cpu(self, attempt: int, threads: int) -> int | None:
        """Slurm takes this before `mem_mb`, which it would ask of every node.

        A site whose default has this form may allow no other, so it gets the estimate in it.
        """
        wanted = self.ranks > 1 or "mem_mb_per_cpu" in self.site
        if not (self.on_cluster and wanted) or "mem_mb" in self.own:
            return None
        cpus = self.own.get("cpus_per_task", self.site.get("cpus_per_task")) or threads
        cpus = max(cpus, 1) if isinstance(cpus, int) else 1
        ranks = self.placement.per_node
        return ceil(self._memory_mb(ranks, attempt) / (ranks * cpus))

    def minutes(self, attempt: int) -> int:
        """Three times the estimate, since other machines may be slower, and five to start."""
        return int(ceil(5 + self.batch.seconds / 20) * 2 ** self._retry(attempt))

    def launcher(self) -> str | None:
        """None for one rank: the Slurm plugin refuses such a job if it has the resource `mpi`."""
        if self.ranks == 1:
            return None
        return "srun --mpi=pmix" if self.on_cluster and shutil.which("srun") else "mpiexec"

    def _memory_mb(self, ranks: int, attempt: int) -> float:
        """Of so many of its ranks, on one machine."""
        each = max(job.cost.rank_mb(self.ranks) for job in self.batch.jobs)
        return (ranks * each + _SNAKEMAKE_MB * self.on_cluster) * 1.5 ** self._retry(attempt)

    def _retry(self, attempt: int) -> int:
        """A spare attempt, made after a kill, only runs the jobs that were left."""
        return min(attempt, self.batch.tries or attempt) - 1
