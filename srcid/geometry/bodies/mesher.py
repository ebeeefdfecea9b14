"""Having Gmsh mesh a body, or read a file.

Gmsh runs in a process of its own. Starting it changes a process's locale, environment and signal
handlers, some builds bring their own PETSc, and the caller may have a Gmsh model open.
"""

import pickle
import subprocess
import sys
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from srcid.errors import InputError, RunError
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
INSTALL_GMSH = (
    'put ./run before this command in a clone of srcid, or run pip install ".[mesher]" there.'
)


def has_gmsh() -> bool:
    return find_spec("gmsh") is not None


def require_gmsh() -> None:
    if not has_gmsh():
        raise RunError(f"meshing this body needs Gmsh: {INSTALL_GMSH}")


def read_with_gmsh(data: bytes) -> dict[str, Any]:
    """What Gmsh finds in the contents of a .msh file: see `gmsh_process`."""
    assert data.startswith(b"$MeshFormat")  # Gmsh runs any other file as a script.

    def failure(_: int, said: str) -> Exception:
        return InputError(f"Gmsh cannot read the file ({said[:160]!r}). Export the mesh again.")

    return _run("mesh.msh", data, failure)


def mesh_script(script: str, dim: int) -> Mesh:
    """The mesh of a script in Gmsh's language. Its physical groups become the tags.

    Each cell must be in exactly one group.
    """
    require_gmsh()
    arrays = _run("body.geo", f"{_OPTIONS}{script}\n".encode(), _meshing_failure)
    nodes = arrays.pop("nodes")[:, :dim]
    groups, surfaces = (
        {key[2:]: simplices for key, simplices in arrays.items() if key[0] == str(order)}
        for order in (dim, dim - 1)
    )
    stops = np.cumsum([len(cells) for cells in groups.values()])
    regions = dict(zip(groups, np.split(np.arange(stops[-1]), stops[:-1]), strict=True))
    return Mesh(nodes, np.vstack(list(groups.values())), regions, surfaces)


def _meshing_failure(status: int, said: str) -> Exception:
    cure = "It may have run out of memory: raise" if status < 0 else "Try another"
    return RunError(f"Gmsh could not mesh the body ({said}). {cure} domain.edge.")


def _run(name: str, data: bytes, failure: Callable[[int, str], Exception]) -> dict[str, Any]:
    """The file gets a folder of its own, because Gmsh runs any NAME.opt that lies beside it."""
    with TemporaryDirectory(prefix="srcid-") as folder:
        given, made = Path(folder, name), Path(folder, "found.pickle")
        given.write_bytes(data)
        command = [sys.executable, "-P", gmsh_process.__file__, str(given), str(made)]
        ended = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace"
        )
        if not ended.returncode:
            return dict(pickle.loads(made.read_bytes()))
    last = (ended.stderr.strip().splitlines() or [f"it ended with status {ended.returncode}"])[-1]
    if "cannot open shared object" in last:
        raise RunError(
            f"Gmsh lacks a library ({last}). Install the system's X and OpenGL libraries, as "
            "docs/install.md lists them, or use ./run, which brings its own."
        )
    raise failure(ended.returncode, last)
