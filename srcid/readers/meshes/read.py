"""Meshes from files, as triangles or tetrahedra with their tags."""

from pathlib import Path

import numpy as np

from srcid.common.arrays import Bools, Floats, Ints
from srcid.errors import at, listed
from srcid.geometry.connections import connected
from srcid.geometry.mesh import Mesh, facet_keys, simplex_keys
from srcid.geometry.seams import places_of
from srcid.readers.meshes.cells import Simplices, has_square_faces, simplices_of
from srcid.readers.meshes.load import load_mesh
from srcid.readers.meshes.raw import RawMesh
from srcid.readers.meshes.sides import side_files
from srcid.readers.meshes.tags import cell_arrays, tags_of, tensor_arrays
from srcid.readers.text import fault, shown

_FLAT = 1e-6  # of the mesh's size: room for coordinates in single precision


def mesh_files(path: Path) -> list[Path]:
    """The file and those that it keeps its data in. Faults are left for `read_mesh` to report."""
    return [path, *(side_file for side_file in side_files(path) if side_file.is_file())]


def read_mesh(path: Path) -> tuple[Mesh, list[str]]:
    """The mesh, and notes on whatever was changed."""
    raw = load_mesh(path)
    mesh, notes, used = _as_simplices(path, raw, None)
    if has_square_faces(raw.mesh.cells) and (places := places_of(mesh)).shared:
        # Faces that are yet to be joined must be cut alike, so copies of a node rank alike.
        ranks = np.arange(len(used))
        ranks[used] = ranks[used][places.first]
        mesh, notes, _ = _as_simplices(path, raw, ranks)
    del raw
    with at(str(path)):
        mesh, more = connected(mesh)
    return mesh, notes + more


def _as_simplices(path: Path, raw: RawMesh, ranks: Ints | None) -> tuple[Mesh, list[str], Bools]:
    """The mesh as the file connects it, notes, and which of the file's nodes it has."""
    notes = list(raw.notes)
    dim = max((block.dim for block in raw.mesh.cells if len(block)), default=0)
    if dim < 2:
        raise fault(
            path,
            "the file holds no triangles or tetrahedra. Mesh the whole domain; in Gmsh, give it a "
            "physical group too, or its cells are not saved.",
        )
    points = np.asarray(raw.mesh.points, float)
    cells = simplices_of(path, raw.mesh.cells, dim, points, notes, ranks)
    used = np.zeros(len(points), bool)
    used[cells.corners] = True
    if not used.all():
        notes.append(f"Dropped {np.count_nonzero(~used)} node(s) that are no cell's corner.")
    axes = _own_axes(path, points[used], dim, notes)
    in_plane = points[:, list(map("xyz".index, axes))]
    cells.check_shapes(path, in_plane)
    nodes = np.ascontiguousarray(in_plane[used])
    renumbered = np.where(used, np.cumsum(used) - 1, -1).astype(np.int32)

    kept, merged = _distinct(cells.corners, len(points))
    if repeats := len(merged) - len(kept):
        notes.append(f"Merged {repeats} cell(s) that the file lists more than once.")
    arrays = {}
    tensors, unusable = tensor_arrays(raw, axes, path.suffix.lower() in (".vtu", ".vtk"))
    for name, values in (cell_arrays(raw, dim) | tensors).items():
        if name.startswith("gmsh:"):
            continue
        listed_values = values[cells.parent]
        values = listed_values[kept]
        if repeats:
            given = ~_lacking(listed_values)  # maybe for one of a cell's listings only
            values[merged[given]] = listed_values[given]
            if (values[merged] != listed_values)[given].any():
                cause = f"a cell is listed twice, with different values of {shown(name)}"
                raise fault(path, f"{cause}. Remove the duplicate cells.")
        if gaps := np.count_nonzero(_lacking(values)):
            unusable[name] = (
                f"covers only some cells: {gaps} of {len(values)} have no value, or NaN. "
                "Give it a value in every cell, or give values by tag."
            )
        else:
            arrays[name] = values
    regions = {
        tag: np.unique(merged[members[cells.parent]]).astype(np.int32)
        for tag, members in tags_of(raw, dim, dim, notes)
    }
    corners = renumbered[cells.corners[kept]]

    surfaces = {}
    if tags := list(tags_of(raw, dim - 1, dim, notes)):
        facets = simplices_of(path, raw.mesh.cells, dim - 1, points, [], ranks)
        surfaces = _surfaces(tags, facets, renumbered, corners, notes)
    section = axes if axes in ("xz", "yz") else ""
    parts = nodes, corners, regions, surfaces, arrays
    return Mesh(*parts, unusable_arrays=unusable, section=section), notes, used


def _lacking(values: Floats) -> Bools:
    return np.isnan(values).reshape(len(values), -1).any(axis=1)


def _own_axes(path: Path, nodes: Floats, dim: int, notes: list[str]) -> str:
    """The axes of the file that the mesh extends along, such as "xz" for a vertical section."""
    if not np.isfinite(nodes).all():
        raise fault(path, "a node has a coordinate that is not finite. Export the mesh again.")
    if nodes.shape[1] < dim:
        raise fault(path, f"{dim}D cells have {nodes.shape[1]}D nodes. Export the mesh again.")
    if nodes.shape[1] == dim:
        return "xyz"[:dim]
    extent = np.ptp(nodes, axis=0)
    if not len(flat := np.flatnonzero(extent <= _FLAT * extent.max())):
        raise fault(
            path,
            "the cells form a surface in 3D, with no volume. Fill it with tetrahedra (in Gmsh, add "
            "a Physical Volume and mesh with -3), or lay a 2D mesh in the x-y, x-z or y-z plane.",
        )
    normal, level = "xyz"[flat[-1]], nodes[0, flat[-1]]
    axes = "xyz".replace(normal, "")
    if normal != "z" or abs(level) > _FLAT * extent.max():
        notes.append(
            f"The mesh lies in the plane {normal} = {level:g}, and is taken as 2D."
            + f" Its {axes[0]} and {axes[1]} are called x and y from here on." * (normal != "z")
        )
    return axes


def _distinct(simplices: Ints, node_count: int) -> tuple[Ints, Ints]:
    """The first of each set of equal simplices, and each simplex's place among those."""
    keys = simplex_keys(simplices, node_count)
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    kept = np.sort(first)
    return kept, np.searchsorted(kept, first)[inverse]


def _surfaces(
    tags: list[tuple[str, Bools]],
    facets: Simplices,
    renumbered: Ints,
    cells: Ints,
    notes: list[str],
) -> dict[str, Ints]:
    corners, count = renumbered[facets.corners], int(renumbered.max()) + 1
    on_mesh = (corners >= 0).all(axis=1)
    touched = np.zeros(count, bool)
    touched[corners[on_mesh]] = True
    near = cells[touched[cells].sum(axis=1) >= corners.shape[1]]
    on_mesh &= np.isin(simplex_keys(corners, count), facet_keys(near, count))
    surfaces, astray = {}, []
    for tag, members in tags:
        chosen = members[facets.parent]
        if not on_mesh[chosen].all():
            astray.append(shown(tag))
        if len(found := corners[chosen & on_mesh]):
            surfaces[tag] = found[_distinct(found, count)[0]]
    if astray:
        notes.append(f"Dropped facets that are no cell's side from the tags {listed(astray)}.")
    return surfaces
