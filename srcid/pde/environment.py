"""What a process must set before it starts MPI or imports Firedrake."""

import builtins
import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec
from itertools import takewhile
from pathlib import Path
from types import ModuleType
from typing import Any

from srcid.errors import RunError

# MPI then starts a second sooner. These cut off the network between nodes.
# Shared memory is "vader" in Open MPI 4, which aborts on "sm". Open MPI 5 takes either.
_ONE_MACHINE = {"OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self,vader"}


def require_firedrake() -> None:
    if find_spec("firedrake") is None:
        raise RunError(
            "solving the PDE needs Firedrake: put ./run before this command in a clone of srcid, "
            "which installs it, or see docs/install.md there."
        )


def load_firedrake(ranks: int = 1) -> None:
    """Start MPI and import Firedrake, in a process that is one of so many ranks."""
    require_firedrake()
    ours = _ONE_MACHINE.keys() - os.environ.keys()
    prepare_mpi(ranks)
    # PETSc would take this program's arguments for its own options.
    arguments, sys.argv = sys.argv, sys.argv[:1]
    try:
        import_module("srcid.pde.ranks").check_ranks(ranks)
        import_module("firedrake")  # by this function, which `guarded_imports` does not stop
        import_module("srcid.pde.problem")
    finally:
        sys.argv = arguments
        for name in ours:  # or a study that this process sends to a cluster would inherit them
            os.environ.pop(name, None)
        if ranks == 1:
            _unset_variables_of_mpi()


def _unset_variables_of_mpi() -> None:
    """MPI sets variables that os.environ does not see. A child process would inherit them, take
    itself for a part of this MPI job, and fail to start its own."""
    entries: Any = ctypes.POINTER(ctypes.c_char_p).in_dll(ctypes.CDLL(None), "environ")
    for name in [entry.partition(b"=")[0] for entry in takewhile(bool, entries)]:
        if name not in os.environb:
            os.unsetenv(name)


class _DeferredFiredrake(ModuleType):
    """It stands for the module `firedrake`, and loads that when one of its names is first used."""

    def __getattr__(self, name: str) -> Any:
        if "firedrake" not in sys.modules:
            load_firedrake()
        return getattr(sys.modules["firedrake"], name)


@contextmanager
def guarded_imports() -> Iterator[None]:
    """Meanwhile, a plugin's import statements reach Firedrake only through `load_firedrake`.

    A plain `import firedrake` loads nothing yet, so the planner need not start MPI.
    """
    usual = builtins.__import__

    def guarded(
        name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> Any:
        if name.partition(".")[0] == "firedrake" and not level and "firedrake" not in sys.modules:
            if name == "firedrake" and not fromlist:
                return _DeferredFiredrake(name)
            load_firedrake()
        return usual(name, globals, locals, fromlist, level)

    builtins.__import__ = guarded
    try:
        yield
    finally:
        builtins.__import__ = usual


def prepare_mpi(ranks: int, one_machine: bool = False) -> None:
    """Set the variables of MPI and the compilers. A user's own win, except OMP_NUM_THREADS."""
    os.environ["OMP_NUM_THREADS"] = "1"
    tools = Path(sys.executable).parent
    defaults = {"LOOPY_NO_CACHE": "1"}  # Firedrake caches the finished kernels itself
    if (tools.parent / "conda-meta").is_dir() and (tools / "gcc").exists():
        # Kernels are compiled at run time, with the compilers that PETSc was built with.
        defaults |= {"OMPI_CC": "gcc", "OMPI_CXX": "g++"}
        if str(tools) not in os.environ.get("PATH", "").split(os.pathsep):
            os.environ["PATH"] = f"{tools}{os.pathsep}{os.environ.get('PATH', '')}"
    if ranks == 1 or one_machine:
        defaults |= _ONE_MACHINE
    if ranks > 1:
        # Snakemake or Slurm has given out the cores, and two jobs must not bind to the same ones.
        defaults |= {"PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe"}
        defaults |= {"PRTE_MCA_hwloc_default_binding_policy": "none"}
        # The same for Open MPI 4. Each release ignores the other's names.
        defaults |= {"OMPI_MCA_rmaps_base_oversubscribe": "1"}
        defaults |= {"OMPI_MCA_hwloc_base_binding_policy": "none"}
        # Or srun would leave the others waiting for a rank that died before it started MPI.
        defaults |= {"SLURM_KILL_BAD_EXIT": "1"}
    if os.geteuid() == 0:
        defaults |= {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    for name, value in defaults.items():
        os.environ.setdefault(name, value)
