"""The least squares for point sources, with the strengths solved for exactly.

For positions p with readings A(p), the strengths q minimise |q A - b|. What is left is a problem
in p alone (variable projection), and many sets of positions are worked on at once.

A problem is of one frame, or of a few samples that share their sources' positions. Its readings are
then those of all samples end to end, and a source has `width` strengths: samples x components.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from srcid.common.arrays import Floats
from srcid.inverse.fitting.strengths import best_strengths
from srcid.model.low_rank import LowRank, fewer_rows
from srcid.model.reading_map import basis_of, without
from srcid.model.source_models import Errors, SourceModel

_CLOSEST = 1e-7  # of the readings' spread: normal equations keep half of the digits
_ROUNDING = 1e-14  # of the largest reading
_AS_ONE_MATRIX = 100  # readings: for so few, one product is quicker than the steps it stands for


@dataclass(eq=False)
class Fits:
    """Sets of `count` sources. Indexing with a number gives one set, without the first axis."""

    positions: Floats  # (sets, count, dim)
    strengths: Floats  # (sets, count, width)
    misfit: Floats  # (sets,): the sum of squares
    normal: Floats  # (sets, count dim, count dim): J^T J for the positions
    descent: Floats  # (sets, count dim): J^T times the residual
    inverse_gram: Floats  # (sets, count width, count width): their covariance for fixed positions
    coupling: Floats  # (sets, count width, count dim): how the strengths follow the positions
    outward: Floats  # (sets, count, dim): the region's normal where it stopped a source, else 0

    @property
    def sizes(self) -> Floats:
        """(sets, count): the length of each source's strengths."""
        return np.linalg.norm(self.strengths, axis=-1)

    def _arrays(self) -> Iterable[Floats]:
        return vars(self).values()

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
    readings: Floats  # (samples x m,), whitened by their own noise
    free: Floats  # (k, m): an unknown multiple of each is in each sample, such as a constant
    direction: int  # 1 or -1 if all strengths have one sign, else 0
    total: Floats | None  # (samples,): the sum of the strengths
    stated_sd: float | None  # of a whitened reading
    variance: float = 1.0
    errors: Errors | None = None  # of the model; their white part is in `variance`
    robust_weights: Floats | None = None  # like the readings
    filled: Floats | None = None  # rows, as in `Errors`, for what was put in place of gaps

    @property
    def samples(self) -> int:
        return len(self.readings) // self.free.shape[1]

    @property
    def width(self) -> int:
        return self.samples * self.model.components

    @property
    def has_net_total(self) -> bool:
        """Whether the strengths must sum to something other than 0."""
        return self.total is not None and bool(self.total.any())

    def in_each_sample(self, rows: Floats) -> Floats:
        """(..., samples x k, samples x m): rows (..., k, m) in one sample, and 0 in the rest."""
        return rows if self.samples == 1 else np.kron(np.eye(self.samples), rows)

    def less(self, values: Floats, patterns: Floats) -> Floats:
        """Without their part along these patterns (k, m), in each sample."""
        return without(values.reshape(self.samples, -1), basis_of(patterns)).ravel()

    @cached_property
    def shared(self) -> LowRank:
        """The errors that readings have in common, weighted as the readings are."""
        rows = self.readings[None][:0] if self.errors is None else self.errors.rows
        return LowRank.of_rows(self._reweighted(rows))

    def _reweighted(self, values: Floats) -> Floats:
        return values if self.robust_weights is None else values * self.robust_weights

    def _whitened(self, values: Floats) -> Floats:
        return self.shared.power(self._reweighted(values), self.variance, -0.5) / self.variance**0.5

    @cached_property
    def _unseen(self) -> Floats:
        return basis_of(self._whitened(self.in_each_sample(self.free)))

    def weighted(self, values: Floats) -> Floats:
        """As they enter the sum of squares: whitened by C, and with the free patterns gone."""
        if len(self.readings) > _AS_ONE_MATRIX:
            return without(self._whitened(values), self._unseen)
        return (values.reshape(-1, len(self.readings)) @ self._weighting).reshape(values.shape)

    @cached_property
    def _weighting(self) -> Floats:
        return without(self._whitened(np.eye(len(self.readings))), self._unseen)

    def under(self, variance: float) -> "Problem":
        """With another variance."""
        other = replace(self, variance=variance)
        for name in ("shared", "signal", "least_variance"):  # what it has cached that still holds
            other.__dict__[name] = getattr(self, name)
        return other

    @cached_property
    def data(self) -> Floats:
        """b."""
        return self.weighted(self.readings)

    @property
    def for_scans(self) -> "Problem":
        """Not cached: a problem that held itself would keep its fields until Python collects it."""
        return self if self.samples == 1 else self._of_one_sample

    @cached_property
    def _of_one_sample(self) -> "Problem":
        """Under the errors of all together: cheap, and near enough for a start."""
        m, errors, weights = self.free.shape[1], self.errors, self.robust_weights
        errors = errors and Errors(fewer_rows(errors.rows.reshape(-1, m)))
        weights = None if weights is None else weights.reshape(-1, m).min(axis=0)
        return replace(self, readings=self.readings[:m], errors=errors, robust_weights=weights)

    @cached_property
    def table(self) -> Floats:
        """(candidates, components, m): A at each of those that are scanned."""
        return self.for_scans.weighted(self.model.table[self.model.scanned])

    @cached_property
    def signal(self) -> Floats:
        """The readings, less what the free patterns explain."""
        left = self.less(self.readings, self.free)
        return left * (np.abs(left).max() > _ROUNDING * np.abs(self.readings).max())

    @property
    def dof(self) -> int:
        """The degrees of freedom of the readings."""
        return len(self.readings) - self.samples * len(self.free)

    def unknowns(self, count: int) -> int:
        """How many numbers `count` sources have; a given total fixes one in each sample."""
        fixed = self.samples * (self.total is not None and count > 0)
        return count * (self.model.candidates.shape[1] + self.width) - fixed

    @cached_property
    def least_variance(self) -> float:
        """No fit can truly be closer than the stated noise, the model and rounding allow."""
        rounding = _CLOSEST * self.signal.std() + _ROUNDING * np.abs(self.readings).max()
        white = self.errors.white if self.errors else 0
        return float((self.stated_sd or 0) ** 2 + white + rounding**2) or 1.0

    def noise_in(self, variance: float) -> float:
        """A white variance without the model's error, which a misplaced source can make huge."""
        if self.errors is None or self.model.discrete:  # A matrix's error is only a guess.
            return variance
        return max(variance - self.errors.white, (self.stated_sd or 0) ** 2)

    def predicted(self, fit: Fits) -> Floats:
        """q A(p), whitened, for one set of sources."""
        return self.model.readings_of(fit.positions, fit.strengths).ravel()

    def residual(self, fit: Fits) -> Floats:
        """What neither the sources nor the free patterns explain."""
        left, free = self.readings - self.predicted(fit), self.in_each_sample(self.free)
        if not len(free):
            return left
        return left - np.linalg.lstsq(self._whitened(free).T, self._whitened(left))[0] @ free

    def own_errors(self, residual: Floats) -> tuple[Floats, Floats]:
        """Each reading's own part of a residual, and the share of its noise that shows in that."""
        own = self.shared.power(self._reweighted(residual), self.variance, -1)
        own = own if self.robust_weights is None else own / self.robust_weights
        return own, np.sqrt(np.maximum(self.shared.diagonal(self.variance, -1), 1e-12))

    def jacobian(self, fit: Fits) -> tuple[Floats, Floats]:
        """A, with a row for each strength, and J, for one set of sources; see `at`."""
        derivatives = self.model.evaluate(fit.positions)[1][None]
        values, slopes = self._values(derivatives), self._slopes(derivatives, fit.strengths[None])
        return values[0], slopes[0] - fit.coupling.T @ values[0]

    def at(self, positions: Floats, roughly: bool = False) -> Fits:
        """The best strengths at these positions (sets, count, dim), and the slopes from there.

        With D = q dA/dp, Kaufman's Jacobian J is D less its part in the span of A's rows.
        """
        sets, count, dim = positions.shape
        evaluate = self.model.roughly if roughly else self.model.evaluate
        points, derivatives = evaluate(positions.reshape(-1, dim))
        points = points.reshape(positions.shape)
        derivatives = derivatives.reshape(sets, count, *derivatives.shape[1:])
        values = self._values(derivatives)
        strengths, inverse_gram = best_strengths(
            values @ values.mT, values @ self.data, self.direction, self.total
        )
        residual = self.data - (strengths[:, None] @ values)[:, 0]
        strengths = strengths.reshape(sets, count, self.width)
        slopes = self._slopes(derivatives, strengths)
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

    def _values(self, derivatives: Floats) -> Floats:
        """A, for what the model gives of each set, (sets, count, 1 + dim, c, m)."""
        sets, count = derivatives.shape[:2]
        values = self.in_each_sample(derivatives[:, :, 0])
        return self.weighted(values.reshape(sets, count * self.width, len(self.readings)))

    def _slopes(self, derivatives: Floats, strengths: Floats) -> Floats:
        """D, (sets, count dim, readings)."""
        slopes = self.model.by_sample(strengths)[:, :, None] @ derivatives[:, :, 1:]
        sets, count, dim = slopes.shape[:3]
        return self.weighted(slopes.reshape(sets, count * dim, len(self.readings)))
