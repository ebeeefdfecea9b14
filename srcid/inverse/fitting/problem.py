"""One frame's least squares for point sources, with the strengths solved for exactly.

For positions p with readings A(p), the strengths q minimise |q A - b|. What is left is a problem
in p alone (variable projection), and many sets of positions are worked on at once.
"""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from srcid.common.arrays import Floats
from srcid.inverse.chi_square import chance_bound
from srcid.model.noise import NoiseModel
from srcid.model.reading_map import without
from srcid.model.source_models import SourceModel

_DISCRETISATION = 3  # times (edge / size)^2: the mesh's relative error for a point source


@dataclass(eq=False)
class Fits:
    """Sets of `count` sources. Indexing with a number gives one set, without the first axis."""

    positions: Floats  # (sets, count, dim)
    strengths: Floats  # (sets, count)
    misfit: Floats  # (sets,): the sum of squares
    normal: Floats  # (sets, count dim, count dim): J^T J for the positions
    descent: Floats  # (sets, count dim): J^T times the residual
    inverse_gram: Floats  # (sets, count, count): the strengths' covariance for fixed positions
    coupling: Floats  # (sets, count, count dim): how the strengths follow the positions
    outward: Floats  # (sets, count, dim): the region's normal where it stopped a source, else 0

    def _arrays(self) -> list[Floats]:
        return [getattr(self, field.name) for field in fields(self)]

    def __getitem__(self, which: Any) -> "Fits":
        return Fits(*(array[which] for array in self._arrays()))

    def __setitem__(self, which: Any, other: "Fits") -> None:
        for array, new in zip(self._arrays(), other._arrays(), strict=True):
            array[which] = new

    def __add__(self, other: "Fits") -> "Fits":
        return Fits(*map(np.concatenate, zip(self._arrays(), other._arrays(), strict=True)))


@dataclass(frozen=True, eq=False)
class Problem:
    model: SourceModel
    readings: Floats  # whitened
    offset: Floats | None  # an unknown multiple of this is in the readings
    direction: int  # 1 or -1 if all strengths have one sign, else 0
    total: float | None
    noise: NoiseModel  # of this one frame
    robust_weights: Floats | None = None  # (m,): each residual is multiplied by its own

    @property
    def stated_sd(self) -> float | None:
        """The deviation of a whitened reading, if it is known."""
        return None if self.noise.scale is None else float(self.noise.scale[0])

    def weighted(self, values: Floats) -> Floats:
        """As they enter the sum of squares: weighted, and with the offset gone."""
        if self.robust_weights is None:
            return without(values, self.offset)
        offset = None if self.offset is None else self.offset * self.robust_weights
        return without(values * self.robust_weights, offset)

    @cached_property
    def data(self) -> Floats:
        """(m,): b."""
        return self.weighted(self.readings)

    @cached_property
    def table(self) -> Floats:
        """(candidates, m): A at each candidate."""
        return self.weighted(self.model.table)

    @property
    def dof(self) -> int:
        """The degrees of freedom of the readings."""
        return len(self.readings) - (self.offset is not None)

    def unknowns(self, count: int) -> int:
        """How many numbers `count` sources have; a given total fixes one."""
        fixed = self.total is not None and count > 0
        return count * (self.model.candidates.shape[1] + 1) - fixed

    @cached_property
    def discretisation(self) -> float:
        """How far off the mesh may leave a reading. Any mesh gets a constant right."""
        error = _DISCRETISATION * self.noise.discretisation_error * self.data.std()
        return float(max(error, 1e-7 * np.abs(self.data).max()))

    @cached_property
    def least_variance(self) -> float:
        """No fit can truly be closer than the stated noise and the discretisation allow."""
        return (self.stated_sd or 0) ** 2 + self.discretisation**2 + 1e-300

    def variance(self, misfit: float, count: int) -> float:
        """Of a whitened reading: misfit / (dof - unknowns), and at least `least_variance`."""
        return max(misfit / max(self.dof - self.unknowns(count), 1), self.least_variance)

    def explains(self, misfit: float, count: int) -> bool:
        """Whether noise and the mesh alone could leave this misfit after `count` sources."""
        return misfit <= chance_bound(self.dof - self.unknowns(count)) * self.least_variance

    def predicted(self, fit: Fits) -> Floats:
        """(m,): q A(p), whitened, for one set of sources."""
        return fit.strengths @ self.model.evaluate(fit.positions)[1][:, 0]

    def at(self, positions: Floats) -> Fits:
        """The best strengths at these positions (sets, count, dim), and the slopes from there.

        With D = q dA/dp, Kaufman's Jacobian J is D less its part in the span of A's rows.
        """
        sets, count, dim = positions.shape
        points, derivatives = self.model.evaluate(positions.reshape(-1, dim))
        points = points.reshape(positions.shape)
        derivatives = self.weighted(derivatives).reshape(sets, count, 1 + dim, len(self.data))
        values = derivatives[:, :, 0]
        strengths, inverse_gram = self._strengths(values)
        residual = self.data - (strengths[:, None] @ values)[:, 0]
        slopes = derivatives[:, :, 1:] * strengths[:, :, None, None]
        slopes = slopes.reshape(sets, count * dim, len(self.data))
        coupling = inverse_gram @ (values @ slopes.mT)
        slopes -= coupling.mT @ values
        outward = positions - points
        outward /= np.maximum(
            np.linalg.norm(outward, axis=2, keepdims=True), 1e-9 * self.model.size
        )
        return Fits(
            points,
            strengths,
            np.einsum("sm,sm->s", residual, residual),
            slopes @ slopes.mT,
            (slopes @ residual[:, :, None])[:, :, 0],
            inverse_gram,
            coupling,
            outward,
        )

    def _strengths(self, values: Floats) -> tuple[Floats, Floats]:
        """q = (A A^T)^-1 A b for A (sets, count, m), and that inverse, both held to `total`.

        A source of the wrong sign is set to 0, the worst first.
        """
        sets, count = values.shape[:2]
        gram, right = values @ values.mT, values @ self.data
        diagonal = np.einsum("sii->si", gram)
        # A tiny ridge keeps the matrix invertible when two sources coincide.
        diagonal += 1e-12 * diagonal + 1e-30 * diagonal.max(initial=0) + 1e-300
        active = np.ones((sets, count), bool)
        while True:
            both = active[:, :, None] & active[:, None]
            inverse = np.linalg.inv(np.where(both, gram, np.eye(count))) * both
            strengths = (inverse @ right[:, :, None])[:, :, 0]
            if self.total is not None and count:
                along = inverse.sum(axis=2)
                shares = along / along.sum(axis=1, keepdims=True)
                strengths += shares * (self.total - strengths.sum(axis=1, keepdims=True))
                inverse -= shares[:, :, None] * along[:, None]
            signed = strengths * self.direction
            wrong = np.flatnonzero((signed < 0).any(axis=1))
            if not len(wrong):
                return strengths, inverse
            active[wrong, signed[wrong].argmin(axis=1)] = False
