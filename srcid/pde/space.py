"""Continuous Lagrange elements of degree 1 or 2: their unknowns, and the loads of sources.

The unknowns are the values at the mesh's nodes. For degree 2, the values at the midpoints of the
edges follow, sorted by an edge's lower node and then by its higher one.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import sparse

from srcid.common.arrays import Floats, Ints, slices
from srcid.common.sums import assembled, summed
from srcid.geometry.integrate import Integrals, near_corners
from srcid.geometry.mesh import AT_ONCE, Mesh, edge_keys, hat_gradients
from srcid.geometry.search import Located


@cache
def local_ends(corners: int, degree: int) -> Ints:
    """(unknowns, 2): the two corners of a simplex that each of its unknowns lies midway between."""
    own = np.arange(corners).repeat(2).reshape(-1, 2)
    return own if degree == 1 else np.vstack([own, np.transpose(np.triu_indices(corners, 1))])


@cache
def _quadratics(corners: int) -> Floats:
    """Q, (unknowns, corners, corners): with barycentric coordinates l, a function is l . Q l."""
    first, second = np.eye(corners)[local_ends(corners, 2).T]
    # An edge has 4 l_i l_j. A corner has l_i (2 l_i - 1), where 1 is the sum of all the l.
    second[:corners] = first[:corners] / 2 - 1 / 4
    product = 2 * first[:, :, None] * second[:, None]
    return product + product.mT


@dataclass(frozen=True, eq=False)
class Space:
    mesh: Mesh
    degree: int

    @cached_property
    def _edges(self) -> Ints:
        cells = self.mesh.cells if self.degree > 1 else self.mesh.cells[:0]
        keys = np.sort(edge_keys(cells, len(self.mesh.nodes)), axis=None)
        return keys[np.diff(keys, prepend=-1) != 0]

    @property
    def size(self) -> int:
        return len(self.mesh.nodes) + len(self._edges)

    def unknowns(self, simplices: Ints) -> Ints:
        """A row for each of these cells or facets, in the order of `local_ends`."""
        if self.degree == 1:
            return simplices
        count = len(self.mesh.nodes)
        edges = count + np.searchsorted(self._edges, edge_keys(simplices, count))
        return np.hstack([simplices, edges.astype(np.int32)])

    def of_cells(self, cells: Ints | slice) -> Ints:
        """The same for cells by number, which is quicker for a few at a time."""
        return self._of_all_cells[cells]

    @cached_property
    def _of_all_cells(self) -> Ints:
        return self.unknowns(self.mesh.cells)

    @cached_property
    def from_linear(self) -> sparse.csr_array:
        """(unknowns, nodes): takes a function of degree 1 to the same function in this space."""
        nodes = np.arange(len(self.mesh.nodes))
        ends = np.vstack([np.c_[nodes, nodes], np.transpose(np.divmod(self._edges, len(nodes)))])
        rows, halves = np.arange(self.size)[:, None], np.full((self.size, 1, 2), 0.5)
        return assembled(halves, rows, ends, (self.size, len(nodes)))

    @cached_property
    def points(self) -> Floats:
        """(unknowns, dim): where each lies."""
        return self.mesh.nodes if self.degree == 1 else self.from_linear @ self.mesh.nodes

    def values(self, weights: Floats) -> Floats:
        """A cell's basis functions, (..., unknowns), at barycentric coordinates (..., corners)."""
        if self.degree == 1:
            return weights
        forms, products = _quadratics(weights.shape[-1]), weights[..., None] * weights[..., None, :]
        return np.tensordot(products, forms, ([-2, -1], [1, 2]))

    def basis(self, place: Located, order: int = 0) -> Floats:
        """(points, 1 + dim, components, unknowns): what a source reads, and then its derivatives.

        A monopole has order 0 and reads the value. A dipole has order 1 and reads the gradient.
        """
        (count, dim, corners), slopes = place.slopes.shape, place.slopes
        gradients, curvatures = slopes, np.zeros((count, dim, dim, corners))
        if self.degree == 2:
            forms = 2 * _quadratics(corners).transpose(1, 2, 0)
            changes = (slopes @ forms.reshape(corners, -1)).reshape(count, dim, *forms.shape[1:])
            gradients = (place.weights[:, None, None] @ changes)[:, :, 0]
            curvatures = slopes[:, None] @ changes if order else curvatures
        if order:
            return np.concatenate([gradients[:, None], curvatures], axis=1)
        return np.concatenate([self.values(place.weights)[:, None], gradients], axis=1)[:, :, None]

    def point_loads(self, place: Located, order: int = 0) -> sparse.csc_array:
        """(unknowns, points x components), of a unit source at each. Each also reads a field."""
        values = self.basis(place, order)[:, 0]
        rows = np.arange(len(values) * values.shape[1]).reshape(values.shape[:2])
        return assembled(values, rows, self.of_cells(place.cells), (rows.size, self.size)).T

    def loads(self, integrals: Integrals, densities: Floats) -> sparse.csc_array:
        """(unknowns, k), from integrals against `values`, and k factors for each of them."""
        rows, unknowns = np.arange(densities.shape[1])[None], self.of_cells(integrals.cells)
        local = densities[:, :, None] * integrals.values[:, None]
        return assembled(local, rows, unknowns, (rows.size, self.size)).T

    def cell_loads(self, group: Ints, dipoles: bool = False) -> sparse.csc_array:
        """A column for a unit source that is spread over each group of cells; -1 is no group.

        With `dipoles`, each has a column for a unit moment along each axis, and those run fastest.
        """
        mesh, corners, width = self.mesh, self.mesh.dim + 1, self.mesh.dim if dipoles else 1
        volumes = np.bincount(group + 1, mesh.volumes)[1:]
        shape, means = (len(volumes) * width, self.size), self.values(near_corners(corners))

        def terms() -> Iterator[sparse.csr_array]:
            for part in slices(len(group), AT_ONCE):
                cells = part.start + np.flatnonzero(group[part] >= 0)
                local = means.mean(axis=0)[None, None]
                if dipoles:  # A gradient is linear in a cell, so its mean is that in the middle.
                    middle = np.full((len(cells), corners), 1 / corners)
                    slopes = hat_gradients(mesh.nodes[mesh.cells[cells]])[0].mT
                    local = self.basis(Located(cells, middle, middle, slopes))[:, 1:, 0]
                shares = (mesh.volumes[cells] / volumes[group[cells]])[:, None, None]
                rows = width * group[cells, None] + np.arange(width)
                yield assembled(shares * local, rows, self.of_cells(cells), shape)

        return summed(terms(), shape).T

    @cached_property
    def means(self) -> Floats:
        """(unknowns,): the mean of each basis function over the body."""
        return self.cell_loads(np.zeros(len(self.mesh.cells), np.int8)).toarray()[:, 0]
