"""Where points lie in a mesh."""

from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from srcid.common.arrays import Floats, Ints, slices
from srcid.geometry.curve import curve_keys
from srcid.geometry.mesh import AT_ONCE, Mesh, centroids, hat_gradients

_SLACK = 1e-9  # in barycentric coordinates
_LIKELIEST = 6  # simplices
MOST_BALLS, _LARGEST_BUNDLE = 1_000_000, 12  # a ball takes 100 bytes, with its place in a tree


class Located(NamedTuple):
    cells: Ints
    points: Floats  # moved to the nearest point of the mesh, if they were outside
    weights: Floats  # (points, dim + 1): barycentric coordinates
    slopes: Floats  # (points, dim, dim + 1): their gradients

    @property
    def hats(self) -> Floats:
        """(points, 1 + dim, dim + 1): takes values at the corners to a value and its gradient."""
        return np.concatenate([self.weights[:, None], self.slopes], axis=1)


class SimplexIndex:
    """Finds the simplices near points, however much they differ in size.

    It keeps a ball around each. In a large mesh, one ball holds a few that lie together.
    """

    def __init__(self, nodes: Floats, simplices: Ints) -> None:
        self._bundles = _bundled(nodes, simplices)
        count, size = self._bundles.shape
        # A centre lies in a simplex, which `upper_bound` relies on.
        self._centres = centroids(nodes, simplices[self._bundles[:, size // 2]])
        self._radii = np.empty(count)
        for part in slices(count, AT_ONCE // size):
            corners = simplices[self._bundles[part]].reshape(-1, size * simplices.shape[1])
            offsets = nodes.take(corners.T, axis=0) - self._centres[part]
            self._radii[part] = np.sqrt(np.einsum("cbd,cbd->cb", offsets, offsets).max(axis=0))
        # A tree per octave of size, so that one large simplex does not widen every search.
        octaves = np.log2(self._radii.max() / self._radii).astype(int)
        self._radii *= 1 + 1e-6
        self._groups = []
        for octave in np.flatnonzero(np.bincount(octaves)):
            members = np.flatnonzero(octaves == octave)
            tree = KDTree(self._centres[members], balanced_tree=False, compact_nodes=False)
            self._groups.append((members, tree, self._radii[members].max()))

    def pairs(self, points: Floats, reach: Floats | float = 0.0) -> tuple[Ints, Ints]:
        """(point, simplex), once, for every simplex that may come within `reach` of the point."""
        asking, balls = [], []
        for members, tree, radius in self._groups:
            hits = tree.query_ball_point(points, radius + reach, return_sorted=False)
            asking.append(np.repeat(np.arange(len(points)), [len(hit) for hit in hits]))
            balls.append(members[np.array([i for hit in hits for i in hit], int)])
        which, found = np.concatenate(asking), np.concatenate(balls)
        gaps = np.linalg.norm(points[which] - self._centres[found], axis=1) - self._radii[found]
        close = gaps <= np.broadcast_to(reach, len(points))[which]
        simplices = self._bundles[found[close]]
        distinct = np.diff(simplices, axis=1, prepend=-1) != 0
        return which[close].repeat(distinct.sum(axis=1)), simplices[distinct]

    def likeliest(self, points: Floats) -> Ints:
        """(points, a few): the simplices in the nearest balls, of each common size."""
        balls = [members[tree.query(points, ranks)[1]] for members, tree, ranks in self._common]
        return self._bundles[np.hstack(balls)].reshape(len(points), -1 if len(points) else 1)

    @cached_property
    def _common(self) -> list[tuple[Ints, KDTree, Ints]]:
        common = [group for group in self._groups if len(group[0]) > len(self._radii) / 20]
        most = max(_LIKELIEST // self._bundles.shape[1], 3)
        return [
            (members, tree, np.arange(min(most, len(members))) + 1)
            for members, tree, _ in common or self._groups
        ]

    def upper_bound(self, points: Floats) -> Floats:
        """A distance within which each point is sure to meet a simplex."""
        return np.min([tree.query(points)[0] for _, tree, _ in self._groups], axis=0)


def _bundled(nodes: Floats, simplices: Ints) -> Ints:
    """(balls, size): the simplices in each. The last is filled up with its own last simplex."""
    count = len(simplices)
    size = min(-(-count // MOST_BALLS), _LARGEST_BUNDLE)
    if size == 1:
        return np.arange(count)[:, None]
    keys, low, side = np.empty(count, np.int64), nodes.min(axis=0), np.ptp(nodes, axis=0).max()
    for part in slices(count, AT_ONCE):
        keys[part] = curve_keys(centroids(nodes, simplices[part]), low, side)
    return np.pad(np.argsort(keys).astype(np.int32), (0, -count % size), "edge").reshape(-1, size)


class Locator:
    """Searches one mesh. Its trees are built when first needed."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh

    @cached_property
    def cell_index(self) -> SimplexIndex:
        return SimplexIndex(self.mesh.nodes, self.mesh.cells)

    @cached_property
    def _facet_index(self) -> SimplexIndex:
        return SimplexIndex(self.mesh.nodes, self.mesh.boundary[0])

    def holding(self, points: Floats) -> Ints:
        """The cell that holds each point; -1 outside the mesh."""
        return self._holding(points).cells

    def _holding(self, points: Floats) -> Located:
        near = self.cell_index.likeliest(points)
        weights, slopes = barycentric(self.mesh, near.ravel(), points.repeat(near.shape[1], axis=0))
        depth = weights.min(axis=1)
        best = depth.reshape(near.shape).argmax(axis=1) + near.shape[1] * np.arange(len(near))
        place = Located(near.ravel()[best], points, weights[best], slopes[best])
        if len(rest := np.flatnonzero(~(depth[best] >= -_SLACK))):
            place.cells[rest] = -1
            which, cells = self.cell_index.pairs(points[rest])
            which = rest[which]
            weights, slopes = barycentric(self.mesh, cells, points[which])
            best = _least_per_group(which, -weights.min(axis=1))
            best = best[weights[best].min(axis=1) >= -_SLACK]
            rest = which[best]
            place.cells[rest], place.weights[rest] = cells[best], weights[best]
            place.slopes[rest] = slopes[best]
        return place

    def locate(self, points: Floats) -> Located:
        """Place each point in a cell, moving those outside to the surface."""
        cells, points, weights, slopes = place = self._holding(np.array(points, float))
        if (outside := cells < 0).any():
            points[outside], cells[outside] = self.on_surface(points[outside])
            weights[outside], slopes[outside] = barycentric(
                self.mesh, cells[outside], points[outside]
            )
        return place

    def on_surface(self, points: Floats, part: Ints | None = None) -> tuple[Floats, Ints]:
        """The nearest point of the boundary, or of a `part` of its facets; and the cell there."""
        facets, owners = (each if part is None else each[part] for each in self.mesh.boundary)
        index = self._facet_index if part is None else SimplexIndex(self.mesh.nodes, facets)
        nearest, cells = np.empty(points.shape), np.empty(len(points), int)
        for block in slices(len(points), 1000):  # to bound the number of pairs
            here = points[block]
            which, found = index.pairs(here, index.upper_bound(here))
            closest = _closest_points(self.mesh.nodes[facets[found]], here[which])
            best = _least_per_group(which, np.square(closest - here[which]).sum(axis=1))
            nearest[block], cells[block] = closest[best], owners[found[best]]
        return nearest, cells


def barycentric(mesh: Mesh, cells: Ints, points: Floats) -> tuple[Floats, Floats]:
    """Each point's coordinates in its cell (points, dim + 1), and their gradients."""
    corners = mesh.nodes[mesh.cells[cells]]
    slopes = hat_gradients(corners)[0].mT
    weights = np.einsum("pd,pdc->pc", points - corners[:, 0], slopes)
    weights[:, 0] += 1
    return weights, slopes


def spread_out(points: Floats, count: int) -> Ints:
    """About `count` of the points, evenly spread: the most central one in each box of a grid."""
    if len(points) <= count:
        return np.arange(len(points))
    stride = len(points) // 200_000 + 1
    offsets = points[::stride] - points.min(axis=0)
    edge, dim = (offsets.max() or 1) / count ** (1 / points.shape[1]), points.shape[1]
    for _ in range(4):  # the points may fill little of their bounding box
        scaled = offsets / edge + 1e-6
        boxes = np.ravel_multi_index(scaled.astype(int).T, scaled.max(axis=0).astype(int) + 1)
        chosen = _least_per_group(boxes, np.square(scaled % 1 - 0.5).sum(axis=1).round(9))
        edge *= (len(chosen) / count) ** (1 / dim)
    return chosen * stride


def _least_per_group(groups: Ints, values: Floats) -> Ints:
    """The index of the least value in each group."""
    order = np.lexsort((values, groups))
    return order[np.diff(groups[order], prepend=-1) != 0]


def _closest_points(corners: Floats, points: Floats) -> Floats:
    """The point of each segment or triangle that is closest to the point paired with it."""
    origin, edges = corners[:, 0], corners[:, 1:] - corners[:, :1]
    along = edges @ (points - origin)[:, :, None]
    gram = edges @ edges.transpose(0, 2, 1)
    if corners.shape[1] == 2:
        return origin + np.clip(along / gram, 0, 1)[:, 0] * edges[:, 0]
    weights = np.linalg.solve(gram, along)
    closest = origin + (weights * edges).sum(axis=1)
    beside = (weights.min(axis=(1, 2)) < 0) | (weights.sum(axis=(1, 2)) > 1)
    corners, points = corners[beside], points[beside]
    sides = np.array([_closest_points(corners[:, s], points) for s in combinations(range(3), 2)])
    nearest = np.square(sides - points).sum(axis=2).argmin(axis=0)
    closest[beside] = sides[nearest, np.arange(len(points))]
    return closest
