"""True sources and fitted balls in a plane: their values, and their outlines."""

from collections.abc import Sequence

import numpy as np

from srcid.common.arrays import Floats
from srcid.geometry.shapes import Point, TrueSource
from srcid.render.body import Section
from srcid.render.cutting import Plane

_ANGLES = np.linspace(0, 2 * np.pi, 65)
_CIRCLE = np.stack([np.cos(_ANGLES), np.sin(_ANGLES)], axis=1)
_SQUARE = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)])


def values_of(sources: Sequence[TrueSource], section: Section, plane: Plane) -> Floats:
    """f at each pixel, and NaN outside the body. A point source has no value to show."""
    x, y = section.middles
    at = [x[None], y[:, None]]
    at.insert(plane.normal, np.array(plane.level))  # in 2D, a z that nothing reads
    total = np.where(section.inside, 0.0, np.nan)
    for source in sources:
        if not isinstance(shape := source.shape, Point):
            total += np.where(section.inside, source.value * shape.profile(at), 0)
    return total


def strength_of(source: TrueSource) -> float:
    """Its value; of a dipole, its moment's length."""
    return source.value if source.dipole is None else float(np.linalg.norm(source.dipole))


def arrow(start: Floats, step: Floats, head: float) -> Floats:
    """As one line. `head` is the length of its barbs, unless it is too short for them."""
    tip, back = start + step, -step * min(0.5, head / (float(np.linalg.norm(step)) or 1))
    aside = 0.5 * np.array([-back[1], back[0]])
    return np.array([start, tip, tip + back + aside, tip, tip + back - aside])


def outline_of(source: TrueSource, plane: Plane) -> Floats | None:
    """Where the plane cuts its edge, which for a Gaussian is at half height. None if nowhere."""
    if source.point:
        return None
    if source.polygon:
        return np.array([*source.polygon, source.polygon[0]])
    centre, halves = np.array(source.place.centre), source.place.half_widths
    away = abs(centre[plane.normal] - plane.level) / halves[plane.normal] if len(centre) == 3 else 0
    if away > 1:
        return None
    unit = _SQUARE if source.box else _CIRCLE * np.sqrt(1 - away**2)
    return centre[plane.axes] + unit * halves[plane.axes]


def ellipse(centre: Floats, form: Floats) -> Floats:
    """The points x with (x - centre)^T form^-1 (x - centre) = 1."""
    squares, directions = np.linalg.eigh(form)
    return centre + _CIRCLE * np.sqrt(np.maximum(squares, 0)) @ directions.T
