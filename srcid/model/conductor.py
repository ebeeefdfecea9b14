"""A mesh with its coefficients, and rough solves on it that need no Firedrake."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from srcid.common.arrays import Bools, Floats, Ints, slices
from srcid.common.sums import assembled, summed
from srcid.geometry.clusters import clusters, without_gaps
from srcid.geometry.coefficients import Coefficients
from srcid.geometry.mesh import AT_ONCE, Mesh, components, hat_gradients, measures
from srcid.geometry.search import Locator
from srcid.model.elements import reference
from srcid.model.iterative import conjugate_gradients
from srcid.model.lu import symmetric_lu

_MOST_TISSUES = 32  # with more values than this, sigma is taken to vary smoothly
_FACTORED_UP_TO = {2: 300_000, 3: 4000}  # unknowns, by dimension: SciPy's LU is slow past these
_CLUSTER = 30  # nodes to an unknown of the coarse problem
_TIGHT = 0.3  # of the geometric mean of two nodes' diagonal entries: a larger entry ties them
_MOST_TIED = 100  # nodes that are solved for together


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
        marks, shapes = self.stated_sigma, self.coefficients.anisotropy
        if within := self.coefficients.within:
            marks = np.where(within.zones, -within.zones, marks)
        if shapes is not None and len(shapes) > 1:
            # A random blend of its entries tells one tensor from another.
            blend = (shapes * np.random.default_rng(0).random(shapes.shape[1:])).sum(axis=(1, 2))
            marks = marks + 1j * blend.round(9)
        values, numbers = np.unique(marks, return_inverse=True)
        own = numbers if len(values) <= _MOST_TISSUES else 0
        return np.broadcast_to(np.int8(own), len(self.mesh.cells))

    @cached_property
    def anisotropy(self) -> Floats | None:
        """(cells, dim, dim)"""
        shapes, dim = self.coefficients.anisotropy, self.mesh.dim
        return None if shapes is None else np.broadcast_to(shapes, (len(self.mesh.cells), dim, dim))

    @cached_property
    def held(self) -> Bools:
        """(nodes,): true where u = 0."""
        marks = np.zeros(len(self.mesh.nodes), bool)
        marks[self.coefficients.held_nodes(self.mesh)] = True
        return marks

    def conductances(self, cells: Ints | slice) -> Floats:
        """(cells, corners, corners): the integral of sigma grad l_i . grad l_j, for these cells."""
        gradients, volumes = hat_gradients(self.mesh.nodes[self.mesh.cells[cells]])
        flows = gradients if self.anisotropy is None else gradients @ self.anisotropy[cells]
        return flows @ gradients.mT * (self.sigma[cells] * volumes)[:, None, None]

    @cached_property
    def on_wall(self) -> Bools:
        """(nodes,): true where a tissue ends, at another or at the surface."""
        incidence = self.mesh.incidence
        around, starts = self.tissue[incidence.indices], incidence.indptr[:-1]
        marks: Bools = np.minimum.reduceat(around, starts) < np.maximum.reduceat(around, starts)
        marks[self.mesh.boundary[0]] = True
        return marks

    def epsilon_masses(self, cells: Ints | slice) -> Floats:
        """(cells, 1, 1): epsilon times the volume."""
        return (self.epsilon[cells] * self.mesh.volumes[cells])[:, None, None]

    @cached_property
    def robin_masses(self) -> tuple[Ints, Ints, Floats]:
        """The facets with a Robin term, their cells, and robin times their measure."""
        facets, owners = self.mesh.boundary
        robin = np.broadcast_to(self.coefficients.robin, len(facets))
        leaky = np.flatnonzero(robin)
        return facets[leaky], owners[leaky], robin[leaky] * measures(self.mesh.nodes[facets[leaky]])

    def solve(self, loads: Floats, tolerance: float) -> Floats:
        """The potentials of `loads` (nodes, columns), as `pde.solver` defines them."""
        if self.coefficients.dirichlet is not None:
            loads = loads * ~self.held[:, None]
            return self._solver(loads, tolerance) * ~self.held[:, None]
        if not self.coefficients.singular:
            return self._solver(loads, tolerance)
        shares = self.mesh.shares
        potentials = self._solver(loads - np.outer(shares, loads.sum(axis=0)), tolerance)
        return potentials - shares @ potentials

    def _matrix(self) -> sparse.csr_array:
        mesh, corners, shape = self.mesh, self.mesh.dim + 1, (len(self.mesh.nodes),) * 2
        facets, _, masses = self.robin_masses
        on_facet = reference(mesh.dim).mass[: mesh.dim, : mesh.dim]
        in_cell = reference(corners).mass[:corners, :corners]

        def terms() -> Iterator[sparse.csr_array]:
            yield assembled(masses[:, None, None] * on_facet, facets, facets, shape)
            for part in slices(len(mesh.cells), AT_ONCE):
                local = self.conductances(part) + self.epsilon_masses(part) * in_cell
                yield assembled(local, mesh.cells[part], mesh.cells[part], shape)

        matrix = summed(terms(), shape)
        if self.coefficients.singular:  # for loads that sum to 0, this only fixes the constant
            node = int(matrix.diagonal().argmax())
            matrix[node, node] *= 2
        elif self.coefficients.dirichlet is not None:
            free = sparse.diags_array(~self.held * 1.0)
            matrix = free @ matrix @ free + sparse.diags_array(matrix.diagonal() * self.held)
        return matrix

    @cached_property
    def _solver(self) -> Callable[[Floats, float], Floats]:
        """A small matrix is factored. A large one gets Jacobi's steps and a coarse problem."""
        matrix, count, most = self._matrix(), len(self.mesh.nodes), _FACTORED_UP_TO[self.mesh.dim]
        if count <= most:
            exact = symmetric_lu(matrix).solve
            return lambda loads, _: exact(loads)
        # A cluster that spanned two tissues could not follow a jump in sigma.
        cluster = clusters(self.mesh.nodes, min(count // _CLUSTER, 2 * most))
        around = self.mesh.incidence.indices[self.mesh.incidence.indptr[:-1]]
        if self.tissue.any():
            best = np.argsort(self.sigma, kind="stable")
            around[self.mesh.cells[best]] = best[:, None]
        cluster = without_gaps(cluster * _MOST_TISSUES + self.tissue[around])
        gather = sparse.csr_array((np.ones(count), (cluster, np.arange(count))))
        coarse, smooth = symmetric_lu(gather @ matrix @ gather.T).solve, _smoother(matrix)

        def precondition(residual: Floats) -> Floats:
            return smooth(residual) + coarse(gather @ residual)[cluster]

        iterate = partial(conjugate_gradients, matrix)
        return lambda loads, tolerance: iterate(loads, precondition, tolerance)


def _smoother(matrix: sparse.csr_array) -> Callable[[Floats], Floats]:
    """Jacobi's step; but nodes that flat cells tie tightly together are solved for together."""
    diagonal, ties = matrix.diagonal(), []
    for part in slices(len(diagonal), AT_ONCE):
        links = matrix[part].tocoo()
        first, second = part.start + links.row, links.col
        tight = (first < second) & (links.data**2 > _TIGHT**2 * diagonal[first] * diagonal[second])
        ties.append([first[tight], second[tight]])
    group = components(len(diagonal), *np.hstack(ties))
    sizes = np.bincount(group)[group]
    tied = np.flatnonzero((sizes > 1) & (sizes <= _MOST_TIED))
    if not len(tied):
        return lambda residual: residual / diagonal[:, None]
    blocks = matrix[tied][:, tied].tocoo()
    blocks.data *= group[tied[blocks.row]] == group[tied[blocks.col]]
    blocks.eliminate_zeros()
    together = symmetric_lu(blocks).solve

    def smooth(residual: Floats) -> Floats:
        result = residual / diagonal[:, None]
        result[tied] = together(residual[tied])
        return result

    return smooth
