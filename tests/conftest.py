import os
import sys
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import settings

from srcid.cli.main import main
from srcid.geometry.grid import cut_box
from srcid.geometry.mesh import Mesh

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")

# By module: what srcid says without it, and the reason to give for the skip.
OPTIONAL = {
    "firedrake": ("solving the PDE needs Firedrake", "Firedrake is not installed"),
    "gmsh": ("meshing this body needs Gmsh", "Gmsh is not installed"),
}


def pytest_configure():
    """The workers start after this, and there is one on each core."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_modifyitems(items):
    """Files with long tests go first, so that no worker is left alone with one at the end.

    Slurm's file leads: it mostly waits, and is not marked long, since it skips without a Slurm.
    """
    long = {item.path for item in items if item.get_closest_marker("long")}
    items.sort(key=lambda item: (item.path.name != "test_slurm.py", item.path not in long))


def lacking(said):
    for module, (refusal, reason) in OPTIONAL.items():
        if (refusal in said or reason in said) and not find_spec(module):
            return reason
    return None


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """Where there is no Firedrake or Gmsh, a test that srcid stops for want of it is skipped."""
    report = yield
    if report.failed and call.excinfo:
        error = call.excinfo.value
        said = " ".join([str(error), *(text for _, text in report.sections)])
        if reason := lacking(" ".join([said, *getattr(error, "__notes__", [])])):
            error.add_note(reason)  # a shared fixture raises it again, and prints nothing
            report.outcome = "skipped"
            report.longrepr = str(item.path), item.location[1] + 1, reason
    return report


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data sets are not in ../shared/data")
    return folder


class Finished(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def command(monkeypatch, capsys):
    """Run `srcid ARGUMENTS` in this process, so that all tests share one import of Firedrake."""

    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["srcid", *map(str, arguments)])
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main()
        finished = Finished(stop.value.code, *capsys.readouterr())
        if reason := lacking(finished.err):
            pytest.skip(reason)
        return finished

    return command


@pytest.fixture(scope="session")
def ball_mesh():
    """The unit disc or ball, or its positive part, with an even number of `rings`.

    Its regions are `core`, within radius 1/2, and `shell`; the curved boundary is `rim`.
    """

    def ball_mesh(rings, dim=2, whole=True):
        corner = cut_box([1] * dim, [rings] * dim)[0].mesh()
        signs = list(product([1, -1], repeat=dim)) if whole else [(1,) * dim]
        cells = np.vstack([corner.cells + k * len(corner.nodes) for k in range(len(signs))])
        nodes = np.vstack([corner.nodes * sign for sign in signs]) + 0.0
        nodes, merged = np.unique(nodes, axis=0, return_inverse=True)
        cells = merged.ravel()[cells].astype(np.int32)
        radii = np.abs(nodes).max(axis=1)
        nodes *= (radii / np.maximum(np.linalg.norm(nodes, axis=1), 1e-9))[:, None]
        core = radii[cells].mean(axis=1) < 0.5
        facets = Mesh(nodes, cells).boundary[0]
        regions = {"core": np.flatnonzero(core), "shell": np.flatnonzero(~core)}
        return Mesh(nodes, cells, regions, {"rim": facets[(radii[facets] == 1).all(axis=1)]})

    return ball_mesh
