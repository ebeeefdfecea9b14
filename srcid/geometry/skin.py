"""The boundary of a mesh as oriented facets, with the room that rounding leaves around each."""

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.geometry.mesh import Mesh, components, facet_keys
from srcid.geometry.seams import Places


class Skin:
    """Arrays run over the boundary's facets. Nodes in one place count as one."""

    def __init__(self, mesh: Mesh, places: Places) -> None:
        facets, self.owners = mesh.boundary
        self.places = places.first[facets]
        self.corners = mesh.nodes[facets]
        self.apex = mesh.nodes[mesh.cells[self.owners].sum(axis=1) - facets.sum(axis=1)]
        edges = self.corners[:, 1:] - self.corners[:, :1]
        self.widths = np.linalg.norm(edges, axis=2).max(axis=1)
        normals = np.cross(*edges.swapaxes(0, 1)) if mesh.dim == 3 else edges[:, 0, ::-1] * [1, -1]
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        rise = np.einsum("fd,fd->f", normals, self.corners[:, 0] - self.apex)
        self.normals = np.where(rise[:, None] < 0, -normals, normals)  # outward
        self.heights = np.abs(rise)  # of the owners
        self.blur = places.blur[facets].max(axis=1)
        self.slack = np.einsum("fd,fd->f", np.abs(self.normals), self.blur)  # along the normal
        self.sheets, self.pinched = _sheets(self.places, len(mesh.nodes))

    def above(self, facets: Ints, points: Floats) -> Floats:
        """(facets, points): how far each of a facet's points lies outside its plane."""
        return np.einsum("fpd,fd->fp", points - self.corners[facets, :1], self.normals[facets])

    def within(self, facets: Ints, points: Floats) -> Floats:
        """(facets, points, rims): how far inside each rim a point lies, less the rounding.

        A rim is an edge of a triangle, or an end of a segment. Points are seen along the normal.
        """
        corners = self.corners[facets]
        starts = np.roll(corners, -1, axis=1)  # a point of the rim opposite each corner
        inward = corners - starts
        if corners.shape[1] == 3:
            rims = np.roll(starts, -1, axis=1) - starts
            inward -= rims * ((inward * rims).sum(axis=2) / (rims * rims).sum(axis=2))[..., None]
        inward /= np.linalg.norm(inward, axis=2, keepdims=True)
        limits = np.einsum("frd,frd->fr", starts - corners[:, :1], inward)
        limits += np.einsum("frd,fd->fr", np.abs(inward), self.blur[facets])
        return (points - corners[:, :1]) @ inward.swapaxes(1, 2) - limits[:, None]


def _sheets(facets: Ints, node_count: int) -> tuple[Ints, Ints]:
    """Each facet's unbranched sheet, and whether the boundary meets itself at each corner."""
    count, dim = facets.shape
    keys = facet_keys(facets, node_count).ravel()
    order = np.argsort(keys)
    differs = np.r_[True, keys[order[1:]] != keys[order[:-1]], True]
    twice = np.flatnonzero(differs[:-2] & ~differs[1:-1] & differs[2:])  # rims of two facets
    one, other = order[twice] // dim, order[twice + 1] // dim
    # The facets around an ordinary node form one fan.
    rim, here, there = np.nonzero(facets[one][:, :, None] == facets[other][:, None])
    fans = components(facets.size, one[rim] * dim + here, other[rim] * dim + there)
    hubs = np.empty(fans.max() + 1, int)
    hubs[fans] = facets.ravel()
    return components(count, one, other), np.bincount(hubs)[facets] > 1
