"""The whitened readings of a unit point source, and their derivatives by its position.

A source has c *components*: one for a monopole, and one for each axis for a dipole. A fit may have
several *samples* with the same positions. A source's strengths are then a row (samples x c,), and
the readings of all samples stand end to end, (samples x m,).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from srcid.common.arrays import Floats, Ints
from srcid.errors import InputError
from srcid.geometry.search import spread_out
from srcid.model.low_rank import fewer_rows
from srcid.model.noise import NoiseModel
from srcid.model.reading_map import basis_of, without
from srcid.model.uncertainty import Uncertainty

_GAP = 1e4  # between singular values: those below it are rounding
_FEW = 300  # candidates, times their components


class Term(NamedTuple):
    """An error of the whitened readings at size 1, with the covariance white I + rows^T rows.

    A row spans all samples: an error of the model is the same in each, and does not average down.
    """

    rows: Floats  # (k, samples x m)
    white: float = 0.0


class SourceModel(ABC):
    """What fits and bounds know of a source: its readings, and their derivatives."""

    candidates: Floats  # (candidates, dim): the positions that a search may try
    table: Floats  # (candidates, c, m): their readings
    unread_table: Floats  # the same, before `read`
    noise: NoiseModel  # which they are whitened by
    discrete = False  # whether a source must be at a candidate
    tissues: Ints | None = None  # of the candidates, if they are known
    is_ground = False
    has_a_base = False  # whether these are plain potentials on the ground
    is_insulated = False  # whether the body is known to lose nothing
    extent = 0.0  # of the sensors, if their places are known
    _guessed_error: float  # as a share of the readings' spread, where nothing is measured

    @abstractmethod
    def evaluate(self, points: Floats) -> tuple[Floats, Floats]:
        """The nearest allowed points, and (points, 1 + dim, c, m): readings, then derivatives."""

    def roughly(self, points: Floats) -> tuple[Floats, Floats]:
        """The same, quicker and less exact: enough for a search."""
        return self.evaluate(points)

    def unread(self, points: Floats, roughly: bool) -> tuple[Floats, Floats]:
        """What all models of one `family` have in common. `read` makes that the readings."""
        return (self.roughly if roughly else self.evaluate)(points)

    def read(self, unread: Floats) -> Floats:
        return unread

    @property
    def family(self) -> object:
        return self

    def for_bounds(self, points: Floats) -> Floats:
        """The readings and their derivatives, well enough for a bound, with no mesh's error."""
        return self._on_both_sides(lambda near: self.roughly(near)[1], points)

    def _on_both_sides(self, read: Callable[[Floats], Floats], points: Floats) -> Floats:
        """A source cell's centre is often a node, where the slopes differ on either side."""
        nudge = 1e-7 * self.size * np.array([1, -2, 3])[: points.shape[1]]
        return (read(points - nudge) + read(points + nudge)) / 2

    def mesh_errors(self, positions: Floats, strengths: Floats) -> Term:
        """How far off the mesh may leave the readings of these sources."""
        spread = self.readings_of(positions, strengths).var(axis=1).max()
        return self._no_errors(strengths)._replace(white=float(self._guessed_error**2 * spread))

    def body_terms(
        self, positions: Floats, strengths: Floats, stated: Uncertainty, names: Collection[str]
    ) -> dict[str, Term]:
        """Those of these terms that follow from the body's equation and its sensors' places."""
        if stated.needs_fields:
            raise InputError(
                "what an error in sigma or in the sensors does cannot be known without the "
                "folder's forward and mesh files. Put them back, or run the study again."
            )
        return {}

    @property
    def unbounded(self) -> "SourceModel | None":
        """The same body without the box that the search keeps to, if there is one."""
        return None

    def twins(self, point: Floats) -> Floats:
        """(count, dim): other places that a symmetry is known to give the same readings."""
        return np.empty((0, len(point)))

    @abstractmethod
    def cells_at(self, points: Floats) -> Ints:
        """The source cell that holds each point."""

    def by_sample(self, strengths: Floats) -> Floats:
        """(..., samples, c), from rows of strengths."""
        samples = strengths.shape[-1] // self.components
        return strengths.reshape(*strengths.shape[:-1], samples, self.components)

    def readings_of(self, positions: Floats, strengths: Floats) -> Floats:
        """(samples, m), of these sources together."""
        values = self.evaluate(positions)[1][:, 0]
        return np.einsum("ktc,kcm->tm", self.by_sample(strengths), values)

    def tangents(self, positions: Floats, strengths: Floats) -> Floats:
        """(k, m): what these sources can do to a sample, by other strengths or a small move."""
        derivatives, width = self.evaluate(positions)[1], self.table.shape[2]
        moments = self.by_sample(strengths)
        usual = np.linalg.eigh(moments.mT @ moments)[1][:, :, -1]  # the axis that each mostly has
        moves = np.einsum("kc,kdcm->kdm", usual, derivatives[:, 1:])
        return np.vstack([derivatives[:, 0].reshape(-1, width), moves.reshape(-1, width)])

    def _no_errors(self, strengths: Floats) -> Term:
        return Term(np.empty((0, strengths.shape[1] // self.components * self.table.shape[2])))

    @property
    def components(self) -> int:
        return int(self.table.shape[1])

    @cached_property
    def constant(self) -> Floats:
        """(m,): what the same amount in every reading adds."""
        return self.noise.whiten(np.ones(self.table.shape[2]))

    @cached_property
    def size(self) -> float:
        """The longest side of the region that may hold sources."""
        return float(np.ptp(self.candidates, axis=0).max()) or 1.0

    @cached_property
    def scanned(self) -> Ints:
        """The candidates that a scan for one source tries."""
        return np.arange(len(self.candidates))

    @cached_property
    def few(self) -> Ints:
        """Few enough candidates to try every pair."""
        return spread_out(self.candidates, _FEW // self.components)

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(self.candidates)

    @cached_property
    def span(self) -> Floats | None:
        """A basis of all that sources can give, if the readings plainly follow from fewer numbers.

        That is so of many differences between a few sensors. A sensor's error then lies in it too.
        """
        rows = self.table[self.few].reshape(-1, self.table.shape[2])
        _, values, modes = np.linalg.svd(rows, full_matrices=False)
        ranks = np.flatnonzero(values[:-1] > _GAP * values[1:]) + 1
        return modes[: ranks[0]] if len(ranks) and ranks[0] < 0.75 * min(rows.shape) else None

    @cached_property
    def spacing(self) -> float:
        """Of the candidates."""
        return float(np.median(self.tree.query(self.candidates[self.few[::8]], [2])[0]))

    @cached_property
    def spread(self) -> Floats:
        """The covariance of the Gaussian whose peak is as high as a uniform prior on the region."""
        offsets = self.candidates - self.candidates.mean(axis=0)
        spread = 12 / (2 * np.pi) * offsets.T @ offsets / len(offsets)
        return spread + (1e-6 * self.size) ** 2 * np.eye(len(spread))

    @cached_property
    def prior(self) -> Floats:
        """The precision of knowing only that a source is somewhere in the region.

        It is half that of `spread`, so that its 95% ellipse holds the region's corners too.
        """
        return np.linalg.inv(2 * self.spread)

    @cached_property
    def background(self) -> Floats:
        """Rows for weak sources all over the region, which together add 1 to each variance."""
        rows = self.table[self.few].reshape(-1, self.table.shape[2])
        rows = without(rows, basis_of(self.constant[None]))
        rows = rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300)
        return fewer_rows(rows) * np.sqrt(rows.shape[1] / len(rows))
