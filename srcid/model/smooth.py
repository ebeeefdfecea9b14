"""Fields between the nodes, to fourth order and with smooth slopes.

In a cell, the cubics of its corners are blended by the hat functions. So are their gradients, which
is what a dipole reads.
"""

from collections.abc import Callable

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.geometry.search import Located
from srcid.model.conductor import Conductor
from srcid.model.cubics import Cubics

_KEPT = 5_000_000  # coefficients


class SmoothFields:
    """`at_nodes` gives the fields' values, (nodes, fields), at some nodes."""

    def __init__(
        self, body: Conductor, at_nodes: Callable[[Ints], Floats], cubics: Cubics | None = None
    ) -> None:
        self._body, self._at_nodes, self._cubics = body, at_nodes, cubics or Cubics(body)
        self._fitted: dict[tuple[int, int], tuple[Floats, Floats]] = {}

    def evaluate(self, place: Located, order: int = 0) -> Floats:
        """(points, 1 + dim, components, fields): the values, then their derivatives.

        Order 0 gives the fields, in one component; order 1, their gradients. The cells are the
        body's.
        """
        own, slopes, coefficients = self._of_corners(place, order)
        blend = (
            np.concatenate([own[:, :, None], slopes], axis=2) * place.weights[..., None, None, None]
        )
        blend[:, :, 1:] += place.slopes.mT[..., None, None] * own[:, :, None]
        count, _, rows, components, _ = blend.shape
        blend = blend.transpose(0, 2, 3, 1, 4).reshape(count, rows * components, -1)
        values = blend @ coefficients.reshape(count, blend.shape[2], -1)
        return values.reshape(count, rows, components, -1)

    def disagreement(self, place: Located, order: int = 0) -> Floats:
        """(points, corners, components, fields): deviations, whose squares sum to its variance.

        The corners' cubics differ by about as much as their blend is off, and in the same pattern.
        """
        own, _, coefficients = self._of_corners(place, order)
        values, hats = own @ coefficients, place.weights[..., None, None]
        return np.sqrt(np.abs(hats)) * (values - (hats * values).sum(axis=1, keepdims=True))

    def _of_corners(self, place: Located, order: int) -> tuple[Floats, Floats, Floats]:
        """For each point and corner: its terms (components, terms), their slopes, and its cubic."""
        corners, dim = self._body.mesh.cells[place.cells], self._body.mesh.dim
        tissues = self._body.tissue[place.cells].repeat(dim + 1).tolist()
        cubics = list(map(self._cubic, corners.ravel().tolist(), tissues))
        to_local = np.array([own for own, _ in cubics]).reshape(*corners.shape, dim, dim)
        own, slopes = self._cubics.terms_at(place, to_local, order + 1)[order:]
        if not order:
            own, slopes = own[..., None, :], slopes[..., None, :]
        return (
            own,
            slopes,
            np.array([c for _, c in cubics]).reshape(*corners.shape, own.shape[3], -1),
        )

    def _cubic(self, node: int, tissue: int) -> tuple[Floats, Floats]:
        """The map from offsets to local coordinates, and the coefficients (terms, fields)."""
        if (node, tissue) not in self._fitted:
            nodes, to_local, fitting = self._cubics.stencil(node, tissue)
            values = self._at_nodes(nodes)
            coefficients = fitting @ np.vstack([values[0], values[1:] - values[0]])
            if len(self._fitted) * coefficients.size > _KEPT:
                self._fitted.clear()
            self._fitted[node, tissue] = to_local, coefficients
        return self._fitted[node, tissue]
