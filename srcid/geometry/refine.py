"""Uniform refinement: for `domain.refine`, and for synthetic data with no inverse crime."""

from dataclasses import replace

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.geometry.mesh import Mesh, edge_keys

# The children of a simplex, by its number of corners. The corners come first, then the edges'
# midpoints in the order of `edge_keys`.
_CHILDREN = {
    2: [[0, 2], [2, 1]],
    3: [[0, 3, 4], [3, 1, 5], [4, 5, 2], [3, 5, 4]],
    4: [
        [0, 4, 5, 6], [4, 1, 7, 8], [5, 7, 2, 9], [6, 8, 9, 3],
        [4, 5, 6, 8], [4, 5, 7, 8], [5, 6, 8, 9], [5, 7, 8, 9],
    ],
}  # fmt: skip
_SQUASHED = 0.1  # of a cell's volume: the least that moving its nodes may leave


def refine(mesh: Mesh) -> Mesh:
    """Halve every edge. Old nodes keep their numbers, and children inherit tags and arrays."""
    count = len(mesh.nodes)
    edges = np.unique(edge_keys(mesh.cells, count))

    def split(simplices: Ints) -> Ints:
        corners = simplices.shape[1]
        points = np.hstack([simplices, count + np.searchsorted(edges, edge_keys(simplices, count))])
        return points[:, _CHILDREN[corners]].reshape(-1, corners).astype(np.int32)

    brood = 2**mesh.dim
    midpoints = (mesh.nodes[edges // count] + mesh.nodes[edges % count]) / 2
    return Mesh(
        np.vstack([mesh.nodes, midpoints]),
        split(mesh.cells),
        {tag: (c[:, None] * brood + np.arange(brood)).ravel() for tag, c in mesh.regions.items()},
        {tag: split(facets) for tag, facets in mesh.surfaces.items()},
        {name: values.repeat(brood, axis=0) for name, values in mesh.cell_arrays.items()},
        survey=mesh.survey,
    )


def unfolded(moved: Mesh, straight: Mesh) -> Mesh:
    """`moved`, but a cell that it would squash or turn over keeps its nodes as in `straight`."""
    nodes = moved.nodes.copy()
    while True:
        differs = (nodes != straight.nodes).any(axis=1)
        cells = straight.cells[differs[straight.cells].any(axis=1)]
        spoilt = cells[volume_ratios(nodes, straight.nodes, cells) < _SQUASHED]
        if not len(spoilt):
            return replace(moved, nodes=nodes)
        nodes[spoilt] = straight.nodes[spoilt]


def volume_ratios(moved: Floats, before: Floats, cells: Ints) -> Floats:
    """What moving the nodes does to each cell; below 0 if it turns over."""
    new, old = (
        np.linalg.det(nodes[cells[:, 1:]] - nodes[cells[:, :1]]) for nodes in (moved, before)
    )
    return np.asarray(new / old)
