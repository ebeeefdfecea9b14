"""A mesh that was given in memory, as the file that `run_case` keeps it in.

None of meshio's formats keeps cell arrays, named groups and overlapping cell sets together. So the
file is a row of .npy arrays, the first of which lists the others.
"""

import json
from pathlib import Path

import numpy as np

from srcid.readers.meshes.raw import RawMesh

BUNDLE = ".srcid-mesh"


def read_bundle(path: Path) -> RawMesh:
    import meshio

    with path.open("rb") as file:
        listing = json.loads(np.load(file).item())
        mesh = meshio.Mesh(np.load(file), [(kind, np.load(file)) for kind in listing["cells"]])
        for part in ("cell_data", "cell_sets"):
            setattr(mesh, part, {n: [np.load(file) for _ in mesh.cells] for n in listing[part]})
    mesh.point_data = dict.fromkeys(listing["point_data"])
    mesh.field_data = {name: np.array(pair) for name, pair in listing["field_data"].items()}
    return RawMesh(mesh)
