"""What one map shows, and how it is made from stored results."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from srcid.common.arrays import Floats
from srcid.common.units import Units
from srcid.geometry.shapes import Ball, Everywhere, TrueSource
from srcid.inverse.solution import Kind, Note, Sources
from srcid.render.body import Body, Section, body_of
from srcid.render.cutting import Plane
from srcid.render.figures.colours import Scale
from srcid.render.figures.shapes import strength_of, values_of
from srcid.render.figures.text import ALPHA, density, method_title, number
from srcid.render.wording import fit_of
from srcid.results.inversion import Inversion
from srcid.results.outcome import Outcome
from srcid.store.synthetic import load_truth


@dataclass(frozen=True, eq=False)
class Tile:
    body: Body
    plane: Plane
    title: str
    values: Floats | None = None  # on the source cells
    painted: list[TrueSource] = field(
        default_factory=list
    )  # shapes to colour by pixel, not `values`
    on_mesh: Floats | None = None  # values on the mesh's cells, in place of both
    scale: Scale | None = None  # by default from 0, or about 0, to the largest value
    truth: list[TrueSource] = field(default_factory=list)
    sources: Sources | None = None
    kind: Kind = "peaks"  # of those sources
    lower_bounds: bool = False  # of the sources' error bars
    spot: Floats | None = None  # a place that the figure is about
    remark: str = ""
    units: Units = field(default_factory=Units)
    quantity: str = ""  # what the colours give
    focus: int | None = None  # the only one of the sources to get an inset

    @property
    def section(self) -> Section:
        return self.body.section(self.plane)

    @cached_property
    def shown(self) -> Floats | None:
        """The numbers to colour: by source cell, or by pixel."""
        if self.on_mesh is not None:
            return np.r_[self.on_mesh, np.nan][self.body.mesh_cells(self.plane)]
        if any(not source.point for source in self.painted):
            return values_of(self.painted, self.section, self.plane)
        return self.values


def truth_of(outcome: Outcome, frame: int = 0) -> list[TrueSource]:
    path = outcome.path("synthetic")
    return load_truth(path, frame) if path else []


def common_plane(body: Body, truth: list[TrueSource], inversions: Sequence[Inversion]) -> Plane:
    """Through the strongest true source, or else that of the first inversion to find any."""
    if truth:
        strongest = max(truth, key=lambda source: abs(strength_of(source)))
        if not isinstance(shape := strongest.shape, Everywhere):
            return body.plane_through(np.array(strongest.place.centre))
        heights = np.abs(shape.profile(list(body.centres.T)))
        return body.plane_through(body.centres[heights.argmax()])
    for shown in inversions:
        # Shared sources keep their order, whichever is the strongest in this frame.
        if len(found := shown.sources[~shown.sources.echo]):
            return body.plane_through(found.position[np.abs(found.strength).argmax()])
    return body.plane_through(None)


def truth_tile(outcome: Outcome, truth: list[TrueSource]) -> Tile:
    body = body_of(outcome)
    return Tile(
        body,
        common_plane(body, truth, []),
        "Truth",
        painted=truth,
        truth=truth,
        remark="" if truth else "no source",
        units=outcome.units,
        quantity=density(outcome.units, body.dim),
    )


def method_tile(
    outcome: Outcome, shown: Inversion, truth: list[TrueSource], plane: Plane | None = None
) -> Tile:
    """With no `plane`, as if it were the case's only method."""
    body, sources, method = body_of(outcome), shown.sources, shown.method
    title = method_title(shown.run.label)
    if method.uses_alpha:
        title += f", {ALPHA} = {number(shown.alpha)}"
    if method.finds == "points" and sources.moment is not None and len(sources):
        title += f", fit {fit_of(shown.residual)}"
    values, remark = None, "" if len(sources) else "no source found"
    if method.finds == "peaks":
        if (f := shown.map()) is None:
            remark = "map not stored"
        else:
            values = shown.score(f, body.cells.volumes)
            # Scaled to its own peak, a map of noise looks like a source.
            remark = "only noise" if Note.ONLY_NOISE in shown.notes else remark
    return Tile(
        body,
        plane or common_plane(body, truth, [shown]),
        title,
        values,
        balls_of(sources) if method.finds == "balls" else [],
        truth=truth,
        sources=sources,
        kind=method.finds,
        lower_bounds=bool(
            shown.notes & (Note.MODEL_ERROR | Note.NO_MODEL | Note.NOISE_FROM_MISFIT)
        ),
        remark=remark,
        units=outcome.units,
        quantity=density(outcome.units, body.dim) if method.finds == "balls" else "score",
    )


def balls_of(sources: Sources) -> list[TrueSource]:
    """Fitted balls, in the form of true ones."""
    assert sources.radius is not None
    dim = sources.position.shape[1]
    unit = np.pi if dim == 2 else 4 * np.pi / 3
    return [
        TrueSource(
            ball=Ball(centre=centre.tolist(), radius=radius), value=strength / (unit * radius**dim)
        )
        for centre, radius, strength in zip(
            sources.position, sources.radius, sources.strength, strict=True
        )
        if strength
    ]
