"""What one map shows, and how it is made from stored results."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from srcid.arrays import Floats
from srcid.files.formats.synthetic import Shapes, load_truth
from srcid.geometry.truth import centre_of
from srcid.inverse.methods import method_class
from srcid.inverse.peaks import score_factor
from srcid.inverse.solution import Note, Sources
from srcid.report.figures.body import Body, Section, body_of
from srcid.report.figures.colours import Scale
from srcid.report.figures.cutting import Plane
from srcid.report.figures.shapes import values_of
from srcid.report.figures.text import ALPHA, method_title, number
from srcid.report.outcome import Outcome, Shown


@dataclass(frozen=True, eq=False)
class Tile:
    body: Body
    plane: Plane
    title: str
    values: Floats | None = None  # on the source cells
    painted: Shapes = field(default_factory=list)  # shown exactly, in place of `values`
    scale: Scale | None = None  # by default from 0, or about 0, to the largest value
    truth: Shapes = field(default_factory=list)
    sources: Sources | None = None
    lower_bounds: bool = False  # of the sources' error bars
    spot: Floats | None = None  # a place that the figure is about
    remark: str = ""

    @property
    def section(self) -> Section:
        return self.body.section(self.plane)

    @cached_property
    def shown(self) -> Floats | None:
        """The numbers to colour: by source cell, or by pixel."""
        if any("point" not in shape for shape in self.painted):
            return values_of(self.painted, self.section, self.plane)
        return self.values


def truth_of(outcome: Outcome, frame: int = 0) -> Shapes:
    path = outcome.path("synthetic")
    return load_truth(path, frame) if path else []


def truth_tile(outcome: Outcome, frame: int = 0) -> Tile:
    body, truth = body_of(outcome), truth_of(outcome, frame)
    strongest = max(truth, key=lambda shape: abs(shape["value"]), default=None)
    plane = body.plane_through(centre_of(strongest) if strongest else None)
    return Tile(
        body, plane, "Truth", painted=truth, truth=truth, remark="" if truth else "no source"
    )


def method_tile(outcome: Outcome, shown: Shown, truth: Shapes) -> Tile:
    """In 3D, through the strongest source."""
    body, sources, method = body_of(outcome), shown.sources, method_class(shown.run.name)
    title = method_title(shown.run.label)
    if method.uses_alpha:
        title += f", {ALPHA} = {number(shown.alpha)}"
    values, remark = None, "" if len(sources) else "no source found"
    if sources.radius is None and sources.covariance is None:
        if (f := shown.map()) is None:
            remark = "map not stored"
        else:
            values = f * score_factor(body.cells.volumes, method.score_power)
    return Tile(
        body,
        body.plane_through(sources.position[0] if len(sources) else None),
        title,
        values,
        balls_of(sources),
        truth=truth,
        sources=sources,
        lower_bounds=bool(shown.notes & (Note.MODEL_ERROR | Note.NOISE_FROM_MISFIT)),
        remark=remark,
    )


def balls_of(sources: Sources) -> Shapes:
    """Fitted balls, in the form of true ones."""
    if sources.radius is None:
        return []
    dim = sources.position.shape[1]
    unit = np.pi if dim == 2 else 4 * np.pi / 3
    return [
        {"ball": {"centre": centre, "radius": radius}, "value": strength / (unit * radius**dim)}
        for centre, radius, strength in zip(
            sources.position, sources.radius, sources.strength, strict=True
        )
        if radius > 0
    ]
