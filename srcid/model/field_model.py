"""Sources anywhere in a mesh, from the adjoint fields g.

A monopole at p reads g(p), and a dipole of moment q reads q . grad g(p).
"""

from collections.abc import Collection
from functools import cached_property

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.geometry.search import Located
from srcid.geometry.sensor_layout import lie_on_a_line, turned_about, without_far_bases
from srcid.model.fields import AdjointFields
from srcid.model.priors import OF_SIGMA
from srcid.model.reading_map import ReadingMap, span_of
from srcid.model.sigma_modes import tagged
from srcid.model.source_models import SourceModel, Term
from srcid.model.uncertainty import Uncertainty
from srcid.pde.patches import extent_of

_WORST = 8  # readings whose errors are kept apart; the others share one variance
_REMEMBERED = 16  # sets of places
_BENT_AS = 0.5  # An inferred factor bends the readings as one of this size does.
_BENT_TAGS, _BENT_NODES = 16, 20_000  # The second is for all regions together.


class FieldModel(SourceModel):
    def __init__(self, fields: AdjointFields, reading_map: ReadingMap, dipoles: bool) -> None:
        self.fields, self._reading_map = fields, reading_map
        self.noise, self._order = reading_map.noise, int(dipoles)  # of the derivative that is read
        self.candidates, self.unread_table, self.tissues = fields.candidates(self._order)
        self.table = self.read(self.unread_table)
        self.extent = extent_of(fields.mesh, fields.sensors)
        self.is_insulated = fields.body.coefficients.singular
        self.is_ground = bool(fields.mesh.survey)
        self.has_a_base = self.is_ground and bool((reading_map.reference < 0).all())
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
        places, potentials = self.unread(points, True)
        return places, self.read(potentials)

    def unread(self, points: Floats, roughly: bool) -> tuple[Floats, Floats]:
        if not len(points):
            return points, np.empty((0, 1 + points.shape[1], *self.unread_table.shape[1:]))
        place, field = self.fields.locate(points), self.fields.best
        return place.points, (field.roughly if roughly else field.read)(place, self._order)

    @property
    def family(self) -> object:
        return self.fields

    def for_bounds(self, points: Floats) -> Floats:
        field, locate = self.fields.of_maps, self.fields.locate
        if self._order:
            return self.read(field.roughly(locate(points), 1))
        return self._on_both_sides(lambda near: self.read(field.raw(locate(near))), points)

    def mesh_errors(self, positions: Floats, strengths: Floats) -> Term:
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
        return Term(rows.reshape(len(rows), -1), float(white))

    def body_terms(
        self, positions: Floats, strengths: Floats, stated: Uncertainty, names: Collection[str]
    ) -> dict[str, Term]:
        fields = self.fields
        stated.refuse_for(fields.body.coefficients)
        names = [name for name in names if fields.has_term(name, stated)]
        if not (names and len(positions)):
            return {}
        potentials = fields.sensitivity.potentials(positions, self.by_sample(strengths))
        by_sample = [self._changes(potential, stated, names) for potential in potentials]
        return {name: Term(np.hstack([own[name] for own in by_sample])) for name in by_sample[0]}

    def _changes(
        self, potential: Floats, stated: Uncertainty, names: list[str]
    ) -> dict[str, Floats]:
        """Each term's rows, for the potential of one sample."""
        fields, sensitivity, rows = self.fields, self.fields.sensitivity, {}
        if set(names) & set(OF_SIGMA):
            terms = fields.sigma_terms(stated)
            slopes = self.read(
                sensitivity.to_coefficient("sigma", potential, terms.patch, terms.patches)
            )
            rows = {name: modes @ slopes for name, modes in terms.modes.items() if name in names}
        if "calibration" in names and (left := fields.calibrated):
            slopes = sensitivity.to_coefficient("sigma", potential, left.patch, len(left.root))
            rows["calibration"] = left.root.T @ self.read(slopes)
        if "sensors" in names:
            rows["sensors"] = self.read(sensitivity.to_sensors(potential))
        # A second derivative takes a solve for each tag, which a large body cannot afford unasked.
        if "regions" in rows and (
            "regions" in stated.sizes or len(potential) * len(terms.mixing) <= _BENT_NODES
        ):
            size = stated.sizes.get("regions", _BENT_AS)
            rows["regions"] = self._by_tag("sigma", potential, terms.region, terms.mixing, size)
        for name in {"robin", "epsilon"} & set(names):
            tag, weights = tagged(fields.mesh, name, getattr(stated, name))
            rows[name] = self._by_tag(
                name, potential, tag, np.diag(weights), stated.sizes.get(name, _BENT_AS)
            )
        return dict(sorted(rows.items()))

    def _by_tag(
        self, name: str, potential: Floats, tag: Ints, mixing: Floats, size: float
    ) -> Floats:
        """For one factor on a coefficient in each tag, whose logarithms are z @ `mixing`.

        The readings follow a curve, and so few tangents leave its bend uncovered. So the term
        z^T H z / 2 counts too. A field's many tangents span most of that.
        """
        sensitivity, count = self.fields.sensitivity, len(mixing)
        rows = mixing @ sensitivity.to_coefficient(name, potential, tag, count)
        if count <= _BENT_TAGS:
            twice = sensitivity.twice_to_coefficient(name, potential, tag, count)
            rows = np.vstack(
                [rows, *np.einsum("ak,kls,bl->abs", mixing, twice, mixing) * size / 2**0.5]
            )
        return self.read(rows)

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

    @cached_property
    def background(self) -> Floats:
        """In the ground, other sources lie far off, so they add a trend across the survey."""
        if not self.is_ground:
            return super().background
        offsets = self.fields.sensors[:, :2] - self.fields.sensors[:, :2].mean(axis=0)
        rows = self.read(offsets.T)
        return rows / (np.sqrt(np.square(rows).sum(axis=0).mean()) or 1)

    @cached_property
    def span(self) -> Floats | None:
        sensors = self.read(np.eye(len(self.fields.sensors)))
        is_redundant = 0.75 * sensors.shape[1] > sensors.any(axis=1).sum()
        return span_of(sensors) if is_redundant else None

    def cells_at(self, points: Floats) -> Ints:
        return self.fields.owner[self.fields.region.locate(points).cells]

    @cached_property
    def unbounded(self) -> "FieldModel | None":
        wider = self.fields.unbounded
        return FieldModel(wider, self._reading_map, bool(self._order)) if wider else None

    def read(self, unread: Floats) -> Floats:
        """The whitened readings that these potentials at the sensors give."""
        return self.noise.whiten(self._reading_map.select(unread))
