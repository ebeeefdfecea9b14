"""Placing a user's sensors on a mesh."""

from collections.abc import Sequence
from itertools import permutations, product

import numpy as np

from srcid.common.arrays import Bools, Floats
from srcid.errors import InputError, listed
from srcid.geometry.bodies.base import Body
from srcid.geometry.bodies.ground import Ground
from srcid.geometry.observation import Observation
from srcid.geometry.search import Locator

_NEAR = 0.05  # of the mesh's size: a sensor further out is a mistake
_HUDDLED = 0.02  # of the mesh's size: sensors this close together are likely in larger units
_DEEP = 0.02  # of the mesh's size: a sensor further in is not one on the surface
_ROUNDED = 1e-3  # of the mesh's size: no table can put a sensor exactly on a curve
_UNIT_FACTORS = (1e-6, 1e-3, 1e-2, 0.0254, 0.1, 10.0, 1e2, 1e3, 1e6)
_INCH = 25.4  # mm
_NEAR_FACTORS = (2.54, 1 / 0.3048)  # for inches and feet; buried sensors can suit them by chance
_ASTRAY = 0.005  # of the mesh's size: coarse facets can leave a sensor this far from a curve
# How many times nearer to the surface a change of axes must bring the sensors. If they could be
# buried, or stand on thick pads, the fit must be all but exact.
_NEARER, _NEARER_IF_PLAUSIBLE = 3, 20
_FEWEST, _MOST_TRIED = 6, 64  # sensors: fewer can fit by chance, and more add nothing
_ESCAPE = (
    " If they really are where they should be, give them in the mesh's units, and set "
    "observe.scale (--sensor-scale) to 1."
)


def place_sensors(
    locator: Locator,
    names: list[str],
    coordinates: Floats,
    scale: float | None,
    body: Body | None = None,
) -> Observation:
    """Move sensors that are a little outside to the surface, and refuse those far outside.

    With a `body`, outside means outside its true shape: a curved one bulges past the facets.
    """
    mesh = locator.mesh
    if isinstance(body, Ground):  # which was built to suit them
        return Observation(names, body.sensors_on(mesh))
    given, notes = _in_dimension(locator, coordinates * (scale or 1))
    points, gaps = _nearest(locator, given)
    if body:
        gaps = body.beyond(given)
        gaps[gaps < _ROUNDED * mesh.size] = 0
    far = gaps > _NEAR * mesh.size
    deep = (gaps == 0) & (_off_surface(locator, given) > _DEEP)
    huddled = scale is None and 0 < np.ptp(given, axis=0).max() < _HUDDLED * mesh.size
    if _is_in_angles(coordinates) and scale != 1:
        _check_radius(locator, given, gaps, scale or 1)
    factor = None
    if scale is None and deep.mean() > 0.25:
        factor = _factor_to_surface(locator, given, (*_UNIT_FACTORS, _INCH))
        if hint := _factor_to_surface(locator, given, _NEAR_FACTORS):
            notes.append(
                f"The sensors lie inside, and a factor of {hint:g} would put them all on the "
                "surface. If their units differ so, set observe.scale (--sensor-scale)."
            )
    effect = ", which would put them all on the surface" if factor else ""
    if not factor and (huddled or far.mean() > 0.5):
        factor = _unit_factor(locator, given)
    if factor:
        where = "so close together" if huddled else "inside"
        other = (
            "give the body in their units" if body else "scale the mesh with domain.scale (--scale)"
        )
        escape = "" if far.any() else f" If they really are {where}, set it to 1."
        raise InputError(
            f"the sensors span {np.ptp(given, axis=0).max():.3g} and the mesh {mesh.size:.3g}: "
            f"their units seem to differ by a factor of {factor:g}{effect}. Set observe.scale "
            f"(--sensor-scale) to {factor * (scale or 1):g}, or {other}.{escape}"
        )
    if scale != 1:
        spanning = (f for f in _UNIT_FACTORS if huddled and _would_span(locator, given, f))
        _check_axes(locator, given, next(spanning, 1), can_stay=not far.any())
    if far.any():
        worst = [f"'{names[i]}' by {gaps[i]:.3g}" for i in np.argsort(-gaps)[: far.sum()]]
        raise InputError(
            f"sensors lie far outside the mesh, whose size is {mesh.size:.3g}: {listed(worst)}. "
            "Correct their positions, or put both files in the same axes and units."
        )
    moved = np.argsort(-gaps, kind="stable")[: np.count_nonzero(gaps)]
    if len(moved):
        how_far = listed((f"{names[i]} by {gaps[i]:.2g}" for i in moved), 12)
        notes.append(
            f"{len(moved)} sensor(s) lay outside and were moved to the surface: {how_far}."
        )
    return Observation(names, points, None, notes + _on_strays(names, given, deep))


def _is_in_angles(points: Floats) -> bool:
    """Whether they lie on the unit sphere, as a cap with no size does. A ring does not count."""
    on_sphere = np.allclose(np.linalg.norm(points, axis=1), 1, atol=2 * _ROUNDED)
    return on_sphere and np.linalg.matrix_rank(points - points[0], 0.1) == 3


def _check_radius(locator: Locator, points: Floats, gaps: Floats, scale: float) -> None:
    """Such a cap belongs on the surface, so it may lie a little outside, but not inside."""
    inside = (locator.holding(points) >= 0) & (_off_surface(locator, points) > _ASTRAY)
    if gaps.max() <= _NEAR * locator.mesh.size and not inside.any():
        return
    radius = np.linalg.norm(locator.mesh.nodes, axis=1).max()
    cure = f"Set observe.scale (--sensor-scale) to {radius:.4g}, the mesh's radius."
    if _off_surface(locator, points * radius / scale).max() > _NEAR:
        cure = "The mesh is no sphere about the origin, so give their positions on its surface."
    raise InputError(
        "the sensors lie on a sphere of radius 1, as a cap in angles does, and with the radius "
        f"{scale:g} they miss the mesh's surface. {cure}{'' if gaps.any() else _ESCAPE}"
    )


def _check_axes(locator: Locator, points: Floats, factor: float, can_stay: bool) -> None:
    """Refuse sensors that other axes would put on the surface, but for a few strays."""
    mesh, points = locator.mesh, points[:: len(points) // _MOST_TRIED + 1] * factor
    distances = _off_surface(locator, points)
    if len(points) < _FEWEST or (off := np.quantile(distances, 0.75)) < _DEEP / 2:
        return
    held, astray = locator.holding(points) >= 0, distances > _ASTRAY
    outside, inside = np.mean(astray & ~held) > 0.1, np.mean(astray & held) > 0.1
    is_suspect = outside and (inside or off > _NEAR)
    if not outside:  # A straight shaft or a tight cluster can touch any surface by chance.
        centred = points - points.mean(axis=0)
        off = min(off, np.ptp(centred @ np.linalg.svd(centred)[2][1]) / mesh.size)
    near = min(_DEEP, off / (_NEARER if is_suspect else _NEARER_IF_PLAUSIBLE))
    low, high = mesh.nodes.min(axis=0), mesh.nodes.max(axis=0)

    def fits(turned: Floats) -> bool:
        depth = np.minimum(turned - low, high - turned).min(axis=1) / mesh.size
        # Boreholes and buried grids are flat, and so can meet a box's faces by chance.
        if np.median(depth) < (-near if outside else near):
            return False
        few = _off_surface(locator, turned[:: len(turned) // 2])  # Most changes fail on these.
        return bool(few.min() < near and np.quantile(_off_surface(locator, turned), 0.9) < near)

    changes = list(product(permutations(range(mesh.dim)), product((1, -1), repeat=mesh.dim)))
    for centre, where in ((0 * low, ""), ((low + high) / 2, " about the mesh's centre")):
        if found := [c for c in changes if fits((points - centre)[:, c[0]] * c[1] + centre)]:
            scaled = f"multiplying them by {factor:g} and " if factor != 1 else ""
            which = " The shape cannot tell which of these is right." * (len(found) > 1)
            raise InputError(
                f"the sensors do not lie on the mesh's surface, but {scaled}turning, swapping or "
                f"mirroring their axes{where} would put them all on it: {_spelt(*changes[0])} "
                f"would become {listed(_spelt(*each) for each in found)}.{which} Give the sensors "
                f"in the mesh's axes.{_ESCAPE if can_stay else ''}"
            )


def _spelt(axes: Sequence[int], signs: Sequence[int]) -> str:
    terms = ("-" * (sign < 0) + "xyz"[axis] for axis, sign in zip(axes, signs, strict=True))
    return f"({', '.join(terms)})"


def _on_strays(names: list[str], points: Floats, deep: Bools) -> list[str]:
    """Many programs write zeros for a sensor with no position."""
    zeros = ~points.any(axis=1)
    cure = "If a position is unknown or wrong, empty its coordinates, and the sensor is left out."
    few, notes = max(1, len(names) / 10), []
    # A grid of buried sensors may well have one at the origin.
    if zeros.sum() > 1 or ((zeros & deep).any() and (deep & ~zeros).sum() <= few):
        which = listed(names[row] for row in np.flatnonzero(zeros))
        place = "the origin, deep inside" if (zeros & deep).any() else "the origin"
        notes.append(f"Used as given, though at {place}: {which}. {cure}")
        deep = deep & ~zeros
    if 0 < deep.sum() <= few < len(names) - 1:
        which = listed(names[row] for row in np.flatnonzero(deep))
        notes.append(f"Used as given, though deep inside, unlike the others: {which}. {cure}")
    return notes


def _in_dimension(locator: Locator, coordinates: Floats) -> tuple[Floats, list[str]]:
    """On a 2D mesh, one of three coordinates is the same for all, and the other two are taken."""
    if coordinates.shape[1] < locator.mesh.dim:
        raise InputError("the mesh is 3D, but the sensors have no z. Add a column z.")
    if coordinates.shape[1] == locator.mesh.dim:
        return coordinates, []
    constant = np.ptp(coordinates, axis=0) <= 1e-9 * np.abs(coordinates).max()
    if not constant.any():
        raise InputError(
            "the mesh is 2D, but the sensors differ in x, y and z. Give just their two coordinates "
            "in the mesh's plane (for a section: the distance along it, and the height), or use a "
            "3D mesh."
        )
    unused = int(np.flatnonzero(constant)[-1])
    if constant[2] and constant.sum() == 2 and coordinates[0, 2] != 0:
        unused = _unused_on_a_line(locator, coordinates, int(constant.argmax()))
    first, second = np.delete(list("xyz"), unused)
    note = f"The mesh is 2D, so the sensors' {first} and {second} are taken as its x and y."
    return np.delete(coordinates, unused, axis=1), [note] if unused < 2 else []


def _unused_on_a_line(locator: Locator, coordinates: Floats, other: int) -> int:
    """For a level line of sensors: whether z is their height in a section, or has no meaning."""
    plan, section = coordinates[:, :2], np.delete(coordinates, other, axis=1)
    slack = _NEAR * locator.mesh.size
    if _nearest(locator, section)[1].max() > slack or np.array_equal(plan, section):
        return 2
    on_surface = [_off_surface(locator, each).max() <= _DEEP for each in (plan, section)]
    is_padding, only_section = coordinates[0, other] == 0, on_surface == [False, True]
    if _nearest(locator, plan)[1].max() > slack or (is_padding and only_section):
        return other
    if not is_padding and not only_section:
        return 2
    raise InputError(
        f"the mesh is 2D, and either {'xy'[other]} = {coordinates[0, other]:g} or z = "
        f"{coordinates[0, 2]:g} could place the sensors in it. Keep just the two columns that are "
        "the mesh's axes, and name them x and y."
    )


def _off_surface(locator: Locator, points: Floats) -> Floats:
    """Each point's distance from the boundary, as a share of the mesh's size."""
    return np.linalg.norm(locator.on_surface(points)[0] - points, axis=1) / locator.mesh.size


def _factor_to_surface(locator: Locator, points: Floats, factors: Sequence[float]) -> float | None:
    """The first that puts the sensors on the surface, but for a few strays and any zeros."""
    points = points[points.any(axis=1)]
    for factor in factors if len(points) > 2 else ():
        if factor > 1 and _would_span(locator, points, factor):
            distances = _off_surface(locator, points * factor)
            if np.mean(distances > _NEAR) <= 0.1 and np.median(distances) < _DEEP:
                return factor
    return None


def _would_span(locator: Locator, points: Floats, factor: float) -> bool:
    """Whether they then span about the mesh's size. Of two factors 10 apart, only one can do so."""
    return bool(0.15 < np.ptp(points, axis=0).max() * factor / locator.mesh.size < 1.2)


def _nearest(locator: Locator, points: Floats) -> tuple[Floats, Floats]:
    nearest = locator.locate(points).points
    return nearest, np.linalg.norm(nearest - points, axis=1)


def _unit_factor(locator: Locator, points: Floats) -> float | None:
    """The largest usual change of units that spreads the sensors over the mesh, if any."""
    size = locator.mesh.size
    for factor in reversed(_UNIT_FACTORS):
        spans = _would_span(locator, points, factor)
        if spans and _nearest(locator, points * factor)[1].max() < _NEAR * size:
            return factor
    return None
