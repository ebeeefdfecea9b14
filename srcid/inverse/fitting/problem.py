"""One frame's least squares for point sources, with the strengths solved for exactly.

For positions p with readings A(p), the strengths q minimise |q A - b|. What is left is a problem
in p alone (variable projection), and many sets of positions are worked on at once.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from srcid.common.arrays import Floats
from srcid.model.low_rank import LowRank
from srcid.model.reading_map import basis_of, without
from srcid.model.source_models import Errors, SourceModel

_CLOSEST = 1e-7  # of the readings' spread: normal equations keep half of the digits
_ROUNDING = 1e-14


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
    """The errors have the covariance C = variance diag(robust_weights)^-2 + rows^T rows.

    Its misfits are chi-squares under C.
    """

    model: SourceModel
    readings: Floats  # (m,), whitened by their own sd
    free: Floats  # (k, m): an unknown multiple of each is in the readings, such as a constant
    direction: int  # 1 or -1 if all strengths have one sign, else 0
    total: float | None
    stated_sd: float | None  # of a whitened reading
    variance: float = 1.0
    errors: Errors | None = None  # of the model; their white part is in `variance`
    robust_weights: Floats | None = None  # (m,)

    @cached_property
    def shared(self) -> LowRank:
        """The errors that readings have in common, weighted as the readings are."""
        rows = self.free[:0] if self.errors is None else self.errors.rows
        return LowRank.of_rows(self._reweighted(rows))

    def _reweighted(self, values: Floats) -> Floats:
        return values if self.robust_weights is None else values * self.robust_weights

    def _whitened(self, values: Floats) -> Floats:
        return self.shared.power(self._reweighted(values), self.variance, -0.5) / self.variance**0.5

    @cached_property
    def _unseen(self) -> Floats:
        return basis_of(self._whitened(self.free))

    def weighted(self, values: Floats) -> Floats:
        """As they enter the sum of squares: whitened by C, and with the free patterns gone."""
        return without(self._whitened(values), self._unseen)

    def under(self, variance: float) -> "Problem":
        """With another variance."""
        other = replace(self, variance=variance)
        other.__dict__["shared"] = self.shared  # its cache
        return other

    @cached_property
    def data(self) -> Floats:
        """(m,): b."""
        return self.weighted(self.readings)

    @cached_property
    def table(self) -> Floats:
        """(candidates, m): A at each candidate."""
        return self.weighted(self.model.table)

    @cached_property
    def signal(self) -> Floats:
        """(m,): the readings, less what the free patterns explain."""
        left = without(self.readings, basis_of(self.free))
        return left * (np.abs(left).max() > _ROUNDING * np.abs(self.readings).max())

    @property
    def dof(self) -> int:
        """The degrees of freedom of the readings."""
        return len(self.readings) - len(self.free)

    def unknowns(self, count: int) -> int:
        """How many numbers `count` sources have; a given total fixes one."""
        fixed = self.total is not None and count > 0
        return count * (self.model.candidates.shape[1] + 1) - fixed

    @cached_property
    def least_variance(self) -> float:
        """No fit can truly be closer than the stated noise, the model and rounding allow."""
        rounding = _CLOSEST * self.signal.std() + _ROUNDING * np.abs(self.readings).max()
        white = self.errors.white if self.errors else 0
        return float((self.stated_sd or 0) ** 2 + white + rounding**2) or 1.0

    def predicted(self, fit: Fits) -> Floats:
        """(m,): q A(p), whitened, for one set of sources."""
        return fit.strengths @ self.model.evaluate(fit.positions)[1][:, 0]

    def residual(self, fit: Fits) -> Floats:
        """(m,): what neither the sources nor the free patterns explain."""
        left = self.readings - self.predicted(fit)
        if not len(self.free):
            return left
        amounts = np.linalg.lstsq(self._whitened(self.free).T, self._whitened(left))[0]
        return left - amounts @ self.free

    def own_errors(self, residual: Floats) -> tuple[Floats, Floats]:
        """Each reading's own part of a residual, and the share of its noise that shows in that."""
        own = self.shared.power(self._reweighted(residual), self.variance, -1)
        own = own if self.robust_weights is None else own / self.robust_weights
        return own, np.sqrt(np.maximum(self.shared.diagonal(self.variance, -1), 1e-12))

    def jacobian(self, fit: Fits) -> tuple[Floats, Floats]:
        """A, (count, m), and J, (count dim, m), for one set of sources; see `at`."""
        derivatives = self.weighted(self.model.evaluate(fit.positions)[1])
        slopes = (derivatives[:, 1:] * fit.strengths[:, None, None]).reshape(-1, len(self.data))
        return derivatives[:, 0], slopes - fit.coupling.T @ derivatives[:, 0]

    def at(self, positions: Floats, roughly: bool = False) -> Fits:
        """The best strengths at these positions (sets, count, dim), and the slopes from there.

        With D = q dA/dp, Kaufman's Jacobian J is D less its part in the span of A's rows.
        """
        sets, count, dim = positions.shape
        evaluate = self.model.roughly if roughly else self.model.evaluate
        points, derivatives = evaluate(positions.reshape(-1, dim))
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
