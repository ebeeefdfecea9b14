"""What a batch asks Snakemake for: threads, memory, time and MPI ranks."""

import shutil
from math import ceil
from typing import NamedTuple

from srcid.running.batches import Batch

_SNAKEMAKE_MB = 400  # on a cluster, each batch holds two more Snakemake processes
_RANK_MB = 350  # Firedrake, before it has a mesh


class Request(NamedTuple):
    """The jobs of a batch run one after another, so it needs only what the largest does."""

    batch: Batch
    ranks: int
    on_cluster: bool

    def threads(self) -> int:
        """Slurm gives each rank a core. On one machine the ranks count as threads."""
        if self.ranks > 1:
            return 1 if self.on_cluster else self.ranks
        return max(job.cost.threads for job in self.batch.jobs)

    def memory_mb(self, attempt: int) -> int:
        memory = max(job.cost.memory_mb for job in self.batch.jobs)
        # Each rank holds the whole mesh, and its part of the matrix.
        memory += (self.ranks - 1) * max(_RANK_MB, memory / 2) + _SNAKEMAKE_MB * self.on_cluster
        return ceil(memory * 1.5 ** self._retry(attempt))

    def minutes(self, attempt: int) -> int:
        """Three times the estimate, since other machines may be slower, and five to start."""
        return int(ceil(5 + self.batch.seconds / 20) * 2 ** self._retry(attempt))

    def launcher(self) -> str | None:
        """None for one rank: the Slurm plugin refuses such a job if it has the resource `mpi`."""
        if self.ranks == 1:
            return None
        return "srun --mpi=pmix" if self.on_cluster and shutil.which("srun") else "mpiexec"

    def _retry(self, attempt: int) -> int:
        """A spare attempt, made after a kill, only runs the jobs that were left."""
        return min(attempt, self.batch.tries or attempt) - 1
