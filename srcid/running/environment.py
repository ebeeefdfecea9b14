"""What a process must set before it imports NumPy or Firedrake."""

import os
import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

from srcid.errors import RunError
from srcid.job import PDE_STAGES


def require_firedrake() -> None:
    if find_spec("firedrake") is None:
        raise RunError(
            "solving the PDE needs Firedrake: put ./run before this command in a clone of srcid, "
            "which installs it, or see docs/install.md there."
        )


def import_stage(stage: str, ranks: int = 1) -> ModuleType:
    if stage not in PDE_STAGES:
        return import_module(f"srcid.stages.{stage}")
    require_firedrake()
    prepare_mpi(ranks)
    # PETSc would take this program's arguments for its own options.
    arguments, sys.argv = sys.argv, sys.argv[:1]
    try:
        import_module("srcid.pde.ranks").check_ranks(ranks)
        return import_module(f"srcid.stages.{stage}")
    finally:
        sys.argv = arguments


def set_blas_threads(threads: int) -> None:
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = str(threads)


def prepare_mpi(ranks: int, one_machine: bool = False) -> None:
    """A user's own settings win, but for the threads, which Firedrake insists on."""
    os.environ["OMP_NUM_THREADS"] = "1"
    tools = Path(sys.executable).parent
    defaults = {"LOOPY_NO_CACHE": "1"}  # Firedrake caches the finished kernels itself
    if (tools.parent / "conda-meta").is_dir() and (tools / "gcc").exists():
        # Kernels are compiled at run time, with the compilers that PETSc was built with.
        defaults |= {"OMPI_CC": "gcc", "OMPI_CXX": "g++"}
        if str(tools) not in os.environ.get("PATH", "").split(os.pathsep):
            os.environ["PATH"] = f"{tools}{os.pathsep}{os.environ.get('PATH', '')}"
    if ranks == 1 or one_machine:
        # MPI then starts a second sooner. These would cut off the network between nodes.
        defaults |= {"OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self,sm"}
    if ranks > 1:
        # Snakemake or Slurm has given out the cores, and two jobs must not bind to the same ones.
        defaults |= {"PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe"}
        defaults |= {"PRTE_MCA_hwloc_default_binding_policy": "none"}
    if os.geteuid() == 0:
        defaults |= {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    for name, value in defaults.items():
        os.environ.setdefault(name, value)
