"""The least squares for point sources, with the strengths solved for exactly.

For positions p with readings A(p), the strengths q minimise |q A - b|. What is left is a problem
in p alone (variable projection). Many sets of positions, of many problems, are worked on at once.

A problem is of one frame, or of a few samples that share their sources' positions. Its readings are
then those of all samples end to end, and a source has `width` strengths: samples x components.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.fit.strengths import best_strengths
from srcid.model.low_rank import LowRank
from srcid.model.reading_map import basis_of, without
from srcid.model.source_models import SourceModel

_CLOSEST = 1e-7  # of the readings' spread: normal equations keep half of the digits
_ROUNDING = 1e-14  # of the largest reading
_AS_ONE_MATRIX = 150  # readings: for so few, one product is quicker than the steps it stands for


@dataclass(eq=False)
class Fits:
    """Sets of `count` sources. Indexing with a number gives one set, without the first axis."""

    positions: Floats  # (sets, count, dim)
    strengths: Floats  # (sets, count, width)
    misfit: Floats  # (sets,): the sum of squares
    normal: Floats  # (sets, count dim, count dim): J^T J for the positions
    descent: Floats  # (sets, count dim): J^T times the residual
    outward: Floats  # (sets, count, dim): the region's normal where it stopped a source, else 0

    @property
    def sizes(self) -> Floats:
        """(sets, count): the length of each source's strengths."""
        return np.linalg.norm(self.strengths, axis=-1)

    @property
    def pressed(self) -> Floats:
        """`outward`, for the sources that the misfit would push further out."""
        pushed = (self.outward * self.descent.reshape(self.outward.shape)).sum(axis=-1) > 0
        return self.outward * pushed[..., None]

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
    """The errors have the covariance C = variance I + shared. Its misfits are chi-squares."""

    model: SourceModel
    readings: Floats  # (samples x m,), whitened by their own noise
    constants: Floats  # (k, m): an unknown multiple of each is in each sample
    direction: int = 0  # 1 or -1 if all strengths have one sign
    total: Floats | None = None  # (samples,): the sum of the strengths
    stated_sd: float | None = None  # of a whitened reading
    filled: Floats | None = None  # rows, as in a `Term`, for what was put in place of gaps
    faults: tuple[int, ...] = ()  # the channels that are left out
    floor: float = 0.0  # the least white variance to put down to the mesh
    variance: float = 1.0
    shared: LowRank | None = None

    @property
    def samples(self) -> int:
        return len(self.readings) // self.constants.shape[1]

    @property
    def width(self) -> int:
        return self.samples * self.model.components

    @property
    def has_net_total(self) -> bool:
        """Whether the strengths must sum to something other than 0."""
        return self.total is not None and bool(self.total.any())

    def spikes(self, channels: Sequence[int] | Ints) -> Floats:
        """(channels, m): a fault in each alone, whitened and of length 1."""
        alone = np.reshape(channels, (-1, 1)) == np.arange(self.constants.shape[1])
        spikes = self.model.noise.whiten(1.0 * alone)
        return spikes / np.linalg.norm(spikes, axis=1, keepdims=True)

    @cached_property
    def free(self) -> Floats:
        """(k, m): the patterns that may be in a sample in any amount."""
        return (
            np.vstack([self.constants, self.spikes(self.faults)]) if self.faults else self.constants
        )

    def in_each_sample(self, rows: Floats) -> Floats:
        """(..., samples x k, samples x m): rows (..., k, m) in one sample, and 0 in the rest."""
        return rows if self.samples == 1 else np.kron(np.eye(self.samples), rows)

    def less(self, values: Floats, patterns: Floats) -> Floats:
        """Without their part along these patterns (k, m), in each sample."""
        return without(values.reshape(self.samples, -1), basis_of(patterns)).ravel()

    def whitened(self, values: Floats) -> Floats:
        values = self.shared.power(values, self.variance, -0.5) if self.shared else values
        return values / self.variance**0.5

    def coloured(self, values: Floats) -> Floats:
        values = self.shared.power(values, self.variance, 0.5) if self.shared else values
        return values * self.variance**0.5

    @cached_property
    def _unseen(self) -> Floats:
        return basis_of(self.whitened(self.in_each_sample(self.free)))

    def weighted(self, values: Floats) -> Floats:
        """As they enter the sum of squares: whitened by C, and with the free patterns gone."""
        if len(self.readings) > _AS_ONE_MATRIX:
            return without(self.whitened(values), self._unseen)
        return (values.reshape(-1, len(self.readings)) @ self._weighting).reshape(values.shape)

    @cached_property
    def _weighting(self) -> Floats:
        return without(self.whitened(np.eye(len(self.readings))), self._unseen)

    @cached_property
    def data(self) -> Floats:
        """b."""
        return self.weighted(self.signal)

    @property
    def for_scans(self) -> "Problem":
        """Not cached: a problem that held itself would keep its fields until Python collects it."""
        return self if self.samples == 1 else self._of_one_sample

    @cached_property
    def _of_one_sample(self) -> "Problem":
        """Under the errors of all together: cheap, and near enough for a start."""
        m = self.constants.shape[1]
        shared = self.shared and LowRank.of_rows(self.shared.rows.reshape(-1, m))
        return replace(self, readings=self.readings[:m], shared=shared)

    @cached_property
    def signal(self) -> Floats:
        """The readings, less what the free patterns explain."""
        left = self.less(self.readings, self.free)
        return left * (np.abs(left).max() > _ROUNDING * np.abs(self.readings).max())

    @cached_property
    def yardsticks(self) -> list[tuple[Floats, float, float]]:
        """Off the free patterns, and off a constant too: a basis of those, and two sums of squares.

        They are those of the average sample, and of a typical unit source.
        """
        model, found = self.model, []
        for flat in self.free, np.vstack([self.free, model.constant[None][: self.has_level]]):
            basis, signal = basis_of(flat), self.less(self.signal, flat)
            usual = np.square(without(model.table[model.few[::8]], basis)).sum(axis=(1, 2))
            found.append((basis, float(signal @ signal) / self.samples, float(np.median(usual))))
        return found

    @cached_property
    def spread(self) -> float:
        """The RMS of the signal, less any constant unless that is all. Shares are of this."""
        (_, whole, _), (_, pattern, _) = self.yardsticks
        square = pattern if pattern > _ROUNDING**2 * whole else whole
        return float(np.sqrt(square * self.samples / max(self.dof, 1)))

    def under(self, variance: float, shared: LowRank | None) -> "Problem":
        """With another covariance. It keeps what it has cached that does not depend on that."""
        other = replace(self, variance=variance, shared=shared)
        kept = "free", "signal", "yardsticks", "spread", "has_level", "rounding"
        other.__dict__.update({name: getattr(self, name) for name in kept})
        return other

    @cached_property
    def has_level(self) -> bool:
        """Whether a constant in the readings is seen at all."""
        ones = self.model.constant
        return bool(
            np.linalg.norm(without(ones, basis_of(self.free))) > 1e-6 * np.linalg.norm(ones)
        )

    @property
    def dof(self) -> int:
        """The degrees of freedom of the readings."""
        return len(self.readings) - self.samples * len(self.free)

    def unknowns(self, count: int) -> int:
        """How many numbers `count` sources have; a given total fixes one in each sample."""
        fixed = self.samples * (self.total is not None and count > 0)
        return count * (self.model.candidates.shape[1] + self.width) - fixed

    @cached_property
    def rounding(self) -> float:
        """No fit can truly leave less than this variance."""
        return (
            float(_CLOSEST * self.spread + _ROUNDING * np.abs(self.readings).max()) ** 2 or 1e-200
        )

    def predicted(self, fit: Fits) -> Floats:
        """q A(p), whitened, for one set of sources."""
        return self.model.readings_of(fit.positions, fit.strengths).ravel()

    def jacobian(self, fit: Fits) -> Floats:
        """The readings' derivatives by each strength, and then by each coordinate, for one set."""
        derivatives = self.model.evaluate(fit.positions)[1][None]
        return np.vstack(
            [self._values(derivatives)[0], self._slopes(derivatives, fit.strengths[None])[0]]
        )

    def at(self, positions: Floats, roughly: bool = False) -> Fits:
        """The best strengths at these positions (sets, count, dim), and the slopes from there."""
        return fits_at([self], np.zeros(len(positions), int), positions, roughly)

    def _values(self, derivatives: Floats) -> Floats:
        """A, for what the model gives of each set, (sets, count, 1 + dim, c, m)."""
        sets, count = derivatives.shape[:2]
        values = self.in_each_sample(derivatives[:, :, 0])
        return values.reshape(sets, count * self.width, len(self.readings))

    def _slopes(self, derivatives: Floats, strengths: Floats) -> Floats:
        """D = q dA/dp, (sets, count dim, readings)."""
        slopes = self.model.by_sample(strengths)[:, :, None] @ derivatives[:, :, 1:]
        sets, count, dim = slopes.shape[:3]
        return slopes.reshape(sets, count * dim, len(self.readings))

    @property
    def kind(self) -> tuple[object, ...]:
        """Problems of one kind can be worked on together."""
        return self.model.family, self.width, self.direction, self.total is None


def fits_at(problems: Sequence[Problem], owner: Ints, positions: Floats, roughly: bool) -> Fits:
    """Set i is of `problems[owner[i]]`. The owners rise, and are of one `kind`.

    Kaufman's Jacobian J is D less its part in the span of A's rows.
    """
    first, (sets, count, dim) = problems[0], positions.shape
    flat = positions.reshape(-1, dim)
    points, unread = first.model.unread(flat, roughly) if count else (flat, flat)
    points, widest = points.reshape(positions.shape), max(len(each.readings) for each in problems)
    values, slopes = (np.zeros((sets, count * rows, widest)) for rows in (first.width, dim))
    data, parts = np.zeros((sets, widest)), []
    totals = None if first.total is None else np.empty((sets, first.samples))
    ends = np.searchsorted(owner, np.arange(len(problems) + 1))
    for number in np.flatnonzero(np.diff(ends)).tolist():
        problem, own = problems[number], slice(ends[number], ends[number + 1])
        width = len(problem.readings)
        data[own, :width] = problem.data
        if totals is not None:
            totals[own] = problem.total
        if count:
            derivatives = problem.model.read(unread[own.start * count : own.stop * count])
            derivatives = derivatives.reshape(-1, count, *derivatives.shape[1:])
            values[own, :, :width] = problem.weighted(problem._values(derivatives))
            parts.append((problem, own, width, derivatives))
    right = (values @ data[:, :, None])[:, :, 0]
    strengths, inverse_gram = best_strengths(values @ values.mT, right, first.direction, totals)
    residual = data - (strengths[:, None] @ values)[:, 0]
    strengths = strengths.reshape(sets, count, first.width)
    for problem, own, width, derivatives in parts:
        slopes[own, :, :width] = problem.weighted(problem._slopes(derivatives, strengths[own]))
    slopes -= (inverse_gram @ (values @ slopes.mT)).mT @ values
    outward = positions - points
    outward /= np.maximum(np.linalg.norm(outward, axis=2, keepdims=True), 1e-9 * first.model.size)
    misfit, descent = np.einsum("sm,sm->s", residual, residual), slopes @ residual[:, :, None]
    return Fits(points, strengths, misfit, slopes @ slopes.mT, descent[:, :, 0], outward)
