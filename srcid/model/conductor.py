"""A mesh with its coefficients, and rough solves on it that need no Firedrake."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from srcid.common.arrays import Bools, Floats, Ints
from srcid.geometry.clusters import clusters
from srcid.geometry.coefficients import Coefficients
from srcid.geometry.mesh import Mesh, measures
from srcid.geometry.search import Locator
from srcid.model.elements import assembled, conductances, reference
from srcid.model.iterative import conjugate_gradients

_MOST_TISSUES = 32  # with more values than this, sigma is taken to vary smoothly
_FACTORED_UP_TO = {2: 300_000, 3: 4000}  # unknowns, by dimension: SciPy's LU is slow past these
_CLUSTER = 30  # nodes to an unknown of the coarse problem
_AT_ONCE = 200_000  # cells


@dataclass(frozen=True, eq=False)
class Conductor:
    mesh: Mesh
    coefficients: Coefficients
    stated_sigma: Floats | float  # before any calibration

    @cached_property
    def locator(self) -> Locator:
        return Locator(self.mesh)

    @cached_property
    def sigma(self) -> Floats:
        """(cells,)"""
        return np.broadcast_to(self.coefficients.sigma, len(self.mesh.cells))

    @cached_property
    def epsilon(self) -> Floats:
        """(cells,)"""
        return np.broadcast_to(self.coefficients.epsilon, len(self.mesh.cells))

    @cached_property
    def tissue(self) -> Ints:
        """(cells,): a number for each value of sigma. A potential is smooth within one tissue."""
        values, numbers = np.unique(self.stated_sigma, return_inverse=True)
        own = numbers if len(values) <= _MOST_TISSUES else 0
        return np.broadcast_to(np.int8(own), len(self.mesh.cells))

    @cached_property
    def incidence(self) -> sparse.csr_array:
        """(nodes, cells): true where the node is a corner of the cell."""
        cells = self.mesh.cells
        starts = np.arange(0, cells.size + 1, cells.shape[1])
        marks = np.ones(cells.size, bool), cells.ravel(), starts
        return sparse.csr_array(sparse.csc_array(marks, (len(self.mesh.nodes), len(cells))))

    @cached_property
    def on_wall(self) -> Bools:
        """(nodes,): true where a tissue ends, at another or at the surface."""
        around, starts = self.tissue[self.incidence.indices], self.incidence.indptr[:-1]
        marks: Bools = np.minimum.reduceat(around, starts) < np.maximum.reduceat(around, starts)
        marks[self.mesh.boundary[0]] = True
        return marks

    @cached_property
    def shares(self) -> Floats:
        """(nodes,): the mean of each hat function over the body."""
        shares = np.bincount(self.mesh.cells.ravel(), self.mesh.volumes.repeat(self.mesh.dim + 1))
        return shares / shares.sum()

    @cached_property
    def epsilon_masses(self) -> Floats:
        """(cells,): epsilon times the volume."""
        return self.coefficients.epsilon * self.mesh.volumes

    @cached_property
    def robin_masses(self) -> tuple[Ints, Ints, Floats]:
        """The facets with a Robin term, their cells, and robin times their measure."""
        facets, owners = self.mesh.boundary
        robin = np.broadcast_to(self.coefficients.robin, len(facets))
        leaky = np.flatnonzero(robin)
        return facets[leaky], owners[leaky], robin[leaky] * measures(self.mesh.nodes[facets[leaky]])

    def solve(self, loads: Floats, tolerance: float) -> Floats:
        """The potentials of `loads` (nodes, columns), as `pde.solver` defines them."""
        if not self.coefficients.singular:
            return self._solver(loads, tolerance)
        potentials = self._solver(loads - np.outer(self.shares, loads.sum(axis=0)), tolerance)
        return potentials - self.shares @ potentials

    def _matrix(self) -> sparse.csr_array:
        mesh, corners, shape = self.mesh, self.mesh.dim + 1, (len(self.mesh.nodes),) * 2
        facets, _, masses = self.robin_masses
        on_facet = reference(mesh.dim).mass[: mesh.dim, : mesh.dim]
        matrix = assembled(masses[:, None, None] * on_facet, facets, facets, shape)
        for start in range(0, len(mesh.cells), _AT_ONCE):
            part = slice(start, start + _AT_ONCE)
            local = conductances(mesh, part, self.sigma[part])
            local += (
                self.epsilon_masses[part, None, None] * reference(corners).mass[:corners, :corners]
            )
            matrix += assembled(local, mesh.cells[part], mesh.cells[part], shape)
        if self.coefficients.singular:  # for loads that sum to 0, this only fixes the constant
            node = int(matrix.diagonal().argmax())
            matrix[node, node] *= 2
        return matrix

    @cached_property
    def _solver(self) -> Callable[[Floats, float], Floats]:
        """A small matrix is factored. A large one gets Jacobi's steps and a coarse problem."""
        matrix, count, most = self._matrix(), len(self.mesh.nodes), _FACTORED_UP_TO[self.mesh.dim]
        if count <= most:
            exact = _factored(matrix)
            return lambda loads, _: exact(loads)
        # A cluster that spanned two tissues could not follow a jump in sigma.
        cluster = clusters(self.mesh.nodes, min(count // _CLUSTER, 2 * most))
        around = self.incidence.indices[self.incidence.indptr[:-1]]
        if self.tissue.any():
            best = np.argsort(self.sigma, kind="stable")
            around[self.mesh.cells[best]] = best[:, None]
        cluster = np.unique(cluster * _MOST_TISSUES + self.tissue[around], return_inverse=True)[1]
        gather = sparse.csr_array((np.ones(count), (cluster, np.arange(count))))
        coarse, diagonal = _factored(gather @ matrix @ gather.T), matrix.diagonal()[:, None]

        def precondition(residual: Floats) -> Floats:
            return residual / diagonal + coarse(gather @ residual)[cluster]

        iterate = partial(conjugate_gradients, matrix)
        return lambda loads, tolerance: iterate(loads, precondition, tolerance)


def _factored(matrix: sparse.csr_array) -> Callable[[Floats], Floats]:
    from scipy.sparse.linalg import splu  # slow to import

    options = {"SymmetricMode": True}
    solve: Callable[[Floats], Floats] = splu(
        sparse.csc_array(matrix), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options
    ).solve
    return solve
