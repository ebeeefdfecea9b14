"""A mesh in memory, as a file that gives it back whole: see `readers.meshes.others`."""

import io
import json
from typing import Any

import numpy as np

from srcid.errors import InputError
from srcid.readers.meshes.others import BUNDLE, med_groups
from srcid.running.in_memory.content import Content, real_array, wrong_shape

_FORMS = "Give a Firedrake mesh, a meshio.Mesh, (nodes, cells) or (nodes, cells, tags)."
_NODES = "Give an array (nodes, 2) or (nodes, 3)."
_CELLS = "Give a row of 3, 4 or 8 nodes' numbers for each cell, or give a meshio.Mesh."
_SHAPES = {(2, 3): "triangle", (3, 3): "triangle", (2, 4): "quad", (3, 4): "tetra"}
_SHAPES |= {(3, 8): "hexahedron", (1, 2): "line"}


def mesh_content(given: Any) -> Content:
    import meshio

    if isinstance(given, list | tuple) and len(given) in (2, 3):
        given = _from_arrays(*given)
    elif hasattr(given, "topology_dm") and hasattr(given, "coordinates"):  # Firedrake's
        given = _from_firedrake(given)
    if not isinstance(given, meshio.Mesh):
        raise InputError(f"this {type(given).__name__} is no mesh. {_FORMS}")
    nodes = _nodes(given.points)
    arrays = [nodes, *(_cells(block.data, len(nodes)) for block in given.cells)]
    sets = {name: blocks for name, blocks in given.cell_sets.items() if "gmsh:" not in str(name)}
    sets |= med_groups(given)
    for name, blocks in [*given.cell_data.items(), *sets.items()]:
        if len(blocks) != len(given.cells):
            raise InputError(
                f"{name!r} has {len(blocks)} entries, and the mesh {len(given.cells)} block(s) of "
                "cells. Give a list with an array for each block."
            )
        arrays += [np.asarray([] if block is None else block) for block in blocks]
    groups = {str(name): np.asarray(pair) for name, pair in given.field_data.items()}
    listing = {
        "cells": [block.type for block in given.cells],
        "cell_data": list(map(str, given.cell_data)),
        "cell_sets": list(map(str, sets)),
        "point_data": list(map(str, given.point_data)),  # only to say why they are no coefficients
        "field_data": {n: g.tolist() for n, g in groups.items() if g.dtype.kind in "iu"},
    }
    file = io.BytesIO()
    for array in (np.array(json.dumps(listing)), *arrays):
        np.save(file, array.astype(str) if array.dtype.hasobject else array)
    return Content(BUNDLE, file.getvalue())


def _from_arrays(nodes: Any, cells: Any, tags: Any = None) -> Any:
    import meshio

    nodes, cells = _nodes(nodes), real_array(cells, _CELLS, "`cells`")
    dim = 3 if nodes.shape[1] == 3 and np.ptp(nodes, axis=0).all() else 2
    if cells.ndim != 2 or (dim, cells.shape[1]) not in _SHAPES:
        raise wrong_shape(cells, (3, 4, 8), _CELLS, "`cells`")
    mesh = meshio.Mesh(nodes, [(_SHAPES[dim, cells.shape[1]], cells)])
    if tags is None:
        return mesh
    cure = f"Give a whole number or a name for each of the {len(cells)} cells."
    if (flat := np.ravel(np.asarray(tags, object))).shape != (len(cells),):
        raise InputError(f"`tags` has {flat.size} entries. {cure}")
    if all(isinstance(tag, str) for tag in flat):
        mesh.cell_sets = {name: [np.flatnonzero(flat == name)] for name in dict.fromkeys(flat)}
    else:
        mesh.cell_data = {"tags": [_whole(real_array(flat, cure, "`tags`"), "`tags`", cure)]}
    return mesh


def _from_firedrake(given: Any) -> Any:
    """Its cells and its tagged facets. PETSc numbers vertices, facets and cells as `points`."""
    import meshio

    plex, space = given.topology_dm, given.coordinates.function_space()
    dim, element = plex.getDimension(), space.ufl_element()
    for kind, is_so, cure in (
        ("extruded", given.extruded, "Give one of tetrahedra or hexahedra."),
        ("distributed over MPI ranks", given.comm.size > 1, "Build it with comm=COMM_SELF."),
        ("not a 2D or 3D body", dim < 2, "Give one of triangles or tetrahedra."),
        ("periodic", space.finat_element.is_dg(), "Give one that is not."),
        ("curved", element.degree() != 1, "Give one whose coordinates have degree 1."),
    ):
        if is_so:
            raise InputError(f"this Firedrake mesh is {kind}, which srcid cannot use. {cure}")
    nodes, cells = given.coordinates.dat.data_ro, space.cell_node_map().values
    if cells.shape[1] > dim + 1:  # Firedrake lists these corners row by row, and meshio in a ring
        cells = cells[:, [0, 1, 3, 2, 4, 5, 7, 6][: cells.shape[1]]]
    mesh = meshio.Mesh(nodes, [(_SHAPES[dim, cells.shape[1]], cells)])

    def tagged(label: str, points: np.ndarray) -> dict[str, np.ndarray]:
        tags = plex.getLabelIdIS(label).indices if plex.hasLabel(label) else []
        members = {str(tag): np.isin(points, plex.getStratumIS(label, tag).indices) for tag in tags}
        return {tag: np.flatnonzero(each) for tag, each in members.items()}

    facets, vertices = np.arange(*plex.getHeightStratum(1)), range(*plex.getDepthStratum(0))
    facets = facets[sorted(set().union(*tagged("Face Sets", facets).values()))]
    closures = (plex.getTransitiveClosure(facet)[0].tolist() for facet in facets)
    node_of = space.dm.getLocalSection().getOffset
    corners = [[node_of(point) for point in each if point in vertices] for each in closures]
    sets = [tagged("Cell Sets", given.cell_closure[:, -1])]
    if corners:
        mesh.cells.append(meshio.CellBlock(_SHAPES[dim - 1, len(corners[0])], np.array(corners)))
        sets.append(tagged("Face Sets", facets))
    mesh.cell_sets = {tag: [each.get(tag) for each in sets] for own in sets for tag in own}
    return mesh


def _nodes(given: Any) -> np.ndarray:
    nodes = real_array(given, _NODES, "`nodes`")
    if nodes.ndim != 2 or nodes.shape[1] not in (2, 3):
        raise wrong_shape(nodes, (2, 3), _NODES, "`nodes`")
    return np.ascontiguousarray(nodes)


def _cells(given: Any, count: int) -> np.ndarray:
    if not len(given):
        return np.asarray(given, np.int64)
    cells = _whole(real_array(given, _CELLS, "`cells`"), "`cells`", _CELLS)
    low, high = cells.min(), cells.max()
    if low < 0 or high >= count:
        cure = "Subtract 1." if low > 0 and high == count else "Correct them, or give all nodes."
        raise InputError(
            f"the cells name the nodes {low} to {high}, but those are numbered 0 to {count - 1}. "
            f"{cure}"
        )
    return cells


def _whole(values: np.ndarray, what: str, cure: str) -> np.ndarray:
    """MATLAB keeps whole numbers as floats."""
    odd = ~np.isfinite(values) | (values != np.rint(values))
    if odd.any():
        raise InputError(f"{what} holds {values[odd][0]:g}, which is no whole number. {cure}")
    return np.ascontiguousarray(values, np.int64)
