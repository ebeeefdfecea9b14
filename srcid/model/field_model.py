"""Sources anywhere in a mesh, from the adjoint fields g.

A monopole at p reads g(p), and a dipole of moment q reads q . grad g(p).
"""

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.geometry.search import Located
from srcid.geometry.sensor_layout import lie_on_a_line, turned_about, without_far_bases
from srcid.model.fields import AdjointFields
from srcid.model.low_rank import fewer_rows
from srcid.model.reading_map import ReadingMap, basis_of, without
from srcid.model.source_models import Errors, SourceModel
from srcid.model.uncertainty import Uncertainty

_WORST = 8  # readings whose errors are kept apart; the others share one variance
_REMEMBERED = 16  # sets of places


class FieldModel(SourceModel):
    def __init__(self, fields: AdjointFields, reading_map: ReadingMap, dipoles: bool) -> None:
        self.fields, self._reading_map = fields, reading_map
        self.noise, self._order = reading_map.noise, int(dipoles)  # of the derivative that is read
        self.candidates, potentials = fields.candidates(self._order)
        self.table = self.read(potentials)
        self._latest: dict[bytes, tuple[Located, Floats]] = {}

    def evaluate(self, points: Floats) -> tuple[Floats, Floats]:
        if not len(points):
            return self.roughly(points)
        place, readings = self._exactly(points)
        return place.points.copy(), readings

    def _exactly(self, points: Floats) -> tuple[Located, Floats]:
        """A fit asks for the same places again and again, so the latest are kept."""
        if (key := points.tobytes()) not in self._latest:
            if len(self._latest) >= _REMEMBERED:
                del self._latest[next(iter(self._latest))]
            place = self.fields.locate(points)
            readings = self.read(self.fields.best.read(place, self._order))
            readings.flags.writeable = False
            self._latest[key] = place, readings
        return self._latest[key]

    def roughly(self, points: Floats) -> tuple[Floats, Floats]:
        if not len(points):
            return points, np.empty((0, 1 + points.shape[1], *self.table.shape[1:]))
        place = self.fields.locate(points)
        return place.points, self.read(self.fields.best.roughly(place, self._order))

    def for_bounds(self, points: Floats) -> Floats:
        field, locate = self.fields.of_maps, self.fields.locate
        if self._order:
            return self.read(field.roughly(locate(points), 1))
        return self._on_both_sides(lambda near: self.read(field.raw(locate(near))), points)

    def mesh_errors(self, positions: Floats, strengths: Floats) -> Errors:
        if not len(positions):
            return self._no_errors(strengths)
        unit = self.fields.mesh_errors(self._exactly(positions)[0], self._order)
        moments, local = self.by_sample(strengths), unit.local
        if self._order:  # What is left for one moment is like what is left for a turned one.
            both = np.hstack([unit.whole[:, None], local]) / (self.components - 1) ** 0.5
            local = np.hstack([local, *(np.roll(both, k, 2) for k in range(1, self.components))])
        whole, own = (np.einsum("ktc,kcm->tm", moments, each) for each in (unit.whole, unit.own))
        patterns = np.vstack([whole[None], *(moments[:, None] @ local)])
        if (background := self.fields.background_error) is not None:
            patterns = np.vstack([patterns, 2 * np.eye(len(own))[:, :, None] * background])
            own = np.copysign(np.hypot(own, background), own)
        worst = np.argsort(-np.linalg.norm(own, axis=0))[: min(_WORST, own.shape[1] // 4)]
        apart = np.zeros((len(worst), *own.shape))
        apart[np.arange(len(worst)), :, worst], own[:, worst] = own[:, worst].T, 0
        rows = self.read(np.vstack([patterns, apart]))
        white = np.square(self.read(own)).mean(axis=1).max()
        return Errors(rows.reshape(len(rows), -1), float(white))

    def stated_errors(self, positions: Floats, strengths: Floats, stated: Uncertainty) -> Errors:
        if not (stated.needs_fields and len(positions)):
            return self._no_errors(strengths)
        moments, by_sample, fields = self.by_sample(strengths), [], self.fields
        sensitivity = fields.sensitivity
        stated.refuse_for(fields.body.coefficients)
        for potential in sensitivity.potentials(positions, moments):
            parts = []
            if stated.of_sigma:
                parts.append(fields.modes(stated).errors(sensitivity, potential))
            if stated.sensors:
                parts.append(stated.sensors * sensitivity.to_sensors(potential))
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
        if self.fields.mesh.survey:
            rows = self._reading_map
            line = without_far_bases(self.fields.sensors, rows.sensor, rows.reference)
            if lie_on_a_line(line):
                circle = turned_about(line, point)
                return circle[self.fields.region.holding(circle) >= 0]
        return super().twins(point)

    def cells_at(self, points: Floats) -> Ints:
        return self.fields.owner[self.fields.region.locate(points).cells]

    def of_dipoles(self) -> "FieldModel":
        return FieldModel(self.fields, self._reading_map, True)

    def read(self, potentials: Floats) -> Floats:
        """The whitened readings that these potentials at the sensors give."""
        return self.noise.whiten(self._reading_map.select(potentials))
