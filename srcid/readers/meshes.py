"""Meshes from files, as triangles or tetrahedra with their tags."""

import html
import re
from pathlib import Path

import numpy as np

from srcid.common.arrays import Bools, Floats, Ints
from srcid.errors import listed
from srcid.geometry.mesh import Mesh, facet_keys, simplex_keys
from srcid.readers.mesh_cells import Simplices, simplices_of
from srcid.readers.mesh_load import load_mesh
from srcid.readers.mesh_tags import cell_arrays, tags_of
from srcid.readers.text import MEGABYTE, fault, shown

_FLAT = 1e-6  # of the mesh's size: room for coordinates in single precision
_SIDE_FILE = re.compile(rb">\s*([^<>]+?):[^<>:]*</DataItem>")


def mesh_files(path: Path) -> list[Path]:
    """The file and those that it keeps its data in. Faults are left for `read_mesh` to report."""
    return [path, *(side_file for side_file in _side_files(path) if side_file.is_file())]


def _side_files(path: Path) -> list[Path]:
    names = []
    if path.suffix.lower() in (".node", ".ele"):
        names = [path.with_suffix(suffix).name for suffix in (".node", ".ele")]
    elif path.suffix.lower() in (".xdmf", ".xmf"):
        try:
            # XDMF that points to side files is short; a long one holds its own data.
            is_short = path.is_file() and path.stat().st_size < 50 * MEGABYTE
            found = _SIDE_FILE.findall(path.read_bytes()) if is_short else []
        except OSError:
            found = []
        names = [html.unescape(name.decode(errors="replace")) for name in found]
    folder = path.resolve().parent if names and path.is_symlink() else path.parent
    return list(dict.fromkeys([path, *(folder / name for name in names)]))[1:]


def read_mesh(path: Path) -> tuple[Mesh, list[str]]:
    """The mesh, and notes on whatever was changed."""
    raw = load_mesh(path, _side_files(path))
    notes = raw.notes
    dim = max((block.dim for block in raw.mesh.cells if len(block)), default=0)
    if dim < 2:
        raise fault(
            path,
            "the file holds no triangles or tetrahedra. Mesh the whole domain; in Gmsh, give it a "
            "physical group too, or its cells are not saved.",
        )
    points = np.asarray(raw.mesh.points, float)
    cells = simplices_of(path, raw.mesh.cells, dim, points, notes)
    used = np.zeros(len(points), bool)
    used[cells.corners] = True
    if not used.all():
        notes.append(f"Dropped {np.count_nonzero(~used)} node(s) that are no cell's corner.")
    nodes = _in_own_dimension(path, points[used], dim, notes)
    cells.check_shapes(path, points[:, :dim])
    renumbered = np.where(used, np.cumsum(used) - 1, -1).astype(np.int32)

    kept, merged = _distinct(cells.corners, len(points))
    if repeats := len(merged) - len(kept):
        notes.append(f"Merged {repeats} cell(s) that the file lists more than once.")
    arrays = {}
    for name, values in cell_arrays(raw, dim).items():
        if name.startswith("gmsh:"):
            continue
        arrays[name] = values[cells.parent[kept]]
        if repeats and not np.array_equal(arrays[name][merged], values[cells.parent], True):
            cause = f"a cell is listed twice, with different values of {shown(name)}"
            raise fault(path, f"{cause}. Remove the duplicate cells.")
    regions = {
        tag: np.unique(merged[members[cells.parent]]).astype(np.int32)
        for tag, members in tags_of(raw, dim, dim, notes)
    }
    corners = renumbered[cells.corners[kept]]

    surfaces = {}
    if tags := list(tags_of(raw, dim - 1, dim, notes)):
        facets = simplices_of(path, raw.mesh.cells, dim - 1, points, [])
        surfaces = _surfaces(tags, facets, renumbered, corners, notes)
    return Mesh(nodes, corners, regions, surfaces, arrays), notes


def _in_own_dimension(path: Path, nodes: Floats, dim: int, notes: list[str]) -> Floats:
    if not np.isfinite(nodes).all():
        raise fault(path, "a node has a coordinate that is not finite. Export the mesh again.")
    if nodes.shape[1] < dim:
        raise fault(path, f"{dim}D cells have {nodes.shape[1]}D nodes. Export the mesh again.")
    if nodes.shape[1] > dim:
        extent = np.ptp(nodes, axis=0)
        if extent[2] > _FLAT * extent.max():
            raise fault(
                path,
                "the cells form a surface in 3D, with no volume. Fill it with tetrahedra (in Gmsh, "
                "add a Physical Volume and mesh with -3), or lay a 2D mesh in the x-y plane.",
            )
        if abs(nodes[0, 2]) > _FLAT * extent.max():
            notes.append(f"The mesh lies in the plane z = {nodes[0, 2]:g}, and is taken as 2D.")
    return np.ascontiguousarray(nodes[:, :dim])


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
