"""A program that has Gmsh mesh a .geo file or read a .msh file: gmsh_process.py GIVEN PICKLE.

It imports nothing of srcid's, so that it starts quickly and from any folder.
"""

import pickle
import sys
from pathlib import Path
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


def _contents(gmsh: Any, is_old: bool) -> dict[str, Any]:
    """A file's nodes, a block of cells for each entity and type, the groups, and the views."""
    model, blocks, groups = gmsh.model, [], {}
    views: dict[str, list[Any]] = {}
    model.mesh.unpartition()
    tags, coordinates, _ = model.mesh.getNodes()
    order = np.argsort(tags)
    for dim, entity in model.getEntities():
        groups[dim, entity] = [entity] if is_old else model.getPhysicalGroupsForEntity(dim, entity)
        for kind, numbers, nodes in zip(*model.mesh.getElements(dim, entity), strict=True):
            corners = np.searchsorted(tags[order], nodes).reshape(len(numbers), -1)
            blocks.append((entity, kind, numbers.astype(int), corners))
    for view in gmsh.view.getTags():
        name = gmsh.view.option.getString(view, "Name")
        for step in range(int(gmsh.view.option.getNumber(view, "NbTimeStep"))):
            _, elements, values, _, width = gmsh.view.getHomogeneousModelData(view, step)
            if len(elements):
                part = step, elements.astype(int), values.reshape(-1, width)
                views.setdefault(name, []).append(part)
    nodes = coordinates.reshape(-1, 3)[order]
    return {"nodes": nodes, "blocks": blocks, "groups": groups, "views": views}


def main(given: str, output: str) -> None:
    import gmsh

    # A user's own settings, or a second thread, would change the mesh.
    gmsh.initialize([], readConfigFiles=False)
    gmsh.option.setNumber("General.NumThreads", 1)
    gmsh.option.setNumber("General.Terminal", 0)
    if given.endswith(".geo"):
        gmsh.open(given)
        gmsh.model.mesh.generate(gmsh.model.getDimension())
        found = _arrays(gmsh.model)
    else:
        with Path(given).open("rb") as file:
            is_old = file.read(100).split()[1].startswith(b"2")
        # Format 2 gives each element its own group, which Gmsh would extend to the whole entity.
        # So there the groups stand in for the entities.
        gmsh.option.setNumber("Mesh.SwitchElementTags", is_old)
        gmsh.option.setNumber("Mesh.PartitionConvertMsh2", 0)
        gmsh.open(given)
        found = _contents(gmsh, is_old)
    Path(output).write_bytes(pickle.dumps(found))


if __name__ == "__main__":
    main(*sys.argv[1:])
