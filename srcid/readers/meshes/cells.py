"""Turning a file's cells into simplices.

A quadrilateral face is cut through its lowest-numbered node, and a solid is the cone from its own
lowest node to the faces that do not hold it. Neighbours therefore cut a shared face alike.
"""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.geometry.mesh import place_in
from srcid.readers.meshes.raw import SIMPLICES
from srcid.readers.text import fault

MOST_CELLS = 50_000_000

_CORNERS = {
    "line": 2,
    "triangle": 3,
    "quad": 4,
    "tetra": 4,
    "pyramid": 5,
    "wedge": 6,
    "hexahedron": 8,
}
_ALIASES = {"curve": "line", "quadrilateral": "quad", "tetrahedron": "tetra"}
# All the faces of a solid turn the same way, so a piece with the other sign is folded over.
_FACES = {
    "pyramid": ["0321", "014", "124", "234", "304"],
    "wedge": ["021", "345", "0143", "1254", "2035"],
    "hexahedron": ["0321", "4567", "0154", "1265", "2376", "3047"],
}
_NO_VOLUME = 1e-14  # of a cube on the cell's extent


@dataclass(frozen=True, eq=False)
class Simplices:
    corners: Ints
    parent: Ints  # the cell that each came from, among the file's cells of this dimension

    def check_shapes(self, path: Path, points: Floats) -> None:
        """Refuse cells with no volume, and those that fold over when split."""
        signs = np.empty(len(self.corners))
        for start in range(0, len(signs), 100_000):
            corners = points[self.corners[start : start + 100_000]]
            edges = corners[:, 1:] - corners[:, :1]
            edges /= np.abs(edges).max(axis=(1, 2), keepdims=True) + np.finfo(float).tiny
            volumes = np.linalg.det(edges)
            signs[start : start + 100_000] = np.sign(volumes) * (np.abs(volumes) > _NO_VOLUME)
        pieces = np.bincount(self.parent)
        bad = np.flatnonzero(np.abs(np.bincount(self.parent, signs)) != pieces)
        if len(bad):
            centre = points[self.corners[self.parent == bad[0]]].mean(axis=(0, 1))
            size = float(np.ptp(points[self.corners[:, 0]], axis=0).max())
            flat = "no volume" if points.shape[1] == 3 else "no area"
            flaw = f"have {flat}" if pieces[bad[0]] == 1 else "are too twisted or flat to split"
            raise fault(
                path,
                f"{len(bad)} cell(s) {flaw}; the first is cell {bad[0]}, near "
                f"{place_in(size, centre)}. Repair or remake the mesh.",
            )


def has_square_faces(blocks: list[Any]) -> bool:
    return any(block.dim == 3 and "tetra" not in block.type.lower() for block in blocks)


def simplices_of(
    path: Path, blocks: list[Any], dim: int, points: Floats, notes: list[str], ranks: Ints | None
) -> Simplices:
    """The simplices of meshio's blocks of this dimension. `ranks` stand in for nodes' numbers."""
    ranks = np.arange(len(points), dtype=np.int32) if ranks is None else ranks
    on_solids = any(block.dim == 3 and len(block) for block in blocks)
    blocks = [block for block in blocks if block.dim == dim and len(block)]
    if (count := sum(map(len, blocks))) > MOST_CELLS:
        raise fault(path, f"{count:,} cells pass the limit of {MOST_CELLS:,}. Coarsen the mesh.")
    all_corners, parents, offset = [], [], 0
    changes = set()
    for block in blocks:
        shape = _shape(path, block)
        cells = np.asarray(block.data)[:, : _CORNERS[shape]]
        if cells.shape[1] < _CORNERS[shape] or not 0 <= cells.min() <= cells.max() < len(points):
            cause = f"a {block.type} cell has a node that the file does not list"
            raise fault(path, f"{cause}. Export the mesh again.")
        cells = cells.astype(np.int32)
        if shape in _FACES:
            corners, parent = _split_solids(cells, _FACES[shape], ranks)
        elif shape == "quad":
            first = ranks[cells].argmin(axis=1) if on_solids else _widest_corner(cells, points)
            corners, parent = _without_collapsed(_halves(cells, first))
        else:
            corners, parent = cells, np.arange(len(cells))
        if block.data.shape[1] > cells.shape[1]:
            changes.add(f"Used only the corners of the {block.type} cells: sides are straight.")
        if cells.shape[1] > dim + 1:
            changes.add(f"Split the {shape} cells into {'tetrahedra' if dim > 2 else 'triangles'}.")
        all_corners.append(corners)
        parents.append(parent + offset)
        offset += len(cells)
    notes += sorted(changes)
    if not sum(map(len, parents)):
        raise fault(path, "every cell has collapsed on to repeated nodes. Remake the mesh.")
    return Simplices(np.concatenate(all_corners), np.concatenate(parents))


def _shape(path: Path, block: Any) -> str:
    shape = re.sub(r"^vtk_lagrange_|\d+$", "", block.type.lower())
    if shape == "polygon":
        shape = {3: "triangle", 4: "quad"}.get(block.data.shape[1], shape)
    shape = _ALIASES.get(shape, shape)
    if shape not in _CORNERS:
        raise fault(path, f"{shape} cells are not read. {SIMPLICES}")
    return shape


def _halves(quads: Ints, first: Ints) -> Ints:
    """(quads, 2, 3): the triangles on either side of the diagonal from corner `first`."""
    turned = np.take_along_axis(quads, (first[:, None] + np.arange(4)) % 4, axis=1)
    return turned[:, [[0, 1, 2], [0, 2, 3]]]


def _widest_corner(quads: Ints, points: Floats) -> Ints:
    """0 or 1: the end of the diagonal whose smaller half is larger. It suits concave cells too."""
    sides = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))[quads]
    sides = np.roll(sides, -1, axis=1) - sides
    normals = np.cross(np.roll(sides, 1, axis=1), sides)
    areas = np.vecdot(normals, normals.sum(axis=1, keepdims=True))
    # The margin keeps rounding from choosing between a rectangle's equal diagonals.
    return (areas[:, ::2].min(axis=1) > 1.001 * areas[:, 1::2].min(axis=1)).astype(int)


def _split_solids(cells: Ints, faces: list[str], ranks: Ints) -> tuple[Ints, Ints]:
    sides = [cells[:, list(map(int, face))] for face in faces]
    triangles = np.concatenate(
        [_halves(s, ranks[s].argmin(axis=1)) if s.shape[1] == 4 else s[:, None] for s in sides],
        axis=1,
    )
    lowest = np.take_along_axis(cells, ranks[cells].argmin(axis=1)[:, None], axis=1)
    apex = np.broadcast_to(lowest[:, None], (*triangles.shape[:2], 1))
    return _without_collapsed(np.concatenate([apex, triangles], axis=2))


def _without_collapsed(pieces: Ints) -> tuple[Ints, Ints]:
    """Of (cells, pieces, corners), the pieces that repeat no node, and the cell of each."""
    whole = np.diff(np.sort(pieces, axis=2), axis=2).all(axis=2)
    return pieces[whole], np.nonzero(whole)[0]
