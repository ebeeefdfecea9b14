"""The whitened readings of a unit point source, and their derivatives by its position."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from srcid.common.arrays import Bools, Floats, Ints
from srcid.geometry.cells import SourceCells
from srcid.geometry.search import spread_out
from srcid.model.fields import AdjointFields
from srcid.model.reading_map import ReadingMap

_FEW = 300


class SourceModel(ABC):
    """What fits and bounds know of a source: its readings, and their derivatives."""

    candidates: Floats  # (candidates, dim): the positions that scans try
    table: Floats  # (candidates, m): their readings
    discrete = False  # whether a source must be at a candidate

    @abstractmethod
    def evaluate(self, points: Floats) -> tuple[Floats, Floats]:
        """The nearest allowed points, and (points, 1 + dim, m): readings, then derivatives."""

    @abstractmethod
    def cells_at(self, points: Floats) -> Ints:
        """The source cell that holds each point."""

    @cached_property
    def size(self) -> float:
        """The longest side of the region that may hold sources."""
        return float(np.ptp(self.candidates, axis=0).max()) or 1.0

    @cached_property
    def few(self) -> Ints:
        """Few enough candidates to try every pair."""
        return spread_out(self.candidates, _FEW)

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(self.candidates)

    @cached_property
    def prior(self) -> Floats:
        """The precision of knowing only that a source is somewhere in the region."""
        offsets = self.candidates - self.candidates.mean(axis=0)
        spread = 4 * offsets.T @ offsets / len(offsets)
        return np.linalg.inv(spread + (1e-6 * self.size) ** 2 * np.eye(len(spread)))


class FieldModel(SourceModel):
    """From the adjoint fields g: a unit source at p reads g(p), and its slopes are grad g(p)."""

    def __init__(self, fields: AdjointFields, reading_map: ReadingMap) -> None:
        self.fields, self._reading_map = fields, reading_map
        self.candidates, potentials = fields.candidates
        self.table = self._read(potentials)

    def evaluate(self, points: Floats) -> tuple[Floats, Floats]:
        points, potentials = self.fields.of_points(points)
        return points, self._read(potentials)

    def cells_at(self, points: Floats) -> Ints:
        return self.fields.owner[self.fields.region.locate(points).cells]

    def _read(self, potentials: Floats) -> Floats:
        return self._reading_map.noise.whiten(self._reading_map.select(potentials))


class TableModel(SourceModel):
    """Known at the given positions only. Slopes between them guide search and error bars."""

    discrete = True

    def __init__(
        self, K: Floats, cells: SourceCells, visible: Bools, reading_map: ReadingMap
    ) -> None:
        self._cells = np.flatnonzero(visible)
        self.candidates = cells.centres[visible]
        self.table = reading_map.unweighted((K / np.sqrt(cells.volumes)).T[visible])
        count, dim = self.candidates.shape
        ranks = np.arange(1, min(3**dim, count) + 1)
        distances, self._near = self.tree.query(self.candidates, ranks)
        self.pitch = distances[:, min(1, count - 1)]  # to the nearest other position

    def evaluate(self, points: Floats) -> tuple[Floats, Floats]:
        distances, nearest = self.tree.query(points)
        near, centres = self._near[nearest], self.candidates[nearest]
        fitting = np.linalg.pinv(self.candidates[near] - centres[:, None], rcond=1e-6)
        slopes = fitting @ (self.table[near] - self.table[nearest, None])
        reach = np.minimum(1, self.pitch[nearest] / np.maximum(distances, 1e-300))
        offsets = (points - centres) * reach[:, None]
        values = self.table[nearest, None] + offsets[:, None] @ slopes
        return centres + offsets, np.concatenate([values, slopes], axis=1)

    def cells_at(self, points: Floats) -> Ints:
        return self._cells[self.tree.query(points)[1]]
