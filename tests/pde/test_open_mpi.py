"""What `prepare_mpi` sets, on a real Open MPI 4 and 5. They spell their settings differently."""

import json
import os
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

from srcid.pde.environment import prepare_mpi

# This environment's, and the system's: Debian 12 and Ubuntu 24.04 have Open MPI 4.
PYTHONS = [Path(sys.executable), Path("/usr/bin/python3")]
VENDOR = "import mpi4py; mpi4py.rc.initialize = False; from mpi4py import MPI; "
VENDOR += "name, version = MPI.get_vendor(); print(name, version[0])"
RANK = """
import json, os
from mpi4py import MPI

world = MPI.COMM_WORLD
large = world.bcast(bytes(10**6))  # goes another way than a small message
seen = world.gather([len(large), sorted(os.sched_getaffinity(0))])
if world.rank == 0:
    print(json.dumps(seen))
"""


def bare_environment(python):
    """None of this process's own settings for MPI, which an earlier test may have made."""
    return {"PATH": f"{python.parent}:/usr/bin:/bin", "HOME": str(Path.home())}


@cache
def vendor_of(python):
    if not python.exists() or not python.with_name("mpiexec").exists():
        return None
    asked = subprocess.run(
        [python, "-c", VENDOR], env=bare_environment(python), capture_output=True
    )
    return asked.stdout.decode().strip()


@pytest.fixture(params=["Open MPI 4", "Open MPI 5"])
def python(request):
    for python in PYTHONS:
        if vendor_of(python) == request.param:
            return python
    pytest.skip(
        f"no Python here has mpi4py on {request.param}. "
        "Debian 12's openmpi-bin and python3-mpi4py give 4, and ./run gives 5"
    )


@pytest.mark.parametrize(
    "ranks", [1, 2, os.cpu_count() + 1], ids=["no launcher", "two ranks", "more ranks than cores"]
)
def test_ranks_start_unbound_and_in_silence(python, ranks, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(os, "environ", prepared := bare_environment(python))
        prepare_mpi(ranks, one_machine=True)
    prepared["PATH"] = bare_environment(python)["PATH"]  # without this environment's own MPI
    launcher = [python.with_name("mpiexec"), "-n", str(ranks)] if ranks > 1 else []
    finished = subprocess.run(
        [*launcher, python, "-c", RANK],
        env=prepared,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert (finished.returncode, finished.stderr) == (0, "")
    assert json.loads(finished.stdout) == [[10**6, sorted(os.sched_getaffinity(0))]] * ranks
