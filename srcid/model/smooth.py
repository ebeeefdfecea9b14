"""Fields between the nodes, to fourth order and with smooth slopes.

Each node has a cubic through its own value, fitted to the nodes around it in the same tissue. In a
cell, the corners' cubics are blended by the hat functions. The nodes are chosen along the mesh's
edges, and measured in their own spread, so stretched and graded cells do no harm. Cubics assume
nothing of the equation, so they serve any epsilon and sigma.
"""

from collections.abc import Callable
from itertools import product

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.geometry.search import Located
from srcid.model.conductor import Conductor

_DEGREE = 3
_NODES_PER_TERM = 1.6
_KEPT = 5_000_000  # coefficients


class SmoothFields:
    """`at_nodes` gives the fields' values, (nodes, fields), at some nodes."""

    def __init__(self, body: Conductor, at_nodes: Callable[[Ints], Floats]) -> None:
        self._body, self._at_nodes = body, at_nodes
        every = product(range(_DEGREE + 1), repeat=body.mesh.dim)
        self._powers = np.array(sorted((p for p in every if sum(p) <= _DEGREE), key=sum))
        # d(term t)/d(axis a) is powers[t, a] times the term lower[a, t].
        number = {tuple(power): term for term, power in enumerate(self._powers)}
        axes = np.eye(body.mesh.dim, dtype=int)
        self._lower = np.array([[number.get(tuple(p - a), 0) for p in self._powers] for a in axes])
        self._cubics: dict[tuple[int, int], tuple[Floats, Floats]] = {}

    def evaluate(self, place: Located) -> Floats:
        """(points, 1 + dim, fields): the values, then the derivatives. The cells are the body's."""
        mesh, count = self._body.mesh, len(place.cells)
        corners = mesh.cells[place.cells]
        tissues = self._body.tissue[place.cells].repeat(mesh.dim + 1).tolist()
        cubics = list(map(self._cubic, corners.ravel().tolist(), tissues))
        to_local = np.array([own for own, _ in cubics]).reshape(*corners.shape, mesh.dim, mesh.dim)
        offsets = place.points[:, None] - mesh.nodes[corners]
        terms = self._terms(np.einsum("pcd,pcda->pca", offsets, to_local))
        slopes = to_local @ (terms[:, :, self._lower] * self._powers.T)
        hats = place.weights[:, :, None, None]
        blend = np.concatenate([terms[:, :, None], slopes], axis=2) * hats
        blend[:, :, 1:] += place.slopes.mT[:, :, :, None] * terms[:, :, None]
        blend = blend.transpose(0, 2, 1, 3).reshape(count, 1 + mesh.dim, -1)
        return blend @ np.array([own for _, own in cubics]).reshape(count, blend.shape[2], -1)

    def disagreement(self, place: Located) -> Floats:
        """(points, corners, fields): deviations whose squares sum to the blend's variance.

        The corners' cubics differ by about as much as their blend is off, and in the same pattern.
        """
        count, corners = place.weights.shape
        each = Located(*(array.repeat(corners, axis=0) for array in place))
        each = each._replace(weights=np.tile(np.eye(corners), (count, 1)))
        values = self.evaluate(each)[:, 0].reshape(count, corners, -1)
        deviations = values - place.weights[:, None] @ values
        return np.sqrt(np.abs(place.weights))[:, :, None] * deviations

    def _terms(self, local: Floats) -> Floats:
        by_power = np.stack([np.ones(local.shape), local, local * local, local * local * local], -1)
        return by_power[..., np.arange(local.shape[-1]), self._powers].prod(axis=-1)

    def _cubic(self, node: int, tissue: int) -> tuple[Floats, Floats]:
        """The map from offsets to local coordinates, and the coefficients (terms, fields)."""
        if (node, tissue) not in self._cubics:
            fitted = self._fit(node, self._around(node, tissue))
            if len(self._cubics) * fitted[1].size > _KEPT:
                self._cubics.clear()
            self._cubics[node, tissue] = fitted
        return self._cubics[node, tissue]

    def _around(self, node: int, tissue: int) -> Ints:
        """Two rings of nodes, or three at a boundary."""
        body, nodes = self._body, np.array([node])
        starts, members = body.incidence.indptr, body.incidence.indices
        for ring in range(3):
            if ring == 2 and len(nodes) >= _NODES_PER_TERM * len(self._powers) * (
                body.mesh.dim / 2
            ):
                break
            cells = np.concatenate([members[starts[each] : starts[each + 1]] for each in nodes])
            nodes = np.unique(body.mesh.cells[cells[body.tissue[cells] == tissue]])
        return nodes[nodes != node]

    def _fit(self, node: int, others: Ints) -> tuple[Floats, Floats]:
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
        values = self._at_nodes(np.r_[node, others])
        fitted = np.linalg.solve(normal, (design * weights).T) @ (values[1:] - values[0])
        return to_local, np.vstack([values[0], fitted])
