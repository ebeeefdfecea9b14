"""Meshing a body with Gmsh.

Gmsh runs in a process of its own. Starting it changes a process's locale, environment and signal
handlers, some builds bring their own PETSc, and the caller may have a Gmsh model open.
"""

import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from srcid.errors import RunError
from srcid.geometry.bodies import gmsh_process
from srcid.geometry.mesh import Mesh

# The script's field alone sets the sizes. In thin layers, Gmsh's default algorithm leaves angles of
# under 2 degrees where HXT (10) leaves 20, and is slower.
_OPTIONS = """\
Mesh.MeshSizeFromPoints = 0;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.Algorithm3D = 10;
Mesh.OptimizeThreshold = 0.45;
"""


def require_gmsh() -> None:
    if find_spec("gmsh") is None:
        raise RunError(
            "meshing this body needs Gmsh: put ./run before this command in a clone of srcid, or "
            'run pip install ".[mesher]" there.'
        )


def mesh_script(script: str, dim: int) -> Mesh:
    """The mesh of a script in Gmsh's language. Its physical groups become the tags.

    Each cell must be in exactly one group.
    """
    require_gmsh()
    with TemporaryDirectory(prefix="srcid-") as folder:
        given, made = Path(folder, "body.geo"), Path(folder, "mesh.npz")
        given.write_text(f"{_OPTIONS}{script}\n")
        command = [sys.executable, "-P", gmsh_process.__file__, str(given), str(made)]
        ended = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace"
        )
        if ended.returncode:
            raise RunError(_failure(ended.returncode, ended.stderr))
        with np.load(made) as file:
            arrays = dict(file)
    nodes = arrays.pop("nodes")[:, :dim]
    groups, surfaces = (
        {key[2:]: simplices for key, simplices in arrays.items() if key[0] == str(order)}
        for order in (dim, dim - 1)
    )
    stops = np.cumsum([len(cells) for cells in groups.values()])
    regions = dict(zip(groups, np.split(np.arange(stops[-1]), stops[:-1]), strict=True))
    return Mesh(nodes, np.vstack(list(groups.values())), regions, surfaces)


def _failure(status: int, said: str) -> str:
    last = (said.strip().splitlines() or [f"it ended with status {status}"])[-1]
    if "cannot open shared object" in last:
        return (
            f"Gmsh lacks a library ({last}). Install the system's X and OpenGL libraries, as "
            "docs/install.md lists them, or use ./run, which brings its own."
        )
    cure = "It may have run out of memory: raise" if status < 0 else "Try another"
    return f"Gmsh could not mesh the body ({last}). {cure} domain.edge."
