"""How far the mesh leaves the readings off.

Where both degrees were solved, their difference is the error of degree 1, and a share of it stands
for that of degree 2. Where a mesh is too large for degree 2, the fields' curvature gives an
estimate. docs/uncertainty.md has the reasons, and how both compare with the true errors.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull

from srcid.common.arrays import Floats
from srcid.geometry.decay import edges_of
from srcid.geometry.mesh import hat_gradients
from srcid.geometry.search import Located
from srcid.pde.conductor import Conductor
from srcid.pde.field import Field

# At curved walls and at inward corners, degree 2 converges no faster than degree 1. Each of the two
# leaves an error of about this share of the difference between the degrees.
_LEFT = 0.25
_CURVATURE = 1 / 12  # A line between nodes an edge h apart is off by h^2 u'' / 12 on average.
_AT_CORNERS = 3  # The error that spreads from an inward corner is about so many times the rest.
_TURN = np.cos(np.radians(30))  # Facets that turn by less than this angle stand for a curve.


class MeshErrors(NamedTuple):
    """Of unit sources, at one standard deviation. The last two axes are components and sensors."""

    whole: Floats  # (sources, c, m): one pattern, which all sources have together
    local: Floats  # (sources, patterns, c, m): each is independent of all others
    own: Floats  # (sources, c, m): each sensor's is independent of the others'


class SampledError(NamedTuple):
    """For a few sample sources: all that the rules for alpha need."""

    potentials: Floats  # (samples, sensors)
    errors: Floats  # those of the maps' matrix


class Walls(NamedTuple):
    """What keeps degree 2 from its full rate of convergence."""

    curved: bool  # Flat facets stand for a curved boundary, or maybe for a curved interface.
    cornered: bool  # The body is not convex, or a Dirichlet part ends within a side.


def walls_of(body: Conductor) -> Walls:
    mesh, dirichlet = body.mesh, body.coefficients.dirichlet
    facets, owners = mesh.boundary
    opposite = ~(mesh.cells[owners][:, :, None] == facets[:, None]).any(axis=2)
    normals = hat_gradients(mesh.nodes[mesh.cells[owners]])[0][opposite]
    normals = (normals / np.linalg.norm(normals, axis=1, keepdims=True)).round(3) + 0.0
    sides, side = np.unique(normals, axis=0, return_inverse=True)
    curved = len(sides) > 50 or (np.triu(sides @ sides.T, 1) > _TURN).any() or body.tissue.any()
    cornered = ConvexHull(mesh.nodes[np.unique(facets)]).volume > 1.01 * mesh.volume
    if dirichlet is not None:
        mixed = np.isin(side[dirichlet], np.delete(side, dirichlet)).any()
        cornered |= mixed or (curved and len(dirichlet) < len(facets))
    return Walls(bool(curved), bool(cornered))


def of_quadratic(
    linear: Field, quadratic: Field, place: Located, order: int, far_ends: Located, walls: Walls
) -> MeshErrors:
    """The error that degree 2 leaves."""
    low, high = (field.read(place, order)[:, 0] for field in (linear, quadratic))
    change = _share(high, high - low, walls) * (high - low)
    # Each sensor has an error of its own, from the cells around it. A constant is not that.
    own = change - np.median(change, axis=2, keepdims=True)
    local = quadratic.disagreement(place, order, high)
    if walls.curved:  # Its facets lie off it by h^2 / (12 radius), and the sources move with it.
        moves = _LEFT * _moves(quadratic, place, order, 0)
        local, own = np.hstack([local, moves]), own + _scattered(moves, far_ends)
    # Most of the error has the difference's own pattern, so that gets twice the deviation.
    return MeshErrors(2 * change, local, own)


def of_background(body: Conductor, linear: Floats, best: Floats) -> Floats:
    """(sensors,): the error that is left in the potentials of the ambient value."""
    values, change = best[None, None], (best - linear)[None, None]
    return (_share(values, change, walls_of(body)) * change)[0, 0]


def _share(values: Floats, change: Floats, walls: Walls) -> Floats | float:
    """The error of degree 2 over the difference. If that is of size h^2, the error is of h^3."""
    if any(walls):
        return _LEFT * sum(walls)
    relative = _size(change[:, None]) / _size(values[:, None])
    return np.minimum(np.sqrt(relative), _LEFT)[:, None, None]


def of_linear(
    field: Field, place: Located, order: int, far_ends: Located, walls: Walls
) -> MeshErrors:
    """The error of degree 1, with no solve: the square of the edge times the second derivatives.

    The fields' sources lie at `far_ends`, whose cells err as much as those at `place`.
    """
    moves = _moves(field, place, order, edges_of(field.space.mesh, far_ends.cells))
    # A gradient changes over half the length that its potential does.
    moves *= (1 + order) * (_AT_CORNERS if walls.cornered else 1)
    own, read = _scattered(moves, far_ends), field.recovered(place, order)[:, 0]
    return MeshErrors(own, np.hstack([moves, field.disagreement(place, order, read)]), own)


def _moves(field: Field, place: Located, order: int, far_edges: Floats | float) -> Floats:
    """What a move by h^2 / (12 l) along each axis does, where the fields change over a length l."""
    squares = _CURVATURE * (edges_of(field.space.mesh, place.cells)[:, None] ** 2 + far_edges**2)
    bends = field.read(place, 1)
    lengths = squares * (_size(bends[:, 1:]) / _size(bends[:, :1]))[:, None]
    return (bends[:, 1:] if order else bends[:, 0, :, None]) * lengths[:, None, None]


def _scattered(patterns: Floats, far_ends: Located) -> Floats:
    """Errors as large as all the patterns' together, with a sign that each far end's cell draws."""
    distinct, own = np.unique(far_ends.cells, return_inverse=True)
    signs = np.random.default_rng(0).choice([-1, 1], len(distinct))[own]
    return signs * np.copysign(np.linalg.norm(patterns, axis=1), patterns.sum(axis=1))


def _size(values: Floats) -> Floats:
    """Each point's spread over the fields, which ignores a constant in the readings."""
    return np.sqrt(values.var(axis=3).sum(axis=(1, 2))) + 1e-300


def sampled_error(
    body: Conductor, fields: list[Field], place: Located, far_ends: Located, degree: int
) -> SampledError:
    """(points, fields), for a matrix of this degree. `fields` has degree 1, and maybe then 2."""
    values = [field.raw(place)[:, 0] for field in fields]
    if len(fields) == 1:
        # A fit allows for errors that add up. A typical one is half as large.
        errors = of_linear(fields[0], place, 0, far_ends, walls_of(body)).own / 2
    else:
        errors = values[1] - values[0]
        errors *= 1 if degree == 1 else _share(values[1], errors, walls_of(body))
    return SampledError(values[0][:, 0], errors[:, 0])
