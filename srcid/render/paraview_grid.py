"""The cells on which ParaView shows a case's maps, in the coordinates of the user's own files."""

from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.geometry.grid import within
from srcid.geometry.mesh import Mesh
from srcid.results.outcome import Outcome
from srcid.store.hdf5 import load_origin

MOST_BOX_CELLS = 200_000  # a built-in box with more mesh cells is shown as its source grid

# In VTK's order.
_SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
_CORNERS = {2: _SQUARE, 3: [(*corner, z) for z in (0, 1) for corner in _SQUARE]}


class Canvas(NamedTuple):
    points: Floats  # (points, 3)
    kind: str  # meshio's name for the cells
    cells: Ints
    group: Ints  # the source cell of each cell, or -1
    kept: Ints | slice = slice(None)  # which of the mesh's cells these are

    def spread(self, values: Floats) -> Floats:
        """Values on the source cells, as values on these cells: NaN where no source may be."""
        return np.concatenate([values, np.full((1, *values.shape[1:]), np.nan)])[self.group]


def user_scale(outcome: Outcome) -> float:
    """What the mesh file's coordinates were multiplied by."""
    return float(outcome.variant.settings.get("domain", {}).get("scale") or 1)


def in_space(vectors: Floats) -> Floats:
    """With three coordinates, as VTK wants."""
    return np.pad(np.asarray(vectors, float), ((0, 0), (0, 3 - vectors.shape[1])))


def canvas_of(outcome: Outcome) -> Canvas:
    group, centres = outcome.lead_field.group, outcome.lead_field.cells.centres
    if group is None:
        each = np.arange(len(centres), dtype=np.int32)
        return Canvas(in_space(centres), "vertex", each[:, None], each)
    settings = outcome.variant.settings
    on_mesh = "within" in settings["grid"] or outcome.calibration  # as its sigma is
    if outcome.in_box and not on_mesh and len(group) > MOST_BOX_CELLS:
        return _source_grid(outcome)
    mesh = outcome.mesh
    assert mesh is not None
    kind = "triangle" if mesh.dim == 2 else "tetra"
    if mesh.survey:  # its padding would leave the survey a speck
        kept = np.flatnonzero(group >= 0)
        part = mesh.part(kept).compact()
        return Canvas(part.nodes, kind, _oriented(part), group[kept], kept)
    return Canvas(in_space(mesh.nodes / user_scale(outcome)), kind, _oriented(mesh), group)


def _oriented(mesh: Mesh) -> Ints:
    """VTK gives a left-handed cell a negative volume, which would spoil its integrals."""
    cells = mesh.cells.copy()
    for piece in np.array_split(cells, len(cells) // 100_000 + 1):
        flipped = np.linalg.det(mesh.nodes[piece[:, 1:]] - mesh.nodes[piece[:, :1]]) < 0
        piece[flipped, :2] = piece[flipped, 1::-1]
    return cells


def _source_grid(outcome: Outcome) -> Canvas:
    files, centres = outcome.variant.files, outcome.lead_field.cells.centres
    box = load_origin(outcome.folder / files["mesh"], "mesh")["settings"]
    counts = load_origin(outcome.folder / files["forward"], "forward")["settings"]["source"]
    dim, step = len(counts), np.divide(box["size"], counts)

    group = np.full(counts, -1, np.int32)
    group[tuple((centres // step).astype(int).T)] = np.arange(len(centres))
    lowest = np.indices(counts).reshape(dim, -1).T
    removed = np.zeros(len(lowest), bool)
    for taken in box["remove"]:
        removed |= within((lowest + 0.5) * step, taken, max(box["size"]))
    kept = (group.ravel() >= 0) | ~removed

    shape = tuple(count + 1 for count in counts)
    corners = lowest[kept, None] + np.array(_CORNERS[dim])
    cells = np.ravel_multi_index(tuple(np.moveaxis(corners, 2, 0)), shape).astype(np.int32)
    points = in_space(np.indices(shape).reshape(dim, -1).T * step)
    return Canvas(points, "quad" if dim == 2 else "hexahedron", cells, group.ravel()[kept])
