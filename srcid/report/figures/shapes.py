"""True sources and fitted balls in a plane: their values, and their outlines."""

import numpy as np

from srcid.arrays import Floats
from srcid.files.formats.synthetic import Shapes
from srcid.geometry.truth import Shape, centre_of
from srcid.report.figures.body import Section
from srcid.report.figures.cutting import Plane

_ANGLES = np.linspace(0, 2 * np.pi, 65)
_CIRCLE = np.stack([np.cos(_ANGLES), np.sin(_ANGLES)], axis=1)


def values_of(shapes: Shapes, section: Section, plane: Plane) -> Floats:
    """f at each pixel, and NaN outside the body. A point source has no value to show."""
    x, y = section.middles
    at = dict(zip([*plane.axes, plane.normal], [x[None], y[:, None], plane.level], strict=True))
    total = np.where(section.inside, 0.0, np.nan)
    for shape in shapes:
        if "box" in shape:
            part = np.ones(total.shape, bool)
            for axis, (low, high) in enumerate(zip(*shape["box"], strict=True)):
                part &= (low <= at[axis]) & (at[axis] <= high)
        elif ball := shape.get("ball"):
            part = (
                sum((at[k] - c) ** 2 for k, c in enumerate(ball["centre"])) <= ball["radius"] ** 2
            )
        elif bell := shape.get("gaussian"):
            terms = enumerate(zip(bell["centre"], bell["rates"], strict=True))
            part = np.exp(-sum(rate * (at[k] - c) ** 2 for k, (c, rate) in terms))
        else:
            continue
        total += shape["value"] * part
    return total


def outline_of(shape: Shape, plane: Plane) -> Floats | None:
    """Where the plane cuts its edge, which for a Gaussian is at half height. None if nowhere."""
    if "point" in shape:
        return None
    centre = centre_of(shape)
    away = abs(centre[plane.normal] - plane.level) if len(centre) == 3 else 0
    if "box" in shape:
        halves = np.ptp(shape["box"], axis=0) / 2
        square = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)])
        missed = away and away > halves[plane.normal]
        return None if missed else centre[plane.axes] + square * halves[plane.axes]
    if "ball" in shape:
        radii = np.full(len(centre), shape["ball"]["radius"], float)
    else:
        radii = np.sqrt(np.log(2) / np.maximum(shape["gaussian"]["rates"], 1e-12))
    if away and away >= radii[plane.normal]:
        return None
    shrink = np.sqrt(1 - (away / radii[plane.normal]) ** 2) if away else 1
    return centre[plane.axes] + _CIRCLE * radii[plane.axes] * shrink


def ellipse(centre: Floats, form: Floats) -> Floats:
    """The points x with (x - centre)^T form^-1 (x - centre) = 1."""
    squares, directions = np.linalg.eigh(form)
    return centre + _CIRCLE * np.sqrt(np.maximum(squares, 0)) @ directions.T
