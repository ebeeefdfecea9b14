"""True sources for synthetic data, as the study file gives them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial.distance import pdist

from srcid.arrays import Floats
from srcid.errors import InputError
from srcid.geometry.integrate import ball_pieces, box_pieces, gaussian_load
from srcid.geometry.search import Locator
from srcid.seeds import TRUTH_STREAM, random_stream

Shape = dict[str, Any]  # `value`, and one of `box`, `ball`, `gaussian` and `point`

_NARROWEST = 1e-9  # of the domain's size


def centre_of(shape: Shape) -> Floats:
    if "box" in shape:
        return np.mean(shape["box"], axis=0)
    if "point" in shape:
        return np.array(shape["point"], float)
    return np.array((shape.get("ball") or shape["gaussian"])["centre"], float)


def check_inside(shape: Shape, locator: Locator) -> None:
    """A source may reach past the domain's edge, and is cut off there; its centre may not."""
    centre, dim = centre_of(shape), locator.mesh.dim
    if {len(centre), len(shape.get("gaussian", {}).get("rates", centre))} != {dim}:
        raise InputError(f"the domain is {dim}D, but this source is not. Give {dim} numbers.")
    if locator.holding(centre[None])[0] < 0:
        raise InputError(
            f"the source at {centre.round(12).tolist()} is outside the domain. Move it inside."
        )
    if (width := _width_of(shape)) < _NARROWEST * locator.mesh.size:
        raise InputError(f"a source {width:g} wide is too narrow to integrate. Give a point.")


def _width_of(shape: Shape) -> float:
    if "box" in shape:
        return float(np.ptp(shape["box"], axis=0).min())
    if "ball" in shape:
        return float(2 * shape["ball"]["radius"])
    return float(2 * max(shape["gaussian"]["rates"]) ** -0.5) if "gaussian" in shape else np.inf


def draw_points(random: Mapping[str, Any], region: Locator, seed: int, draw: int) -> list[Shape]:
    """Point sources, uniform over all sets in `region` that are far enough apart."""
    generator = random_stream(seed, draw, TRUTH_STREAM)
    nodes, count = region.mesh.nodes, random["count"]
    low, high = random.get("within") or (nodes.min(axis=0), nodes.max(axis=0))
    values = generator.uniform(random["value"][0], random["value"][1], count)
    if random.get("alternate"):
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
        if (pdist(chosen) > random["apart"]).all():
            return [{"point": p.tolist(), "value": v} for p, v in zip(chosen, values, strict=True)]
    raise InputError(
        f"found no room for {count} source(s) more than {random['apart']:g} apart, in `within` "
        "and inside the source cells. Lower `count` or `apart`, or move `within`."
    )


def load_of(shapes: Sequence[Shape], locator: Locator) -> sparse.csc_array:
    """The integral of the true source against each hat function, as one column."""
    mesh = locator.mesh
    total = sparse.csc_array((len(mesh.nodes), 1))
    for shape in shapes:
        centre = centre_of(shape)
        if "box" in shape:
            load = box_pieces(locator, shape["box"]).load(mesh)
        elif "ball" in shape:
            load = ball_pieces(locator, centre, shape["ball"]["radius"])[0].load(mesh)
        elif "gaussian" in shape:
            rates = np.array(shape["gaussian"]["rates"], float)
            load = sparse.csc_array(gaussian_load(locator, centre, rates)[:, None])
        else:
            load = locator.interpolation(centre[None])
        total = total + shape["value"] * load
    return total
