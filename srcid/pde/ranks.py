"""The MPI ranks of this job."""

from mpi4py import MPI

from srcid.errors import RunError


def check_ranks(expected: int) -> None:
    """A launcher that does not speak to this MPI starts separate copies, each of one rank."""
    if MPI.COMM_WORLD.size != expected:
        raise RunError(
            f"this job asked for {expected} MPI ranks, but its communicator has "
            f"{MPI.COMM_WORLD.size}: the launcher started separate one-rank copies. Set the "
            "resource `mpi` to a launcher of the MPI that PETSc was built with, such as "
            "'srun --mpi=pmix'."
        )


def abort(status: int) -> None:
    """End every rank, which would otherwise wait for this one for ever."""
    if MPI.COMM_WORLD.size > 1:
        MPI.COMM_WORLD.Abort(status)
