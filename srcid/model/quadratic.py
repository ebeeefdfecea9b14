"""The mesh's error, measured: what quadratic elements would add to a potential at the nodes.

With v for the hats and b for the bubbles, the linear solution g leaves a residual in the bubbles'
equations only. A sweep solves A_bb beta = load_b - A_bv g, and then A_vv d = -A_vb beta. A_bb ties
only near edges together, so it is solved a piece of the mesh at a time, and the quadratic matrix is
never whole in memory. One sweep gets the smooth part of the error. A mesh that is one piece gets
more, for the part that changes from node to node.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from scipy import sparse

from srcid.common.arrays import Floats, Ints, slices
from srcid.common.progress import track
from srcid.common.rows import Rows, times
from srcid.geometry.clusters import clusters
from srcid.model.bubbles import Piece
from srcid.model.conductor import Conductor
from srcid.model.portions import COLUMNS, GROUND_PIECE, PIECE, solved_columns

# The share of what quadratic elements change that is taken as the error left. Halving the edges
# would leave a quarter of a linear element's error, and quadratic ones leave less than that.
LEFT = 0.25
# The tolerances of the bubbles' solve in the first sweep and in later ones, and of the nodes'.
# The residual beside a source dwarfs the rest, so the first sweep needs the most digits.
_FIRST, _LATER, _NODES = 1e-3, 5e-2, 3e-4
# A sweep leaves up to 3/4 of the error (the strengthened Cauchy-Schwarz bound). These are the
# longer steps that remove the parts of which it leaves 0.35 and 0.65.
_STEPS = (1 / (1 - 0.35), 1 / (1 - 0.65))

_Pieces = Callable[[], Iterable[Piece]]


def corrections(body: Conductor, points: Floats | None, potentials: Rows) -> Floats:
    """d, in single precision, for `potentials` (nodes, points) of a unit source at each point.

    With no `points`, they are of any loads on the nodes alone, in a body that is not insulated.
    """
    return _swept(body, *_divided(body, points), potentials)


def lead_matrix(
    body: Conductor, points: Floats, fields: Rows, loads: sparse.csc_array, group: Ints
) -> tuple[Floats, Floats | None]:
    """(sensors, columns): what the source cells' `loads` read in these adjoint fields.

    In the graded mesh of the ground, linear elements are 1 to 2% off. So there it is that of the
    quadratic ones, and d comes with it.
    """
    if not body.mesh.survey:
        return times(loads.T, fields).T, None
    pieces, is_whole = _divided(body, points)
    added = _swept(body, pieces, is_whole, fields)
    matrix = times(loads.T, fields) + loads.T @ added
    dipoles = bool(loads.shape[1] > group.max() + 1)
    for piece in pieces():
        averaging = piece.averaging(body.mesh, group, dipoles)
        potentials = fields[piece.nodes] + added[piece.nodes]
        for block in slices(fields.shape[1], COLUMNS):
            matrix[:, block] += averaging @ piece.amplitudes(potentials[:, block], block, _FIRST)
    return matrix.T, added


def _divided(body: Conductor, points: Floats | None) -> tuple[_Pieces, bool]:
    """With whether there is just one, which is then kept. Several are made anew each time."""
    mesh, place = body.mesh, None if points is None else body.locator.locate(points)
    if len(mesh.cells) <= (GROUND_PIECE if mesh.survey else PIECE):
        whole = Piece(body, np.ones(len(mesh.nodes), bool), place)
        return lambda: [whole], True
    owner = clusters(mesh.nodes, -(-len(mesh.cells) // PIECE))

    def pieces() -> Iterator[Piece]:
        for piece in track(range(owner.max() + 1), "Measuring the mesh's error"):
            yield Piece(body, owner == piece, place)

    return pieces, False


def _swept(body: Conductor, pieces: _Pieces, is_whole: bool, potentials: Rows) -> Floats:
    result = _sweep(body, pieces(), potentials, first=True)
    if not is_whole:
        return result
    change, left = result.copy(), np.zeros_like(result)
    for step in _STEPS:
        left += _sweep(body, pieces(), change, first=False)
        change = step * left
        result += change
        left -= change
    return result


def _sweep(body: Conductor, pieces: Iterable[Piece], potentials: Rows, first: bool) -> Floats:
    """The first sweep answers the sources' own potentials; a later one, a change in them."""
    nodes, count = potentials.shape
    result, means = np.zeros(potentials.shape, np.float32), np.zeros(count)
    totals = np.zeros(count)
    for piece in pieces:
        here = potentials[piece.nodes]
        for block in slices(count, COLUMNS):
            asked = (block, _FIRST) if first else (None, _LATER)
            loads, mean = piece.loads_of(piece.amplitudes(here[:, block], *asked))
            result[piece.nodes, block] += loads
            means[block] += mean
            totals[block] += loads.sum(axis=0)
    for block in slices(count, solved_columns(nodes)):
        loads = result[:, block].astype(float)
        # A tiny epsilon would turn the rounding of their sum into a large constant.
        loads += np.outer(body.mesh.shares, totals[block] - loads.sum(axis=0))
        result[:, block] = -body.solve(loads, _NODES)
    if body.coefficients.singular:  # hats and bubbles together have the mean 0
        result -= means
    return result
