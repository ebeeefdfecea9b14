"""Where the potential is read: at sensors, or on a part of the boundary."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from srcid.common.arrays import Floats, Ints
from srcid.common.values import Corners
from srcid.errors import InputError
from srcid.geometry.grid import within
from srcid.geometry.mesh import Mesh, centroids
from srcid.geometry.spreading import spread_over


@dataclass(frozen=True, eq=False)
class Observation:
    names: list[str]
    points: Floats
    facets: Ints | None = None  # for boundary data: the observed facets, as rows into `points`
    notes: list[str] = field(default_factory=list)
    mass: sparse.csr_array | None = None  # those facets' mass matrix, which `forward` adds


def spread_sensors(seen: Observation, count: int) -> Observation:
    """Over the part `seen` of a boundary. They are named by number, from 1."""
    assert seen.facets is not None
    points = spread_over(seen.points, seen.facets, count)
    return Observation([str(number + 1) for number in range(count)], points)


def observe_boundary(
    mesh: Mesh, boxes: Sequence[Corners] | None = None, tags: Sequence[str] | None = None
) -> Observation:
    """The nodes of the boundary facets with a midpoint in a box, or with a tag; else all."""
    facets = mesh.boundary[0]
    if tags is not None:
        facets = facets[np.unique(np.concatenate([mesh.boundary_part(tag) for tag in tags]))]
    if boxes is not None:
        middles = centroids(mesh.nodes, facets)
        seen = np.zeros(len(facets), bool)
        for box in boxes:
            seen |= within(middles, box, mesh.size)
        facets = facets[seen]
    if not len(facets):
        raise InputError(
            "the observed boundary is empty: no boundary facet has its midpoint in these boxes. "
            "Move or enlarge them."
        )
    nodes, local = np.unique(facets, return_inverse=True)
    return Observation(
        [str(node) for node in nodes], mesh.nodes[nodes], local.reshape(facets.shape)
    )
