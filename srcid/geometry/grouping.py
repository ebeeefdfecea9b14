"""Which mesh cells may hold a source, and how they are grouped into source cells."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from srcid.common.arrays import Bools, Floats, Ints
from srcid.common.values import Corners
from srcid.errors import InputError, at
from srcid.geometry.cells import SourceCells
from srcid.geometry.grid import bounds_of, within
from srcid.geometry.mesh import Mesh, hat_gradients, place_in
from srcid.geometry.search import Locator, nodal_columns
from srcid.geometry.survey import Surface

DEFAULT_COUNT = 3000
_AT_ONCE = 200_000  # mesh cells


def allowed_cells(
    locator: Locator,
    tags: Sequence[str] | None,
    min_depth: float | None,
    box: Corners | None = None,
) -> Ints:
    """The mesh cells that may hold a source."""
    mesh = locator.mesh
    cells = np.arange(len(mesh.cells))
    if tags:
        with at("grid.tags"):
            cells = np.unique(np.concatenate([mesh.region(tag) for tag in tags]))
    if box := mesh.searched(box):
        with at("grid.tags" if mesh.survey and tags else "grid.within"):
            cells = _in_box(mesh, cells, box)
    if mesh.survey:
        depths = Surface(mesh).depths(mesh.centroids[cells])[0]
        cells = cells[depths <= max(mesh.survey.depth, depths.min())]
    if min_depth:
        cells = cells[_deeper(locator, mesh.centroids[cells], min_depth)]
        if not len(cells):
            raise InputError(
                f"grid.min_depth: no cell lies {min_depth:g} from the boundary. Lower it."
            )
    return cells


def _in_box(mesh: Mesh, cells: Ints, box: Corners) -> Ints:
    if len(box[0]) != mesh.dim:
        raise InputError(
            f"the domain is {mesh.dim}D, but the box is not. Give {mesh.dim} numbers a corner."
        )
    inside = cells[within(mesh.centroids[cells], box, mesh.size)]
    if not len(inside) and mesh.survey:
        raise InputError("no cell of these lies in the part that is searched. Raise its depth.")
    if not len(inside):
        low, high = (
            place_in(mesh.size, c) for c in bounds_of(mesh.nodes[mesh.cells[cells].ravel()])
        )
        which = "The cells" if len(cells) == len(mesh.cells) else "The cells of grid.tags"
        raise InputError(
            f"the box holds the midpoint of no cell. {which} reach from {low} to {high}. "
            "Move or enlarge it."
        )
    return inside


def _deeper(locator: Locator, points: Floats, depth: float) -> Bools:
    """Which points lie at least this far from the boundary."""
    corners = locator.mesh.nodes[locator.mesh.boundary[0]]
    middles = corners.mean(axis=1)
    radius = np.linalg.norm(corners - middles[:, None], axis=2).max()
    # The nearest facet's middle settles all but a thin layer of points.
    rough = KDTree(middles).query(points, distance_upper_bound=depth + radius)[0]
    deep = rough >= depth
    unsure = np.flatnonzero(deep & np.isfinite(rough))
    exact = np.linalg.norm(locator.on_surface(points[unsure])[0] - points[unsure], axis=1)
    deep[unsure] = exact >= depth
    return deep


def group_cells(
    mesh: Mesh, allowed: Ints, counts: Sequence[int] | None, limit: Corners | None = None
) -> Ints:
    """The source cell of each mesh cell, or -1: boxes of a grid, x fastest.

    The grid divides the bounding box, or its part in `limit`.
    """
    low, high = bounds_of(mesh.nodes, mesh.searched(limit))
    sides = high - low
    shape = np.array(counts) if counts else _near_cubic(sides, mesh.volumes[allowed].sum())
    box = np.zeros(len(allowed), np.int64)
    for axis in reversed(range(mesh.dim)):
        # The nudge sends centroids on a grid line one way, whatever the units' rounding.
        along = (mesh.centroids[allowed, axis] - low[axis]) / sides[axis] * shape[axis] + 1e-9
        box = box * shape[axis] + along.astype(np.int64).clip(0, shape[axis] - 1)
    group = np.full(len(mesh.cells), -1, np.int32)
    group[allowed] = np.searchsorted(np.unique(box), box)
    return group


def _near_cubic(sides: Floats, volume: float) -> Ints:
    """Divisions that give about DEFAULT_COUNT cells in this volume; a thin side gets one."""
    thick = np.ones(len(sides), bool)
    for _ in sides:
        edge = (volume / sides[~thick].prod() / DEFAULT_COUNT) ** (1 / thick.sum())
        thick &= sides >= min(edge, sides.max())
    return np.maximum(np.rint(sides / edge), 1).astype(int)


def source_cells(
    mesh: Mesh, group: Ints, dipoles: bool = False
) -> tuple[SourceCells, sparse.csc_array]:
    """The source cells, and the load of a source of unit strength spread over each.

    With `dipoles`, each has a load for a unit moment along each axis, and those run fastest.
    """
    members = np.flatnonzero(group >= 0)
    group, parts = group[members], mesh.volumes[members]
    volumes = np.bincount(group, parts)
    moments = [np.bincount(group, parts * axis[members]) for axis in mesh.centroids.T]
    shares = (parts / volumes[group] / (mesh.dim + 1)).repeat(mesh.dim + 1)
    loads = nodal_columns(mesh, members, shares, group)
    touches = loads.astype(bool)
    neighbours = sparse.csr_array(touches.T @ touches)
    neighbours.setdiag(False)
    neighbours.eliminate_zeros()
    neighbours.sort_indices()
    surface = np.zeros(len(mesh.nodes), bool)
    surface[mesh.boundary[0]] = True
    centres = np.stack(moments, axis=1) / volumes[:, None]
    if dipoles:
        loads = _dipole_loads(mesh, members, parts / volumes[group], group)
    return SourceCells(centres, volumes, neighbours, touches.T @ surface), loads


def _dipole_loads(mesh: Mesh, members: Ints, shares: Floats, group: Ints) -> sparse.csc_array:
    """f = -div(q) has the load q . grad(hat), here averaged over each source cell."""
    shape = len(mesh.nodes), (group.max() + 1) * mesh.dim
    total = sparse.csc_array(shape)
    for start in range(0, len(members), _AT_ONCE):
        part = slice(start, start + _AT_ONCE)
        corners = mesh.cells[members[part]]
        slopes = hat_gradients(mesh.nodes[corners])[0] * shares[part, None, None]
        columns = mesh.dim * group[part, None, None] + np.arange(mesh.dim)
        rows, columns = np.broadcast_arrays(corners[:, :, None], columns)
        total += sparse.csc_array((slopes.ravel(), (rows.ravel(), columns.ravel())), shape)
    return total
