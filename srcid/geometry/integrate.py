"""Integrals over the shapes of sources, of functions that are polynomials in each mesh cell.

Mesh cells are cut into smaller simplices along a shape's edge, so the results change smoothly
with the shape and do not depend on how it sits on the mesh.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from scipy.special import roots_sh_jacobi

from srcid.common.arrays import Bools, Floats, Ints, slices
from srcid.common.values import Corners
from srcid.geometry.mesh import AT_ONCE, Mesh, hat_gradients, measures
from srcid.geometry.search import Locator, barycentric

# The longest chord of a ball's surface, in radii. Chords shrink the radius by about 1e-4 in 2D
# and 2e-3 in 3D, where finer ones would cost too much.
_CHORD = {2: 1 / 24, 3: 1 / 5}
_GAUSSIAN_REACH = 4.5  # widths; further out it is below 2e-9 of its peak


# From barycentric coordinates (..., corners) to the values of a cell's functions (..., functions).
Basis = Callable[[Floats], Floats]


class Integrals(NamedTuple):
    """Of a density times each function of some cells, which may be listed more than once."""

    cells: Ints
    values: Floats  # (cells, functions)


def near_corners(corners: int) -> Floats:
    """Barycentric points, one near each corner. The mean over them is exact for quadratics."""
    share = (corners + 1) ** -0.5
    return share * np.eye(corners) + (1 - share) / corners


@dataclass(frozen=True)
class Pieces:
    """Simplices, each within one cell of a mesh."""

    corners: Floats  # (pieces, corners, dim)
    cells: Ints

    def __getitem__(self, which: Bools | slice) -> "Pieces":
        return Pieces(self.corners[which], self.cells[which])

    def weights(self, mesh: Mesh) -> Floats:
        """(pieces, corners, the cell's corners): the barycentric coordinates of their corners."""
        first, slopes = barycentric(mesh, self.cells, self.corners[:, 0])
        return first[:, None] + (self.corners - self.corners[:, :1]) @ slopes

    def integrals(self, mesh: Mesh, basis: Basis) -> Integrals:
        """Of a density of 1."""
        means = basis(near_corners(self.corners.shape[1]) @ self.weights(mesh)).mean(axis=1)
        return Integrals(self.cells, means * measures(self.corners)[:, None])


def box_pieces(locator: Locator, box: Corners) -> Pieces:
    """The part of the mesh within the box."""
    low, high = np.asarray(box, float)
    pieces = _near(locator, (low + high) / 2, float(np.linalg.norm(high - low)) / 2)
    for axis in range(len(low)):
        pieces = _clip(pieces, low[axis] - pieces.corners[:, :, axis])[0]
        pieces = _clip(pieces, pieces.corners[:, :, axis] - high[axis])[0]
    return pieces


def polygon_pieces(locator: Locator, triangles: Floats) -> Pieces:
    """The part of the mesh within these triangles, (count, 3, 2), which do not overlap."""
    parts = []
    for corners in triangles:
        middle = corners.mean(axis=0)
        pieces = _near(locator, middle, float(np.linalg.norm(corners - middle, axis=1).max()))
        for slope, on_side in zip(
            hat_gradients(corners[None])[0][0], corners[[1, 2, 0]], strict=True
        ):
            pieces = _clip(pieces, (on_side - pieces.corners) @ slope)[0]
        parts.append(pieces)
    return _joined(parts)


def ball_pieces(locator: Locator, centre: Floats, radius: float) -> tuple[Pieces, Pieces]:
    """The part of the mesh within the ball, and the facets of the ball's surface."""

    def crossed(distances: Floats, lengths: Floats) -> Bools:
        return (np.abs(distances - radius) < 0.6 * lengths) & (lengths > _CHORD[dim] * radius)

    dim = len(centre)
    pieces = _bisect(_near(locator, centre, radius), centre, crossed)
    pieces, levels = _clip(pieces, np.linalg.norm(pieces.corners - centre, axis=2) - radius)
    on_sphere = levels == 0
    outer = on_sphere.sum(axis=1) == dim
    facets = pieces.corners[outer][on_sphere[outer]].reshape(-1, dim, dim)
    return pieces, Pieces(facets, pieces.cells[outer])


def gaussian_integrals(locator: Locator, centre: Floats, rates: Floats, basis: Basis) -> Integrals:
    """Of the density exp(-sum rate_k (x_k - centre_k)^2)."""
    mesh, widths = locator.mesh, 1 / np.sqrt(rates)
    near = _near(locator, centre, _GAUSSIAN_REACH * widths.max())
    # In units of the widths, or a thin ridge would be cut as finely along it as across.
    pieces = _bisect(
        Pieces((near.corners - centre) / widths, near.cells),
        0 * centre,
        lambda distances, lengths: (distances < _GAUSSIAN_REACH + lengths) & (lengths > 1),
    )
    real = Pieces(centre + pieces.corners * widths, pieces.cells)
    weights = real.weights(mesh)
    means = sum(
        np.exp(-np.square(place @ pieces.corners).sum(axis=1))[:, None]
        * (weight * basis(place @ weights))
        for place, weight in _quadrature(mesh.dim)
    )
    return Integrals(pieces.cells, means * measures(pieces.corners * widths)[:, None])


def smooth_integrals(
    mesh: Mesh, density: Callable[[Sequence[Floats]], Floats], basis: Basis
) -> Integrals:
    """Over every cell, by quadrature. `density` takes an array for each axis."""
    rule = _quadrature(mesh.dim)
    means = np.zeros((len(mesh.cells), len(basis(rule[0][0]))))
    for part in slices(len(means), AT_ONCE):
        corners = mesh.nodes[mesh.cells[part]].transpose(2, 0, 1).copy()
        for place, weight in rule:
            means[part] += np.outer(density(list(corners @ place)), weight * basis(place))
    return Integrals(np.arange(len(means)), means * mesh.volumes[:, None])


def _quadrature(dim: int) -> list[tuple[Floats, float]]:
    """Stroud's conical rule of degree 5: barycentric points, and weights that sum to 1."""
    lines = [zip(*roots_sh_jacobi(3, dim - axis, 1), strict=True) for axis in range(dim)]
    rule = []
    for choice in product(*lines):
        steps, weights = np.array(choice).T
        left = np.cumprod(np.r_[1, 1 - steps])
        rule.append((left * np.r_[steps, 1], np.prod(weights * np.arange(1, dim + 1))))
    return rule


def _near(locator: Locator, centre: Floats, radius: float) -> Pieces:
    cells = np.sort(locator.cell_index.pairs(centre[None], radius)[1])
    return Pieces(locator.mesh.nodes[locator.mesh.cells[cells]], cells)


def _joined(parts: list[Pieces]) -> Pieces:
    return Pieces(np.vstack([p.corners for p in parts]), np.concatenate([p.cells for p in parts]))


def _bisect(pieces: Pieces, centre: Floats, wanted: Callable[[Floats, Floats], Bools]) -> Pieces:
    """Halve longest edges while `wanted(distance from the centre, longest edge)`."""
    edges = np.array(list(combinations(range(pieces.corners.shape[1]), 2)))
    done = [pieces[:0]]
    while len(pieces.cells):
        corners = pieces.corners
        lengths = np.linalg.norm(corners[:, edges[:, 0]] - corners[:, edges[:, 1]], axis=2)
        split = wanted(np.linalg.norm(corners.mean(axis=1) - centre, axis=1), lengths.max(axis=1))
        done.append(pieces[~split])
        halves = pieces[split], pieces[split]
        rows, ends = np.arange(split.sum()), edges[lengths[split].argmax(axis=1)]
        middle = halves[0].corners[rows[:, None], ends].mean(axis=1)
        for half, end in zip(halves, ends.T, strict=True):
            half.corners[rows, end] = middle
        pieces = _joined(list(halves))
    return _joined(done)


def _clip(pieces: Pieces, levels: Floats) -> tuple[Pieces, Floats]:
    """The part where the linear function with these corner values is at most 0, and its values.

    Splitting every edge that changes sign leaves simplices that lie wholly on one side.
    """
    for i, j in combinations(range(levels.shape[1]), 2):
        inside = levels.min(axis=1) < 0
        pieces, levels = pieces[inside], levels[inside]
        cut = np.sign(levels[:, i]) * np.sign(levels[:, j]) < 0
        other, other_levels = pieces[cut], levels[cut]
        share = (other_levels[:, i] / (other_levels[:, i] - other_levels[:, j]))[:, None]
        crossing = (1 - share) * other.corners[:, i] + share * other.corners[:, j]
        pieces.corners[cut, i], levels[cut, i] = crossing, 0
        other.corners[:, j], other_levels[:, j] = crossing, 0
        pieces, levels = _joined([pieces, other]), np.vstack([levels, other_levels])
    inside = levels.min(axis=1) < 0
    return pieces[inside], levels[inside]
