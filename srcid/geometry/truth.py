"""True sources for synthetic data, as the study file gives them."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field
from scipy.spatial.distance import pdist

from srcid.common.seeds import TRUTH_STREAM, random_stream
from srcid.common.settings import Count, NotNegative, Number, Settings
from srcid.common.values import Corners
from srcid.errors import InputError
from srcid.geometry.grid import bounds_of
from srcid.geometry.integrate import (
    Basis,
    Integrals,
    ball_pieces,
    box_pieces,
    gaussian_integrals,
    polygon_pieces,
    smooth_integrals,
)
from srcid.geometry.mesh import place_in
from srcid.geometry.outlines import shape_of, triangles_of
from srcid.geometry.search import Locator
from srcid.geometry.shapes import Ball, Box, Everywhere, Gaussian, Polygon, TrueSource

_NARROWEST = 1e-9  # of the domain's size


class Random(Settings):
    """New point sources for each draw, inside the source cells."""

    count: Annotated[Count, Field(le=100)]
    """How many. With 0, the noise is that of a unit source at the centre."""
    within: Corners | None = None
    """The box that they are drawn in; by default anywhere."""
    apart: NotNegative = 0.0
    """The least distance between two."""
    value: list[Number] = Field([1.0, 1.0], min_length=2, max_length=2)
    """The least and the greatest strength. Dipoles have moments that long, in any direction."""
    alternate: Annotated[bool, Field(strict=True)] = False
    """Whether every second source has the opposite sign."""

    def model_post_init(self, context: Any) -> None:
        if self.value[0] > self.value[1]:
            raise ValueError(f"value {self.value} is in the wrong order. Give [low, high].")
        if not any(self.value):
            raise ValueError("a value of 0 is no source. Change it, or set count to 0.")


class RandomTruth(Settings):
    random: Random
    """In place of a list of shapes."""


def check_inside(source: TrueSource, locator: Locator) -> None:
    """A source may reach past the domain's edge, and is cut off there; its centre may not."""
    if source.formula:
        if not integrals_of(source, locator).values.any():
            raise InputError("the formula is 0 all over the mesh. Correct it, or refine the mesh.")
        return
    shape, dim = source.place, locator.mesh.dim
    centre, width = np.array(shape.centre), 2 * shape.half_widths.min()
    if source.polygon and dim != 2:
        raise InputError("the domain is 3D, and a polygon is flat. Give boxes, or a formula.")
    if source.polygon and len(integrals_of(source, locator).cells):
        return  # a bent one's centre may lie anywhere
    if {len(centre), len(shape.half_widths)} != {dim}:
        raise InputError(f"the domain is {dim}D, but this source is not. Give {dim} numbers.")
    if locator.holding(centre[None])[0] < 0:
        raise InputError(
            f"the source at {centre.round(12).tolist()} is outside the domain. Move it inside."
        )
    if not source.point and width < _NARROWEST * locator.mesh.size:
        raise InputError(f"a source {width:g} wide is too narrow to integrate. Give a point.")


def draw_points(
    random: Random,
    region: Locator,
    seed: int,
    draw: int,
    bounds: Corners | None = None,
    limit: Corners | None = None,
    dipoles: bool = False,
) -> list[TrueSource]:
    """Point sources, uniform over all sets in `region` that are far enough apart, and in `limit`.

    A body's true `bounds` give all its meshes the same draws, but for those near a surface.
    """
    generator = random_stream(seed, draw, TRUTH_STREAM)
    nodes, count = region.mesh.nodes, random.count
    low, high = random.within or bounds or (nodes.min(axis=0), nodes.max(axis=0))
    if limit := region.mesh.searched(limit):
        low, high = bounds_of(np.array([low, high]), limit)
        if (low > high).any():
            raise InputError("`within` lies outside grid.within. Move one of the two boxes.")
    values = generator.uniform(random.value[0], random.value[1], count)
    if random.alternate:
        values[1::2] *= -1
    inside = np.empty((0, len(low)))
    for attempt in range(20_000):
        if len(inside) < count:
            points = generator.uniform(low, high, (min(8 << attempt, 64) * count, len(low)))
            inside = np.vstack([inside, points[region.holding(points) >= 0]])
            if not len(inside) and attempt > 100:
                break
            continue
        chosen, inside = inside[:count], inside[count:]
        if (pdist(chosen) > random.apart).all():
            axes = generator.standard_normal(chosen.shape)
            moments = (axes / np.linalg.norm(axes, axis=1, keepdims=True)).tolist()
            return [
                TrueSource(point=point, value=value, moment=moment if dipoles else None)
                for point, value, moment in zip(chosen.tolist(), values, moments, strict=True)
            ]
    raise InputError(
        f"found no room for {count} source(s) more than {random.apart:g} apart, in `within` "
        "and inside the source cells. Lower `count` or `apart`, or move `within`."
    )


def integrals_of(source: TrueSource, locator: Locator, basis: Basis = np.asarray) -> Integrals:
    """Of a source's f, for a value of 1. The default functions are the barycentric coordinates."""
    mesh = locator.mesh
    match source.shape:
        case Box(low, high):
            return box_pieces(locator, [low, high]).integrals(mesh, basis)
        case Ball(centre=centre, radius=radius):
            return ball_pieces(locator, np.array(centre), radius)[0].integrals(mesh, basis)
        case Gaussian(centre=centre, rates=rates):
            return gaussian_integrals(locator, np.array(centre), np.array(rates), basis)
        case Polygon(corners):
            return polygon_pieces(locator, triangles_of(shape_of(corners))).integrals(mesh, basis)
        case Everywhere() as shape:
            found = smooth_integrals(mesh, shape.profile, basis)
            if (bad := ~np.isfinite(found.values).all(axis=1)).any():
                place = place_in(mesh.size, mesh.centroids[bad.argmax()])
                raise InputError(f"the formula has no finite value near {place}. Correct it.")
            return found
    located = locator.locate(np.array([source.point]))
    return Integrals(located.cells, basis(located.weights))
