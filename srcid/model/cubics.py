"""A cubic around each node, through its own value and fitted to its neighbours' in one tissue.

The nodes are measured in their own spread, so stretched and graded cells do no harm. A cubic also
leans to the equation for a constant sigma, div(sigma grad u) = epsilon u, which tells it what the
two sheets of nodes in a thin layer cannot. Where sigma varies, that is off, and counts for less.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse

from srcid.common.arrays import Floats, Ints
from srcid.geometry.search import Located
from srcid.model.conductor import Conductor
from srcid.model.rings import rings_around

_DEGREE = 3
_NODES_PER_TERM = 1.6  # that a stencil should have in 2D; half as many again in 3D
_EQUATION = 0.1  # its weight, as a share of what the nodes give to a term
_EVEN = 0.01  # the spread of log sigma that halves that weight
_REMEMBERED = 500  # stencils


class Stencil(NamedTuple):
    nodes: Ints  # its own comes first
    to_local: Floats  # (dim, dim): from offsets to local coordinates
    fitting: Floats  # from its own value and the others' less that, to the terms' coefficients


class Cubics:
    def __init__(self, body: Conductor) -> None:
        self._body, dim = body, body.mesh.dim
        every = product(range(_DEGREE + 1), repeat=dim)
        self._powers = np.array(sorted((p for p in every if sum(p) <= _DEGREE), key=sum))
        # [s, a, t]: d(term t)/d(axis a) holds so many of term s.
        lowered = self._powers - np.eye(dim, dtype=int)[:, None]
        self._once = (self._powers[:, None, None] == lowered).all(axis=3) * self._powers.T * 1.0
        self._twice = np.einsum("sau,ubt->sabt", self._once, self._once)
        # Second derivatives hold only the first terms: the constant and the linear ones.
        self._curvatures = self._twice[: dim + 1].reshape(dim + 1, dim**2, -1)
        # In a thin layer the nodes cannot fix every term, and the higher ones then give way.
        self._ridge = np.diag(np.array([1e-14, 1e-8, 1e-5])[self._powers[1:].sum(axis=1) - 1])
        # Each term is a product of three of 1 and the coordinates.
        factors = [np.arange(dim + 1).repeat([_DEGREE - sum(p), *p]) for p in self._powers]
        self._factors = np.array(factors).T
        self._latest: dict[tuple[int, int], Stencil] = {}

    def terms_at(self, place: Located, to_local: Floats, order: int) -> list[Floats]:
        """The terms of each corner's cubic at the points, and their derivatives up to `order`.

        Each is (points, corners, ..., terms), with an axis for each order of derivative.
        """
        mesh = self._body.mesh
        offsets = place.points[:, None] - mesh.nodes[mesh.cells[place.cells]]
        terms = self._terms((offsets[:, :, None] @ to_local)[:, :, 0])
        found = [terms, to_local @ _contracted(terms, self._once)]
        if order > 1:
            half = to_local[:, :, None] @ _contracted(terms, self._twice)
            found.append((to_local @ half.reshape(*half.shape[:3], -1)).reshape(half.shape))
        return found

    def loads(self, place: Located, order: int) -> sparse.csc_array:
        """(nodes, points) of unit monopoles; or for order 1 (nodes, points x dim), of a unit moment
        along each axis.

        Such a load reads the blend of the cubics. A hat's slope would put a dipole a cell off.
        """
        mesh, loads = self._body.mesh, []
        shape = len(mesh.nodes), mesh.dim**order
        for point, cell in enumerate(place.cells):
            stencils = [self.stencil(node, self._body.tissue[cell]) for node in mesh.cells[cell]]
            here = Located(*(each[[point]] for each in place))
            read = self.terms_at(here, np.array([[each.to_local for each in stencils]]), 1)[order]
            weights = []
            for stencil, hat, terms in zip(stencils, here.weights[0], read[0], strict=True):
                weights.append(hat * np.atleast_2d(terms) @ stencil.fitting)
                weights[-1][:, 0] -= weights[-1][:, 1:].sum(axis=1)
            rows = np.concatenate([each.nodes for each in stencils])
            where = np.tile(rows, shape[1]), np.arange(shape[1]).repeat(len(rows))
            loads.append(sparse.csc_array((np.hstack(weights).ravel(), where), shape))
        return sparse.hstack(loads, "csc")

    def stencil(self, node: int, tissue: int) -> Stencil:
        if (node, tissue) not in self._latest:
            if len(self._latest) >= _REMEMBERED:
                del self._latest[next(iter(self._latest))]
            self._latest[node, tissue] = self._fitted(node, tissue)
        return self._latest[node, tissue]

    def _fitted(self, node: int, tissue: int) -> Stencil:
        enough = _NODES_PER_TERM * len(self._powers) * self._body.mesh.dim / 2
        others, cells = rings_around(self._body, node, tissue, enough)
        offsets = self._body.mesh.nodes[others] - self._body.mesh.nodes[node]
        to_local = np.linalg.inv(np.linalg.cholesky(offsets.T @ offsets / len(others))).T
        local = offsets @ to_local
        # What a cubic leaves out grows as the fourth power of the distance.
        weights = 1 / (np.einsum("nd,nd->n", local, local)[:, None] + 0.25) ** 2
        design = self._terms(local)[:, 1:] * weights
        normal = design.T @ design
        scale = normal.trace() / len(normal)
        equation = scale**0.5 * self._equation(cells, to_local)
        normal += scale * self._ridge + equation[:, 1:].T @ equation[:, 1:]
        fitting = np.zeros((len(self._powers), 1 + len(others)))
        fitting[0, 0] = 1
        fitting[1:, 0], fitting[1:, 1:] = -equation[:, 0] @ equation[:, 1:], (design * weights).T
        fitting[1:] = np.linalg.inv(normal) @ fitting[1:]
        return Stencil(np.append(node, others), to_local, fitting)

    def _equation(self, cells: Ints, to_local: Floats) -> Floats:
        """(1 + dim, terms), weighted: what each term leaves of it at the node, and the slopes."""
        sigma, metric = self._body.sigma[cells], to_local.T @ to_local
        leak, uneven = self._body.epsilon[cells].sum() / sigma.sum(), np.log(sigma).var()
        if self._body.anisotropy is not None:
            shapes = self._body.anisotropy[cells]
            metric = to_local.T @ shapes.mean(axis=0) @ to_local
            uneven += shapes.var(axis=0).sum()
        rows = metric.ravel() @ self._curvatures
        rows -= leak * np.eye(*rows.shape)
        weight = _EQUATION / (1 + uneven / _EVEN**2)
        return rows * (weight**0.5 / (metric.trace() + leak))

    def _terms(self, local: Floats) -> Floats:
        with_one = np.concatenate([np.ones((*local.shape[:-1], 1)), local], axis=-1)
        factors = with_one[..., self._factors]
        return factors[..., 0, :] * factors[..., 1, :] * factors[..., 2, :]


def _contracted(terms: Floats, table: Floats) -> Floats:
    flat = terms.reshape(-1, len(table)) @ table.reshape(len(table), -1)
    return flat.reshape(terms.shape[:-1] + table.shape[1:])
