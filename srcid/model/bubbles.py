"""The bubbles' equations on a piece of a mesh: see `quadratic`."""

import numpy as np
from scipy import sparse

from srcid.common.arrays import Bools, Floats, Ints
from srcid.common.sums import assembled
from srcid.geometry.mesh import Mesh, edge_keys, hat_gradients
from srcid.geometry.search import Located
from srcid.model.conductor import Conductor
from srcid.model.elements import bubbles_at, edges_of, reference
from srcid.model.iterative import conjugate_gradients


class Piece:
    """The bubbles of the edges that start at the nodes `own`, and of a layer around them."""

    def __init__(self, body: Conductor, own: Bools, place: Located | None) -> None:
        mesh, corners = body.mesh, body.mesh.dim + 1
        near = np.zeros(len(own), bool)
        near[mesh.cells[mesh.incidence[own].indices]] = True
        cells = np.unique(mesh.incidence[near].indices)
        self.nodes, hats = np.unique(mesh.cells[cells], return_inverse=True)
        keys, bubbles = np.unique(edge_keys(mesh.cells[cells], len(own)), return_inverse=True)
        hats, bubbles = hats.reshape(len(cells), -1), bubbles.reshape(len(cells), -1)
        unit, count = reference(corners), len(keys)

        # The bubbles' rows, with a column for each bubble and then for each hat.
        stiffness = unit.stiffness[corners:].reshape(-1, corners**2).T
        conductances = body.conductances(cells)
        local = (conductances.reshape(len(cells), -1) @ stiffness).reshape(*bubbles.shape, -1)
        if within := body.coefficients.within:  # sigma's slope, which linear elements cannot see
            ends, tilts = edges_of(corners), 4 / (corners * (corners + 1)) * within.tilts[cells]
            by_end = conductances[:, ends] * tilts[:, ends[:, ::-1], None]
            local[:, :, :corners] += by_end.sum(axis=2)
        if np.any(body.coefficients.epsilon):
            local += body.epsilon_masses(cells) * unit.mass[corners:]
        shape = count, count + len(self.nodes)
        rows = assembled(local, bubbles, np.hstack([count + hats, bubbles]), shape)
        facets, owners, masses = body.robin_masses
        if (here := np.isin(owners, cells)).any():
            on_facets = np.searchsorted(keys, edge_keys(facets[here], len(own)))
            columns = np.hstack([count + np.searchsorted(self.nodes, facets[here]), on_facets])
            local = masses[here, None, None] * reference(mesh.dim).mass[mesh.dim :]
            rows += assembled(local, on_facets, columns, shape)

        volumes = mesh.volumes[cells].repeat(bubbles.shape[1])
        means = np.bincount(bubbles.ravel(), volumes) * unit.means[-1] / mesh.volume

        # An edge with neither end near lacks some of its cells, and its bubble is held at 0.
        first, second = np.divmod(keys, len(own))
        free = near[first] | near[second]
        if (held := body.coefficients.dirichlet) is not None:  # and so is one where u = 0
            free &= ~np.isin(keys, edge_keys(mesh.boundary[0][held], len(own)))
        kept = np.flatnonzero(free)
        rows, self._own = rows[kept], own[first[kept], None]
        self._cells, self._keys, self._kept = cells, keys, kept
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

    def amplitudes(self, potentials: Floats, sources: slice | None, tolerance: float) -> Floats:
        """beta, for potentials at its nodes; 0 for a bubble that is not its own."""
        residual = self._coupling @ -potentials
        if sources is not None and self._loads is not None:
            loads = self._loads[:, sources].tocoo()
            residual[loads.row, loads.col] += loads.data
            residual -= self._means[:, None] * self._singular
        residual *= self._scale
        size = np.abs(residual).max() or 1
        residual = (residual / size).astype(np.float32)
        beta = conjugate_gradients(self._matrix, residual, lambda same: same, tolerance)
        return beta * (size * self._scale * self._own)

    def loads_of(self, beta: Floats) -> tuple[Floats, Floats]:
        """A_vb beta, and the mean of beta over the body."""
        return self._coupling.T @ beta, self._means @ beta

    def averaging(self, mesh: Mesh, group: Ints, dipoles: bool) -> sparse.csr_array:
        """From beta to its mean over each source cell, or for dipoles to that of its gradient."""
        members, corners = self._cells[group[self._cells] >= 0], mesh.dim + 1
        volumes = np.bincount(group + 1, mesh.volumes)[1:]
        means = np.full((len(members), 1, len(edges_of(corners))), reference(corners).means[-1])
        if dipoles:
            slopes = hat_gradients(mesh.nodes[mesh.cells[members]])[0]
            means = 4 / corners * slopes[:, edges_of(corners)].sum(axis=2).mT
        shares, width = mesh.volumes[members] / volumes[group[members]], means.shape[1]
        rows = width * group[members, None] + np.arange(width)
        columns = np.searchsorted(self._keys, edge_keys(mesh.cells[members], len(mesh.nodes)))
        shape = width * len(volumes), len(self._keys)
        return assembled(shares[:, None, None] * means, rows, columns, shape)[:, self._kept]
