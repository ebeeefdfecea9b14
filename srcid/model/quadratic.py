"""The mesh's error, measured: what quadratic elements would add to a potential at the nodes.

With v for the hats and b for the bubbles, the linear solution g leaves a residual in the bubbles'
equations only. A sweep solves A_bb beta = load_b - A_bv g, and then A_vv d = -A_vb beta. A_bb ties
only near edges together, so it is solved a piece of the mesh at a time, and the quadratic matrix is
never whole in memory. One sweep gets the smooth part of the error. A mesh that is one piece gets
more, for the part that changes from node to node.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy import sparse

from srcid.common.arrays import Bools, Floats, Ints
from srcid.common.progress import track
from srcid.geometry.clusters import clusters
from srcid.geometry.mesh import Mesh
from srcid.geometry.search import Located
from srcid.model.conductor import Conductor
from srcid.model.elements import assembled, bubbles_at, edges_of, reference
from srcid.model.iterative import conjugate_gradients

_PIECE = 120_000  # cells
_GROUND_PIECE = 300_000  # its graded cells leave more error, which needs every sweep
# The share of what quadratic elements change that is taken as the error left. Halving the edges
# would leave a quarter of a linear element's error, and quadratic ones leave less than that.
LEFT = 0.25
_COLUMNS = 32
# The residual beside a source dwarfs the rest, so the first sweep needs the most digits.
_FIRST, _LATER, _NODES = 1e-3, 5e-2, 3e-4
# A sweep leaves up to 3/4 of the error (the strengthened Cauchy-Schwarz bound). These are the
# longer steps that remove the parts of which it leaves 0.35 and 0.65.
_STEPS = (1 / (1 - 0.35), 1 / (1 - 0.65))


def corrections(body: Conductor, points: Floats | None, potentials: Floats) -> Floats:
    """d, in single precision, for `potentials` (nodes, points) of a unit source at each point.

    With no `points`, they are of any loads on the nodes alone, in a body that is not insulated.
    """
    mesh = body.mesh
    place = None if points is None else body.locator.locate(points)
    owner = clusters(mesh.nodes, -(-len(mesh.cells) // _PIECE))
    if mesh.survey and len(mesh.cells) <= _GROUND_PIECE:
        owner[:] = 0
    if owner.any():
        return _sweep(body, _pieces(body, owner, place), potentials, first=True)
    whole = list(_pieces(body, owner, place))
    result = _sweep(body, whole, potentials, first=True)
    change, left = result.copy(), np.zeros_like(result)
    for step in _STEPS:
        left += _sweep(body, whole, change, first=False)
        change = step * left
        result += change
        left -= change
    return result


def _sweep(body: Conductor, pieces: Iterable["_Piece"], potentials: Floats, first: bool) -> Floats:
    """The first sweep answers the sources' own potentials; a later one, a change in them."""
    count = potentials.shape[1]
    blocks = [slice(start, start + _COLUMNS) for start in range(0, count, _COLUMNS)]
    result, means = np.zeros(potentials.shape, np.float32), np.zeros(count)
    totals = np.zeros(count)
    for piece in pieces:
        for block in blocks:
            loads, mean = piece.respond(potentials[piece.nodes, block], block if first else None)
            result[piece.nodes, block] += loads
            means[block] += mean
            totals[block] += loads.sum(axis=0)
    for block in blocks:
        loads = result[:, block].astype(float)
        # A tiny epsilon would turn the rounding of their sum into a large constant.
        loads += np.outer(body.shares, totals[block] - loads.sum(axis=0))
        result[:, block] = -body.solve(loads, _NODES)
    if body.coefficients.singular:  # hats and bubbles together have the mean 0
        result -= means
    return result


def _pieces(body: Conductor, owner: Ints, place: Located | None) -> Iterator["_Piece"]:
    for piece in track(range(owner.max() + 1), "Measuring the mesh's error"):
        yield _Piece(body, owner == piece, place)


class _Piece:
    """The bubbles of the edges that start at the nodes `own`, and of a layer around them."""

    def __init__(self, body: Conductor, own: Bools, place: Located | None) -> None:
        mesh, corners = body.mesh, body.mesh.dim + 1
        near = np.zeros(len(own), bool)
        near[mesh.cells[body.incidence[own].indices]] = True
        cells = np.unique(body.incidence[near].indices)
        self.nodes, hats = np.unique(mesh.cells[cells], return_inverse=True)
        keys, bubbles = np.unique(_edge_keys(mesh, mesh.cells[cells]), return_inverse=True)
        hats, bubbles = hats.reshape(len(cells), -1), bubbles.reshape(len(cells), -1)
        unit, count = reference(corners), len(keys)

        # The bubbles' rows, with a column for each bubble and then for each hat.
        stiffness = unit.stiffness[corners:].reshape(-1, corners**2).T
        conductances = body.conductances(cells)
        local = (conductances.reshape(len(cells), -1) @ stiffness).reshape(*bubbles.shape, -1)
        if within := body.coefficients.within:  # sigma's slope, which linear elements cannot see
            ends, tilts = edges_of(corners), 4 / (corners * (corners + 1)) * within.tilts[cells]
            local[:, :, :corners] += (conductances[:, ends] * tilts[:, ends[:, ::-1], None]).sum(
                axis=2
            )
        if np.any(body.coefficients.epsilon):
            local += body.epsilon_masses[cells, None, None] * unit.mass[corners:]
        shape = count, count + len(self.nodes)
        rows = assembled(local, bubbles, np.hstack([count + hats, bubbles]), shape)
        facets, owners, masses = body.robin_masses
        if (here := np.isin(owners, cells)).any():
            on_facets = np.searchsorted(keys, _edge_keys(mesh, facets[here]))
            columns = np.hstack([count + np.searchsorted(self.nodes, facets[here]), on_facets])
            local = masses[here, None, None] * reference(mesh.dim).mass[mesh.dim :]
            rows += assembled(local, on_facets, columns, shape)

        volumes = mesh.volumes[cells].repeat(bubbles.shape[1])
        means = np.bincount(bubbles.ravel(), volumes) * unit.means[-1] / mesh.volumes.sum()

        # An edge with neither end near lacks some of its cells, and its bubble is held at 0.
        first, second = np.divmod(keys, len(own))
        free = near[first] | near[second]
        if (held := body.coefficients.dirichlet) is not None:  # and so is one where u = 0
            free &= ~np.isin(keys, _edge_keys(mesh, mesh.boundary[0][held]))
        kept = np.flatnonzero(free)
        rows, self._own = rows[kept], own[first[kept], None]
        self._means, self._loads = means[kept], None
        if place is not None:
            inside = np.flatnonzero(np.isin(place.cells, cells))
            touched = bubbles[np.searchsorted(cells, place.cells[inside])]
            values = bubbles_at(place.weights[inside])[:, :, None]
            loads = assembled(values, touched, inside[:, None], (count, len(place.cells)))
            self._loads = sparse.csc_array(loads[kept])
        self._singular, self._coupling = body.coefficients.singular, rows[:, count:]
        # Scaled to a diagonal of 1, single precision is enough in any units.
        self._scale = 1 / np.sqrt(rows[:, kept].diagonal())[:, None]
        scaling = sparse.diags_array(self._scale[:, 0])
        self._matrix = sparse.csr_array(scaling @ rows[:, kept] @ scaling).astype(np.float32)

    def respond(self, potentials: Floats, sources: slice | None) -> tuple[Floats, Floats]:
        """A_vb beta and the mean of beta over the body, for the piece's own bubbles."""
        residual = self._coupling @ -potentials
        if sources is not None and self._loads is not None:
            loads = self._loads[:, sources].tocoo()
            residual[loads.row, loads.col] += loads.data
            residual -= self._means[:, None] * self._singular
        residual *= self._scale
        size = np.abs(residual).max() or 1
        residual = (residual / size).astype(np.float32)
        tolerance = _LATER if sources is None else _FIRST
        beta = conjugate_gradients(self._matrix, residual, lambda same: same, tolerance)
        beta = beta * (size * self._scale * self._own)
        return self._coupling.T @ beta, self._means @ beta


def _edge_keys(mesh: Mesh, simplices: Ints) -> Ints:
    """(simplices, edges): a number for each edge, from which its two ends can be read."""
    first, second = (simplices[:, ends] for ends in edges_of(simplices.shape[1]).T)
    return np.minimum(first, second).astype(np.int64) * len(mesh.nodes) + np.maximum(first, second)
