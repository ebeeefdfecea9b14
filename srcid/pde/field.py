"""Solutions of the PDE, read anywhere in the mesh.

A monopole has order 0 and reads their values; a dipole has order 1 and reads their gradients. What
is read is (points, 1 + dim, components, fields): the readings, and then their slopes.
"""

import numpy as np

from srcid.common.arrays import Floats
from srcid.common.rows import Rows
from srcid.geometry.search import Located
from srcid.pde.conductor import Conductor
from srcid.pde.recovery import Recovery

_KEPT = 5_000_000  # coefficients of polynomials


class Field:
    """`values` is (unknowns, fields)."""

    def __init__(self, body: Conductor, degree: int, values: Rows) -> None:
        self.space, self.values, self.recovery = body.space(degree), values, Recovery(body, degree)
        self._fitted: dict[tuple[int, int], tuple[Floats, Floats]] = {}

    def read(self, place: Located, order: int) -> Floats:
        """The most accurate reading. The values of degree 2 gain nothing from the cubics."""
        plain = self.space.degree == 2 and not (order and self.recovery.knows_jumps)
        return (self.raw if plain else self.recovered)(place, order)

    def roughly(self, place: Located, order: int) -> Floats:
        """The quickest reading that has slopes. The gradients of degree 1 have none."""
        return (self.raw if self.space.degree > order else self.recovered)(place, order)

    def raw(self, place: Located, order: int = 0) -> Floats:
        """By the elements themselves."""
        basis = self.space.basis(place, order)
        values = (
            basis.reshape(len(basis), -1, basis.shape[3])
            @ self.values[self.space.of_cells(place.cells)]
        )
        return values.reshape(*basis.shape[:3], -1)

    def recovered(self, place: Located, order: int = 0) -> Floats:
        """By the corners' polynomials, weighted by the barycentric coordinates."""
        own, slopes, coefficients = self._of_corners(place, order)
        blend = np.concatenate([own[:, :, None], slopes], axis=2)
        blend *= place.weights[..., None, None, None]
        blend[:, :, 1:] += place.slopes.mT[..., None, None] * own[:, :, None]
        count, _, rows, components, _ = blend.shape
        blend = blend.transpose(0, 2, 3, 1, 4).reshape(count, rows * components, -1)
        values = blend @ coefficients.reshape(count, blend.shape[2], -1)
        return values.reshape(count, rows, components, -1)

    def disagreement(self, place: Located, order: int, read: Floats) -> Floats:
        """(points, corners, components, fields): deviations, whose squares sum to a variance.

        The corners' polynomials differ from what was `read` by about as much as that is off.
        """
        own, _, coefficients = self._of_corners(place, order)
        return np.abs(place.weights[..., None, None]) ** 0.5 * (own @ coefficients - read[:, None])

    def _of_corners(self, place: Located, order: int) -> tuple[Floats, Floats, Floats]:
        """For each point and corner: its terms, their slopes, and its polynomial's coefficients."""
        count, dim, corners = place.slopes.shape
        to_local, coefficients = zip(*map(self._polynomial, self.recovery.keys(place)), strict=True)
        own, slopes = self.recovery.terms_at(
            place, np.reshape(to_local, (count, corners, dim, dim)), order
        )
        return own, slopes, np.reshape(coefficients, (count, corners, own.shape[3], -1))

    def _polynomial(self, key: tuple[int, int]) -> tuple[Floats, Floats]:
        """The map from offsets to local coordinates, and the coefficients (terms, fields)."""
        if key not in self._fitted:
            unknowns, to_local, fitting = self.recovery.stencil(*key)
            values = self.values[unknowns]
            values[1:] -= values[0]
            if len(self._fitted) * len(fitting) * values.shape[1] > _KEPT:
                self._fitted.clear()
            self._fitted[key] = to_local, fitting @ values
        return self._fitted[key]
