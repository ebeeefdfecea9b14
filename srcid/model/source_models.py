"""The whitened readings of a unit point source, and their derivatives by its position."""

import operator
from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from srcid.common.arrays import Bools, Floats, Ints
from srcid.errors import InputError
from srcid.geometry.cells import SourceCells
from srcid.geometry.search import spread_out
from srcid.model.fields import AdjointFields
from srcid.model.low_rank import fewer_rows
from srcid.model.reading_map import ReadingMap, basis_of, without
from srcid.model.uncertainty import Uncertainty

_FEW = 300
# Shares of what quadratic elements changed, taken as deviations of the error that is left. Halving
# the edges would leave a quarter of a linear element's error, and quadratic ones leave less than
# that. The change as a whole gets twice as much, so readings from linear elements fit too.
_LEFT, _WHOLE = 0.25, 0.5
_WORST = 8  # readings whose errors are kept apart; the others share one variance


class Errors(NamedTuple):
    """Errors of the whitened readings, with the covariance white I + rows^T rows."""

    rows: Floats  # (k, m)
    white: float = 0.0
    gain: float = 0.0  # the variance of a factor on the whole signal, which `rows` leave out
    with_gain: Floats | float = 0.0  # (m,): the covariance of that factor with the other errors
    aimed: float = 0.0  # the variance to allow along any one pattern, such as a source's own

    def joined(self, other: "Errors") -> "Errors":
        sums = map(operator.add, self[1:], other[1:])
        return Errors(np.vstack([self.rows, other.rows]), *sums)


class SourceModel(ABC):
    """What fits and bounds know of a source: its readings, and their derivatives."""

    candidates: Floats  # (candidates, dim): the positions that scans try
    table: Floats  # (candidates, m): their readings
    constant: Floats  # (m,): what the same amount in every reading adds
    discrete = False  # whether a source must be at a candidate
    _guessed_error: float  # as a share of the readings' spread, where nothing is measured

    @abstractmethod
    def evaluate(self, points: Floats) -> tuple[Floats, Floats]:
        """The nearest allowed points, and (points, 1 + dim, m): readings, then derivatives."""

    def roughly(self, points: Floats) -> tuple[Floats, Floats]:
        """The same, quicker and less exact: enough for a search."""
        return self.evaluate(points)

    def mesh_errors(self, positions: Floats, strengths: Floats) -> Errors:
        """How far off the mesh may leave the readings of these sources."""
        spread = (strengths @ self.evaluate(positions)[1][:, 0]).var()
        return Errors(self.table[:0], float(self._guessed_error**2 * spread))

    def stated_errors(self, positions: Floats, strengths: Floats, stated: Uncertainty) -> Errors:
        """How far off an uncertain sigma and uncertain sensors may leave them."""
        if stated.needs_fields:
            raise InputError(
                "what an error in sigma or in the sensors does cannot be known without the "
                "folder's forward and mesh files. Put them back, or run the study again."
            )
        return Errors(self.table[:0])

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

    def __init__(
        self, fields: AdjointFields, reading_map: ReadingMap, guessed_error: float = 0.0
    ) -> None:
        self.fields, self._reading_map, self._guessed_error = fields, reading_map, guessed_error
        self.candidates, potentials = fields.candidates
        self.table = self.read(potentials)
        self.constant = reading_map.noise.whiten(np.ones(len(reading_map.sensor)))

    def evaluate(self, points: Floats) -> tuple[Floats, Floats]:
        if not (self.fields.refined and len(points)):
            return self.roughly(points)
        place = self.fields.locate(points)
        return place.points, self.read(self.fields.refined.smooth.evaluate(place))

    def roughly(self, points: Floats) -> tuple[Floats, Floats]:
        points, potentials = self.fields.of_points(points)
        return points, self.read(potentials)

    def mesh_errors(self, positions: Floats, strengths: Floats) -> Errors:
        if not (self.fields.refined and len(positions)):
            return super().mesh_errors(positions, strengths)
        refined, place = self.fields.refined, self.fields.locate(positions)
        at_points, at_edges = refined.changes(place)
        change, at_edges = strengths @ at_points, _LEFT / np.sqrt(at_edges.shape[1]) * at_edges
        within_cells = np.hstack([at_edges, refined.smooth.disagreement(place)])
        patterns = np.vstack([_WHOLE * change, *(within_cells * strengths[:, None, None])])
        # Each sensor has an error of its own too, from the cells around it. A constant is not that.
        own = _LEFT * (change - np.median(change))
        worst = np.argsort(-np.abs(own))[: min(_WORST, len(own) // 4)]
        apart = np.zeros((len(worst), len(own)))
        apart[np.arange(len(worst)), worst], own[worst] = own[worst], 0
        rows = self.read(np.vstack([patterns, apart]))
        return Errors(rows, float(np.square(self.read(own)).mean()))

    def stated_errors(self, positions: Floats, strengths: Floats, stated: Uncertainty) -> Errors:
        if not (refined := self.fields.refined):
            return super().stated_errors(positions, strengths, stated)
        if not (stated.needs_fields and len(positions)):
            return Errors(self.table[:0])
        potential, parts = refined.sensitivity.potential(positions, strengths), []
        if stated.of_sigma:
            parts.append(refined.sensitivity.errors_by_sigma(potential, refined.modes(stated)))
        if stated.sensors:
            slopes = np.linalg.norm(refined.sensitivity.to_sensors(potential), axis=1)
            parts.append(np.diag(stated.sensors * slopes))
        rows = self.read(np.vstack(parts))
        # An error that only scales the signal says nothing of the places. Left among the others, it
        # could stand in for the sources themselves (Peelle's puzzle), so the strengths take it up.
        readings = strengths @ self.roughly(positions)[1][:, 0]
        pattern = without(readings, basis_of(self.constant[None]))
        gains = rows @ pattern / (pattern @ pattern or 1)
        rows = rows - np.outer(gains, readings)
        return Errors(fewer_rows(rows), gain=float(gains @ gains), with_gain=gains @ rows)

    def cells_at(self, points: Floats) -> Ints:
        return self.fields.owner[self.fields.region.locate(points).cells]

    def read(self, potentials: Floats) -> Floats:
        """The whitened readings that these potentials at the sensors give."""
        return self._reading_map.noise.whiten(self._reading_map.select(potentials))


class TableModel(SourceModel):
    """Known at the given positions only. Slopes between them guide search and error bars."""

    discrete = True

    def __init__(
        self,
        K: Floats,
        cells: SourceCells,
        visible: Bools,
        reading_map: ReadingMap,
        guessed_error: float,
    ) -> None:
        self._cells, self._guessed_error = np.flatnonzero(visible), guessed_error
        self.candidates = cells.centres[visible]
        self.table = reading_map.unweighted((K / np.sqrt(cells.volumes)).T[visible])
        self.constant = reading_map.noise.whiten(np.ones(len(K)))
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
