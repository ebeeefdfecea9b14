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

    def terms_at(self, place: Located, to_local: Floats, order: int) -> list[Floats]:
        """The terms of each corner's cubic at the points, and their derivatives up to `order`.

        Each is (points, corners, ..., terms), with an axis for each order of derivative.
        """
        mesh = self._body.mesh
        offsets = place.points[:, None] - mesh.nodes[mesh.cells[place.cells]]
        terms = self._terms((offsets[:, :, None] @ to_local)[:, :, 0])
        found = [terms, to_local @ np.tensordot(terms, self._once, 1)]
        if order > 1:
            half = to_local[:, :, None] @ np.tensordot(terms, self._twice, 1)
            found.append((to_local @ half.reshape(*half.shape[:3], -1)).reshape(half.shape))
        return found

    def dipole_load(self, place: Located, moment: Floats) -> sparse.csc_array:
        """(nodes, 1): its product with a field is moment . the field's slope, at this one point."""
        body, (cell,) = self._body, place.cells
        stencils = [self.stencil(node, body.tissue[cell]) for node in body.mesh.cells[cell]]
        slopes = self.terms_at(place, np.array([[each.to_local for each in stencils]]), 1)[1][0]
        load = []
        for stencil, hat, terms in zip(stencils, place.weights[0], moment @ slopes, strict=True):
            others = hat * terms[1:] @ stencil.fitting
            load += [-others.sum(), *others]
        rows = np.concatenate([each.nodes for each in stencils])
        return sparse.csc_array((load, (rows, 0 * rows)), (len(body.mesh.nodes), 1))

    def stencil(self, node: int, tissue: int) -> Stencil:
        others = self._around(node, tissue)
        offsets = self._body.mesh.nodes[others] - self._body.mesh.nodes[node]
        to_local = np.linalg.inv(np.linalg.cholesky(offsets.T @ offsets / len(others))).T
        local = offsets @ to_local
        # What a cubic leaves out grows as the fourth power of the distance.
        weights = 1 / (np.einsum("nd,nd->n", local, local)[:, None] + 0.25) ** 2
        design = self._terms(local)[:, 1:] * weights
        normal = design.T @ design
        # In a thin layer the nodes cannot fix every term, and the higher ones then give way.
        ridge = np.array([1e-14, 1e-8, 1e-5])[self._powers[1:].sum(axis=1) - 1]
        normal += np.diag(ridge * normal.diagonal().mean())
        fitting = np.linalg.solve(normal, (design * weights).T)
        return Stencil(np.append(node, others), to_local, fitting)

    def _terms(self, local: Floats) -> Floats:
        by_power = np.stack([np.ones(local.shape), local, local * local, local * local * local], -1)
        return by_power[..., np.arange(local.shape[-1]), self._powers].prod(axis=-1)

    def _around(self, node: int, tissue: int) -> Ints:
        """Two rings of nodes, or three at a boundary."""
        body, nodes = self._body, np.array([node])
        starts, members = body.incidence.indptr, body.incidence.indices
        enough = _NODES_PER_TERM * len(self._powers) * body.mesh.dim / 2
        for ring in range(3):
            if ring == 2 and len(nodes) >= enough:
                break
            cells = np.concatenate([members[starts[each] : starts[each + 1]] for each in nodes])
            nodes = np.unique(body.mesh.cells[cells[body.tissue[cells] == tissue]])
        return nodes[nodes != node]
