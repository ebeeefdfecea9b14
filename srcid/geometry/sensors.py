"""Placing a user's sensors on a mesh."""

import numpy as np

from srcid.common.arrays import Floats
from srcid.errors import InputError, listed
from srcid.geometry.observation import Observation
from srcid.geometry.search import Locator

_NEAR = 0.05  # of the mesh's size: a sensor further out is a mistake
_HUDDLED = 0.02  # of the mesh's size: sensors this close together are likely in larger units
_UNIT_FACTORS = (1e-6, 1e-3, 1e-2, 0.0254, 0.1, 10.0, 1e2, 1e3, 1e6)


def place_sensors(
    locator: Locator, names: list[str], coordinates: Floats, scale: float | None
) -> Observation:
    """Move sensors that are a little outside to the surface, and refuse those far outside."""
    mesh = locator.mesh
    given = _in_dimension(coordinates, mesh.dim) * (scale or 1)
    points, gaps = _nearest(locator, given)
    far = gaps > _NEAR * mesh.size
    huddled = scale is None and 0 < np.ptp(given, axis=0).max() < _HUDDLED * mesh.size
    factor = _unit_factor(locator, given) if huddled or far.mean() > 0.5 else None
    if factor:
        escape = "" if far.any() else " If they really are so close together, set it to 1."
        raise InputError(
            f"the sensors span {np.ptp(given, axis=0).max():.3g} and the mesh {mesh.size:.3g}: "
            f"their units seem to differ by a factor of {factor:g}. Set observe.scale "
            f"(--sensor-scale) to {factor * (scale or 1):g}, or scale the mesh with "
            f"domain.scale (--scale).{escape}"
        )
    if far.any():
        worst = [f"'{names[i]}' by {gaps[i]:.3g}" for i in np.argsort(-gaps)[: far.sum()]]
        raise InputError(
            f"sensors lie far outside the mesh, whose size is {mesh.size:.3g}: {listed(worst)}. "
            "Correct their positions, or put both files in the same axes and units."
        )
    moved = np.argsort(-gaps, kind="stable")[: np.count_nonzero(gaps)]
    notes = []
    if len(moved):
        how_far = listed((f"{names[i]} by {gaps[i]:.2g}" for i in moved), 12)
        notes.append(
            f"{len(moved)} sensor(s) lay outside and were moved to the surface: {how_far}."
        )
    return Observation(names, points, None, notes)


def _in_dimension(coordinates: Floats, dim: int) -> Floats:
    if coordinates.shape[1] < dim:
        raise InputError("the mesh is 3D, but the sensors have no z. Add a column z.")
    if np.ptp(coordinates[:, dim:], axis=0).sum() > 1e-9 * np.abs(coordinates).max():
        raise InputError("the mesh is 2D, but the sensors differ in z. Drop z, or use a 3D mesh.")
    return coordinates[:, :dim]


def _nearest(locator: Locator, points: Floats) -> tuple[Floats, Floats]:
    nearest = locator.locate(points).points
    return nearest, np.linalg.norm(nearest - points, axis=1)


def _unit_factor(locator: Locator, points: Floats) -> float | None:
    """The largest usual change of units that spreads the sensors over the mesh, if any."""
    size = locator.mesh.size
    for factor in reversed(_UNIT_FACTORS):
        spread = np.ptp(points, axis=0).max() * factor / size
        if 0.15 < spread < 1.2 and _nearest(locator, points * factor)[1].max() < _NEAR * size:
            return factor
    return None
