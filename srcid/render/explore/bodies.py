"""A body for the browser: its source cells as voxels, its surfaces and its sensors."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.geometry.mesh import Mesh
from srcid.render.body import Body, body_of
from srcid.render.cutting import Plane
from srcid.render.explore.packing import packed
from srcid.results.outcome import Outcome

_VOXELS = {2: 256, 3: 64}  # along the longest side, by dimension
_MOST_FACETS, _MOST_SENSORS = 12_000, 2000  # of one surface; of one body


class PackedBody(NamedTuple):
    text: str
    cells: Ints  # the source cells that some voxel shows: maps hold only these


def packed_body(outcome: Outcome) -> PackedBody:
    body = body_of(outcome)
    voxels = _voxels(body)
    cells, inverse = np.unique(np.r_[-1, voxels.ravel()], return_inverse=True)
    surfaces, mesh, seen = [], body.mesh, outcome.lead_field.observation
    if mesh is not None:
        surfaces = [
            {"name": name, **_surface(body, mesh.nodes, own)} for name, own in _surfaces(body, mesh)
        ]
    if mesh and seen and seen.facets is not None and len(seen.facets) < len(mesh.boundary[0]):
        surfaces.append(
            {"name": "observed", "observed": True, **_surface(body, seen.points, seen.facets)}
        )
    content = {
        "dim": body.dim,
        "low": body.low.tolist(),
        "high": body.high.tolist(),
        "shape": voxels.shape[::-1],
        "voxels": (inverse[1:] - 1).astype(np.int32),
        "normal": body.normals[0],
        "surfaces": surfaces,
        **_sensors(outcome),
    }
    return PackedBody(packed(content), cells[1:])


def _voxels(body: Body) -> Ints:
    """The source cell at each voxel's middle, or -1. x runs fastest."""
    sides = body.high - body.low
    shape = np.ceil(sides / sides.max() * _VOXELS[body.dim] - 1e-6).clip(1).astype(int)
    if body.dim == 2:
        return body.source_cells(Plane(), shape)
    levels = body.low[2] + (np.arange(shape[2]) + 0.5) / shape[2] * sides[2]
    return np.array([body.source_cells(Plane(2, level), shape[:2]) for level in levels.tolist()])


def _surfaces(body: Body, mesh: Mesh) -> Iterator[tuple[str, Ints]]:
    """Each facet once: with the smaller of the two tissues that it parts, or else with the body."""
    sizes = {
        name: np.ptp(mesh.nodes[own[:, 0]], axis=0).sum() for name, own in body.tissues.items()
    }
    tissues = [(name, body.tissues[name]) for name in sorted(sizes, key=sizes.__getitem__)]
    names, parts = zip(*tissues, ("surface", mesh.boundary[0]), strict=True)
    facets, first = np.unique(np.sort(np.vstack(parts), axis=1), axis=0, return_index=True)
    owner = np.arange(len(parts)).repeat([len(own) for own in parts])[first]
    yield from ((names[k], facets[owner == k]) for k in np.unique(owner).tolist())


def _surface(body: Body, nodes: Floats, facets: Ints) -> dict[str, Any]:
    """Its part in the frame. Nodes are measured from the frame's low corner."""
    corners = nodes[facets]
    facets = facets[((corners.max(axis=1) >= body.low) & (corners.min(axis=1) <= body.high)).all(1)]
    used, facets = np.unique(facets, return_inverse=True)
    nodes, facets = nodes[used] - body.low, facets.reshape(-1, body.dim)
    pitch = body.size / _MOST_FACETS ** (1 / (body.dim - 1))
    while len(facets) > _MOST_FACETS:
        nodes, facets = coarsened(nodes, facets, pitch)
        pitch *= 1.3
    return {"nodes": nodes.astype(np.float32), "facets": facets.astype(np.int32)}


def coarsened(nodes: Floats, facets: Ints, pitch: float) -> tuple[Floats, Ints]:
    """The nodes in each cube of a grid become one, and facets that collapse are dropped."""
    cube = np.unique(np.floor(nodes / pitch), axis=0, return_inverse=True)[1].ravel()
    merged = np.stack([np.bincount(cube, axis) for axis in nodes.T], 1) / np.bincount(cube)[:, None]
    corners = np.sort(cube[facets], axis=1)
    kept = np.flatnonzero((np.diff(corners, axis=1) > 0).all(axis=1))
    return merged, cube[facets[kept[np.unique(corners[kept], axis=0, return_index=True)[1]]]]


def _sensors(outcome: Outcome) -> dict[str, Any]:
    """None for a matrix, or for data on a whole part of the boundary."""
    seen = outcome.lead_field.observation
    if seen is None or seen.facets is not None:
        return {"sensors": np.empty(0), "names": []}
    step = -(-len(seen.names) // _MOST_SENSORS)
    return {"sensors": seen.points[::step].astype(float), "names": seen.names[::step]}
