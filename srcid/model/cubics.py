"""A cubic around each node, through its own value and fitted to its neighbours' in one tissue.

The nodes are chosen along the mesh's edges, and measured in their own spread, so stretched and
graded cells do no harm. Cubics assume nothing of the equation, so they serve any epsilon and sigma.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse

from srcid.common.arrays import Floats, Ints
from srcid.geometry.search import Located
from srcid.model.conductor import Conductor

_DEGREE = 3
_NODES_PER_TERM = 1.6
_REMEMBERED = 500  # stencils


class Stencil(NamedTuple):
    nodes: Ints  # its own comes first
    to_local: Floats  # (dim, dim): from offsets to local coordinates
    fitting: Floats  # from the other nodes' values less its own, to all terms but the constant


class Cubics:
    def __init__(self, body: Conductor) -> None:
        self._body, dim = body, body.mesh.dim
        every = product(range(_DEGREE + 1), repeat=dim)
        self._powers = np.array(sorted((p for p in every if sum(p) <= _DEGREE), key=sum))
        # [s, a, t]: d(term t)/d(axis a) holds so many of term s.
        lowered = self._powers - np.eye(dim, dtype=int)[:, None]
        self._once = (self._powers[:, None, None] == lowered).all(axis=3) * self._powers.T * 1.0
        self._twice = np.einsum("sau,ubt->sabt", self._once, self._once)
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

    def dipole_loads(self, place: Located) -> sparse.csc_array:
        """(nodes, points x dim), of a unit moment along each axis.

        Such a load reads the blend of the cubics' slopes. A hat's slope would put it a cell off.
        """
        mesh, loads = self._body.mesh, []
        for point, cell in enumerate(place.cells):
            stencils = [self.stencil(node, self._body.tissue[cell]) for node in mesh.cells[cell]]
            here = Located(*(each[[point]] for each in place))
            slopes = self.terms_at(here, np.array([[each.to_local for each in stencils]]), 1)[1][0]
            weights = []
            for stencil, hat, terms in zip(stencils, here.weights[0], slopes, strict=True):
                others = hat * terms[:, 1:] @ stencil.fitting
                weights += [-others.sum(axis=1, keepdims=True), others]
            rows = np.concatenate([each.nodes for each in stencils])
            where = np.tile(rows, mesh.dim), np.arange(mesh.dim).repeat(len(rows))
            loads.append(
                sparse.csc_array((np.hstack(weights).ravel(), where), (len(mesh.nodes), mesh.dim))
            )
        return sparse.hstack(loads, "csc")

    def stencil(self, node: int, tissue: int) -> Stencil:
        if (node, tissue) not in self._latest:
            if len(self._latest) >= _REMEMBERED:
                del self._latest[next(iter(self._latest))]
            self._latest[node, tissue] = self._fitted(node, tissue)
        return self._latest[node, tissue]

    def _fitted(self, node: int, tissue: int) -> Stencil:
        others = self._around(node, tissue)
        offsets = self._body.mesh.nodes[others] - self._body.mesh.nodes[node]
        to_local = np.linalg.inv(np.linalg.cholesky(offsets.T @ offsets / len(others))).T
        local = offsets @ to_local
        # What a cubic leaves out grows as the fourth power of the distance.
        weights = 1 / (np.einsum("nd,nd->n", local, local)[:, None] + 0.25) ** 2
        design = self._terms(local)[:, 1:] * weights
        normal = design.T @ design
        normal += self._ridge * (normal.trace() / len(normal))
        fitting = np.linalg.inv(normal) @ (design * weights).T
        return Stencil(np.append(node, others), to_local, fitting)

    def _terms(self, local: Floats) -> Floats:
        factors = np.concatenate([np.ones((*local.shape[:-1], 1)), local], axis=-1)[
            ..., self._factors
        ]
        return factors[..., 0, :] * factors[..., 1, :] * factors[..., 2, :]

    def _around(self, node: int, tissue: int) -> Ints:
        """Two rings of nodes, or three at a boundary."""
        body, nodes = self._body, np.array([node])
        starts, members = body.incidence.indptr, body.incidence.indices
        enough = _NODES_PER_TERM * len(self._powers) * body.mesh.dim / 2
        for ring in range(3):
            if ring == 2 and len(nodes) >= enough:
                break
            cells = np.concatenate(
                [members[starts[each] : starts[each + 1]] for each in nodes.tolist()]
            )
            nodes = _distinct(body.mesh.cells[cells[body.tissue[cells] == tissue]])
        return nodes[nodes != node]


def _contracted(terms: Floats, table: Floats) -> Floats:
    flat = terms.reshape(-1, len(table)) @ table.reshape(len(table), -1)
    return flat.reshape(terms.shape[:-1] + table.shape[1:])


def _distinct(numbers: Ints) -> Ints:
    """np.unique hashes, which is slow on so few."""
    rising = np.sort(numbers, axis=None)
    return rising[np.append(True, rising[1:] != rising[:-1])]
