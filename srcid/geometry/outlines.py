"""Polygons as users give them: lists of corners, in either direction."""

import re
from itertools import combinations
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from srcid.common.arrays import Floats
from srcid.common.settings import refused
from srcid.common.values import Position, one_shape_as_list
from srcid.geometry.mesh import place_in

if TYPE_CHECKING:
    import shapely

Ring = list[list[float]]

_TOUCHING = 1e-6  # of a polygon's size: the mesher takes closer things for one


def shape_of(outline: Ring | Floats, holes: list[Ring] | None = None) -> "shapely.Polygon":
    import shapely  # most jobs do without

    return shapely.Polygon(outline, holes)


def triangles_of(shape: "shapely.Polygon") -> Floats:
    """(triangles, 3, 2): they fill it, and have no corners but its own."""
    import shapely

    corners = shapely.get_coordinates(shapely.constrained_delaunay_triangles(shape))
    return np.asarray(corners.reshape(-1, 4, 2)[:, :3])


def check_holes(outline: Ring | Floats, holes: list[Ring]) -> None:
    whole, shapes = shape_of(outline), list(map(shape_of, holes))
    least = _TOUCHING * np.ptp(outline, axis=0).max()
    for number, hole in enumerate(shapes, 1):
        if not whole.contains(hole) or whole.exterior.distance(hole) < least:
            raise ValueError(
                f"holes: hole {number} is not wholly inside the body. Move it, or for a notch, "
                "change the outline."
            )
    for (first, one), (second, other) in combinations(enumerate(shapes, 1), 2):
        if one.distance(other) < least:
            raise ValueError(f"holes: holes {first} and {second} meet. Part them, or join them.")


def _in_the_plane(corners: Any) -> Any:
    if not isinstance(corners, list) or any(
        not isinstance(c, list) or len(c) != 2 for c in corners
    ):
        cure = "Give x and y for each corner, as in [[0, 0], [1, 0], [0, 1]]."
        raise ValueError(refused(corners, cure))
    return corners


def _simple(given: Ring) -> Ring:
    """Without a corner that repeats the one before it, or closes the ring."""
    import shapely

    size = np.ptp(given, axis=0).max()
    steps = np.linalg.norm(np.diff(given, axis=0, prepend=[given[-1]]), axis=1)
    repeats = steps <= 1e-12 * size
    repeats[[0, -1]] = False, repeats[0] | repeats[-1]
    corners = [corner for corner, again in zip(given, repeats, strict=True) if not again]
    if len(corners) < 3 or shape_of(corners).convex_hull.area <= _TOUCHING * size**2:
        raise ValueError("the polygon has no area. Give three corners that are not on one line.")
    shape = shape_of(corners)
    if not shape.is_valid:
        place = re.findall(r"[-+]?[\d.]+(?:e[-+]?\d+)?", shapely.is_valid_reason(shape))
        raise ValueError(
            f"the polygon crosses or touches itself at {place_in(size, np.array(place, float))}. "
            "List its corners in their order around it."
        )
    if shape.minimum_clearance < _TOUCHING * size:
        raise ValueError(
            f"a corner of the polygon lies only {shape.minimum_clearance:.2g} from another corner "
            "or side. Move it, or leave it out."
        )
    return corners


Outline = Annotated[
    list[Position],
    Field(min_length=3, max_length=5000),
    BeforeValidator(_in_the_plane),
    AfterValidator(_simple),
]
Outlines = Annotated[
    list[Outline],
    Field(max_length=200),
    BeforeValidator(one_shape_as_list, json_schema_input_type=list[Outline] | Outline),
]
