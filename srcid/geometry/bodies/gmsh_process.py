"""A program that has Gmsh mesh a .geo file, and saves the arrays: gmsh_process.py GEO NPZ.

It imports nothing of srcid's, so that it starts quickly and from any folder.
"""

import sys
from typing import Any

import numpy as np

_SIMPLEX = {1: 1, 2: 2, 3: 4}  # Gmsh's element type, by dimension


def _arrays(model: Any) -> dict[str, Any]:
    """The nodes, and the simplices of each physical group under "DIMENSION NAME"."""
    tags, coordinates, _ = model.mesh.getNodes()
    # A point that only guides the cells' sizes gets a node too.
    used = np.isin(tags, model.mesh.getElementsByType(_SIMPLEX[model.getDimension()])[1])
    tags, coordinates = tags[used], coordinates.reshape(-1, 3)[used]
    row = np.zeros(int(tags.max()) + 1, np.int32)
    row[tags] = np.arange(len(tags))
    arrays = {"nodes": coordinates}
    for dim, group in model.getPhysicalGroups():
        entities = model.getEntitiesForPhysicalGroup(dim, group)
        corners = [model.mesh.getElementsByType(_SIMPLEX[dim], each)[1] for each in entities]
        name = model.getPhysicalName(dim, group) or group
        arrays[f"{dim} {name}"] = row[np.concatenate(corners)].reshape(-1, dim + 1)
    return arrays


def main(script: str, output: str) -> None:
    import gmsh

    # A user's own settings, or a second thread, would change the mesh.
    gmsh.initialize([], readConfigFiles=False)
    gmsh.option.setNumber("General.NumThreads", 1)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.open(script)
    gmsh.model.mesh.generate(gmsh.model.getDimension())
    np.savez(output, **_arrays(gmsh.model))


if __name__ == "__main__":
    main(*sys.argv[1:])
