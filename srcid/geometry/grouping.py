"""Which mesh cells may hold a source, and how they are grouped into source cells."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from srcid.common.arrays import Bools, Floats, Ints, slices
from srcid.common.values import Corners
from srcid.errors import InputError, at
from srcid.geometry.cells import SourceCells
from srcid.geometry.grid import bounds_of, within
from srcid.geometry.mesh import AT_ONCE, Mesh, place_in
from srcid.geometry.search import Locator
from srcid.geometry.survey import Surface

DEFAULT_COUNT = 3000


def allowed_cells(
    locator: Locator,
    tags: Sequence[str] | None,
    min_depth: float | None,
    box: Corners | None = None,
) -> Ints:
    """The mesh cells that may hold a source."""
    mesh = locator.mesh
    cells = np.arange(len(mesh.cells), dtype=np.int32)
    if tags:
        with at("grid.tags"):
            cells = np.unique(np.concatenate([mesh.region(tag) for tag in tags]))
    if box := mesh.searched(box):
        with at("grid.tags" if mesh.survey and tags else "grid.within"):
            cells = _in_box(mesh, cells, box)
    if mesh.survey:
        depths = Surface(mesh).depths(mesh.middles(cells))[0]
        cells = cells[depths <= max(mesh.survey.depth, depths.min())]
    if min_depth:
        cells = cells[_deeper(locator, mesh.middles(cells), min_depth)]
        if not len(cells):
            raise InputError(
                f"grid.min_depth: no cell lies {min_depth:g} from the boundary. Lower it."
            )
    return cells


def cells_beyond(
    locator: Locator,
    allowed: Ints,
    tags: Sequence[str] | None,
    min_depth: float | None,
    box: Corners | None,
) -> Ints | None:
    """Those that only the user's box keeps sources from. The ground's padding is too coarse."""
    if not box or locator.mesh.survey:
        return None
    cells = np.setdiff1d(allowed_cells(locator, tags, min_depth), allowed)
    return cells if len(cells) else None


def _in_box(mesh: Mesh, cells: Ints, box: Corners) -> Ints:
    if len(box[0]) != mesh.dim:
        raise InputError(
            f"the domain is {mesh.dim}D, but the box is not. Give {mesh.dim} numbers a corner."
        )
    inside = cells[within(mesh.middles(cells), box, mesh.size)]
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
    box = np.empty(len(allowed), np.int64)
    for part in slices(len(allowed), AT_ONCE):
        # The nudge sends centroids on a grid line one way, whatever the units' rounding.
        along = (mesh.middles(allowed[part]) - low) / sides * shape + 1e-9
        box[part] = along.astype(np.int64).clip(0, shape - 1) @ np.cumprod([1, *shape[:-1]])
    group, used = np.full(len(mesh.cells), -1, np.int32), np.unique(box)
    for part in slices(len(allowed), AT_ONCE):
        group[allowed[part]] = np.searchsorted(used, box[part])
    return group


def _near_cubic(sides: Floats, volume: float) -> Ints:
    """Divisions that give about DEFAULT_COUNT cells in this volume; a thin side gets one."""
    thick = np.ones(len(sides), bool)
    for _ in sides:
        edge = (volume / sides[~thick].prod() / DEFAULT_COUNT) ** (1 / thick.sum())
        thick &= sides >= min(edge, sides.max())
    return np.maximum(np.rint(sides / edge), 1).astype(int)


def source_cells(mesh: Mesh, group: Ints, touches: sparse.csc_array) -> SourceCells:
    """`touches`, (nodes, source cells), has an entry where a node is a corner in a source cell."""
    count = group.max() + 1
    volumes, moments = np.zeros(count), np.zeros((count, mesh.dim))
    for part in slices(len(group), AT_ONCE):
        members = part.start + np.flatnonzero(group[part] >= 0)
        parts = mesh.volumes[members]
        volumes += np.bincount(group[members], parts, count)
        for total, axis in zip(moments.T, mesh.middles(members).T, strict=True):
            total += np.bincount(group[members], parts * axis, count)
    touches = touches.astype(bool)
    neighbours = sparse.csr_array(touches.T @ touches)
    neighbours.setdiag(False)
    neighbours.eliminate_zeros()
    neighbours.sort_indices()
    surface = np.zeros(len(mesh.nodes), bool)
    surface[mesh.boundary[0]] = True
    return SourceCells(moments / volumes[:, None], volumes, neighbours, touches.T @ surface)
