"""Sources anywhere in a mesh, from the adjoint fields g.

A monopole at p reads g(p), and a dipole of moment q reads q . grad g(p).
"""

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.geometry.search import Located
from srcid.geometry.sensor_layout import lie_on_a_line, turned_about, without_far_bases
from srcid.model.fields import AdjointFields
from srcid.model.low_rank import fewer_rows
from srcid.model.quadratic import LEFT
from srcid.model.reading_map import ReadingMap, basis_of, without
from srcid.model.source_models import Errors, SourceModel
from srcid.model.uncertainty import Uncertainty

# Of what quadratic elements changed, the change as a whole gets this deviation, so that readings
# from linear elements fit too.
_WHOLE = 2 * LEFT
_WORST = 8  # readings whose errors are kept apart; the others share one variance
_REMEMBERED = 16  # sets of places


class FieldModel(SourceModel):
    def __init__(
        self,
        fields: AdjointFields,
        reading_map: ReadingMap,
        dipoles: bool,
        guessed_error: float = 0.0,
    ) -> None:
        self.fields, self._reading_map, self._guessed_error = fields, reading_map, guessed_error
        self.noise, self._order = reading_map.noise, int(dipoles)  # of the derivative that is read
        self.candidates, potentials = fields.candidates(self._order)
        self.table = self.read(potentials)
        self._latest: dict[bytes, tuple[Located, Floats]] = {}

    def evaluate(self, points: Floats) -> tuple[Floats, Floats]:
        if not (self.fields.refined and len(points)):
            return self.roughly(points)
        place, readings = self._exactly(points)
        return place.points.copy(), readings

    def _exactly(self, points: Floats) -> tuple[Located, Floats]:
        """A fit asks for the same places again and again, so the latest are kept."""
        assert self.fields.refined is not None
        if (key := points.tobytes()) not in self._latest:
            if len(self._latest) >= _REMEMBERED:
                del self._latest[next(iter(self._latest))]
            place = self.fields.locate(points)
            readings = self.read(self.fields.refined.smooth.evaluate(place, self._order))
            readings.flags.writeable = False
            self._latest[key] = place, readings
        return self._latest[key]

    def roughly(self, points: Floats) -> tuple[Floats, Floats]:
        if not len(points):
            return points, np.empty((0, 1 + points.shape[1], *self.table.shape[1:]))
        points, potentials = self.fields.of_points(points, self._order)
        return points, self.read(potentials)

    def for_bounds(self, points: Floats) -> Floats:
        if not (self._order and self.fields.refined):
            return super().for_bounds(points)
        # The slopes of the rough gradients jump from cell to cell.
        return self.read(self.fields.refined.smooth_linear.evaluate(self.fields.locate(points), 1))

    def mesh_errors(self, positions: Floats, strengths: Floats) -> Errors:
        if not (self.fields.refined and len(positions)):
            return super().mesh_errors(positions, strengths)
        refined, place = self.fields.refined, self._exactly(positions)[0]
        moments = self.by_sample(strengths)
        within_cells = refined.smooth.disagreement(place, self._order)
        if self._order:
            changes = refined.smooth_corrections.evaluate(place, 1)
            # What is left at a dipole is like the change a cell away, or that for a turned moment.
            edges = refined.body.mesh.volumes[place.cells, None, None, None] ** (
                1 / positions.shape[1]
            )
            at_points, within_cells = (
                changes[:, 0],
                np.hstack([within_cells, edges * changes[:, 1:]]),
            )
            own = np.hstack([_WHOLE * changes[:, :1], within_cells])
            turned = [np.roll(own, k, axis=2) for k in range(1, self.components)]
            within_cells = np.hstack(
                [within_cells, *(each / len(turned) ** 0.5 for each in turned)]
            )
        else:
            at_points, at_edges = refined.changes(place)
            within_cells = np.hstack([LEFT / np.sqrt(at_edges.shape[1]) * at_edges, within_cells])
        change = np.einsum("ktc,kcm->tm", moments, at_points)
        patterns = np.vstack([_WHOLE * change[None], *(moments[:, None] @ within_cells)])
        # Each sensor has an error of its own too, from the cells around it. A constant is not that.
        own = LEFT * (change - np.median(change, axis=1, keepdims=True))
        worst = np.argsort(-np.linalg.norm(own, axis=0))[: min(_WORST, own.shape[1] // 4)]
        apart = np.zeros((len(worst), *own.shape))
        apart[np.arange(len(worst)), :, worst], own[:, worst] = own[:, worst].T, 0
        rows = self.read(np.vstack([patterns, apart]))
        white = np.square(self.read(own)).mean(axis=1).max()
        return Errors(rows.reshape(len(rows), -1), float(white))

    def stated_errors(self, positions: Floats, strengths: Floats, stated: Uncertainty) -> Errors:
        if not (refined := self.fields.refined):
            return super().stated_errors(positions, strengths, stated)
        if not (stated.needs_fields and len(positions)):
            return self._no_errors(strengths)
        moments, by_sample = self.by_sample(strengths), []
        for potential in refined.sensitivity.potentials(positions, moments):
            parts = []
            if stated.of_sigma:
                parts.append(refined.sensitivity.errors_by_sigma(potential, refined.modes(stated)))
            if stated.sensors:
                parts.append(refined.sensitivity.errors_by_sensors(potential, stated.sensors))
            by_sample.append(self.read(np.vstack(parts)))
        rows = np.hstack(by_sample)
        # An error that only scales the signal says nothing of the places. Left among the others, it
        # could stand in for the sources themselves (Peelle's puzzle), so the strengths take it up.
        readings = np.einsum("ktc,kcm->tm", moments, self.roughly(positions)[1][:, 0])
        pattern = without(readings, basis_of(self.constant[None])).ravel()
        gains = rows @ pattern / (pattern @ pattern or 1)
        rows = rows - np.outer(gains, readings)
        return Errors(fewer_rows(rows), gain=float(gains @ gains), with_gain=gains @ rows)

    def twins(self, point: Floats) -> Floats:
        """Under a line of sensors on the ground. The mesh has no such symmetry, so its error alone
        could favour one of them, and the misfit would not show the rest."""
        refined, rows = self.fields.refined, self._reading_map
        if refined and refined.body.mesh.survey:
            line = without_far_bases(refined.sensors, rows.sensor, rows.reference)
            if lie_on_a_line(line):
                circle = turned_about(line, point)
                return circle[self.fields.region.holding(circle) >= 0]
        return super().twins(point)

    def cells_at(self, points: Floats) -> Ints:
        return self.fields.owner[self.fields.region.locate(points).cells]

    def of_dipoles(self) -> "FieldModel":
        return FieldModel(self.fields, self._reading_map, True, self._guessed_error)

    def read(self, potentials: Floats) -> Floats:
        """The whitened readings that these potentials at the sensors give."""
        return self.noise.whiten(self._reading_map.select(potentials))
