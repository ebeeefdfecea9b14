"""Flat views of the places where a case's channels are read."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Bools, Floats, Ints
from srcid.common.units import Units
from srcid.geometry.bodies.terrain import remote_sensors
from srcid.geometry.mesh import Mesh
from srcid.geometry.search import Locator
from srcid.geometry.sensor_layout import lie_on_a_line
from srcid.model.layouts import Layouts
from srcid.render.figures.text import named

_NEIGHBOURS = 4  # in a grid: the reference of more sensors than these is a base, and no pair's end
# As shares of the sensors' extent: how far below the surface one is buried, and how thick a set of
# them may be and still count as flat.
_BURIED, _FLAT = 0.02, 0.25


class Places(NamedTuple):
    """For each channel."""

    ends: Floats  # (channels, 2, dim): a pair's sensor and reference; else the sensor twice
    paired: Bools
    remote: Bools  # too far from the others to share a picture with them
    bases: list[str]  # the references that many channels share

    @property
    def at(self) -> Floats:
        return np.asarray(self.ends.mean(axis=1))


@dataclass(frozen=True, eq=False)
class View:
    channels: Ints
    flatten: Callable[[Floats], Floats]  # points to a column for each name
    names: list[str]  # of its axes; a line of sensors has one
    remark: str = ""
    face_on: bool = False  # it shows a surface, which the readings may tile


def places_of(points: Floats, layouts: Layouts) -> Places:
    sensor, reference = layouts.sensor, layouts.reference
    used = np.unique(np.r_[sensor, reference[reference >= 0]])
    far = np.zeros(len(points), bool)
    far[used] = remote_sensors(points[used])
    uses = np.bincount(reference + 1)[reference + 1]
    based = (reference >= 0) & ((uses > _NEIGHBOURS) | (uses == len(sensor)) | far[reference])
    paired = (reference >= 0) & ~based
    first = np.where(paired & far[sensor], reference, sensor)
    ends = points[np.stack([first, np.where(paired, reference, sensor)], axis=1)]
    bases = dict.fromkeys(layouts.channels[k][1] for k in np.flatnonzero(based))
    return Places(ends, paired, far[first], list(bases))


def views_of(places: Places, mesh: Mesh, units: Units) -> list[View]:
    """One of the surface; and in 3D one from the side, if any sensors are buried."""
    shown = np.flatnonzero(~places.remote)
    if mesh.dim == 2:
        return [_profile(places, shown, units) or _straight(shown, [0, 1], units, "")]
    points = places.ends[shown].reshape(-1, 3)
    depths = np.linalg.norm(Locator(mesh).on_surface(points)[0] - points, axis=1)
    buried = (depths > _BURIED * np.ptp(points, axis=0).max()).reshape(-1, 2).any(axis=1)
    views = []
    if len(upper := shown[~buried]):
        views.append(_profile(places, upper, units) or _surface(places, upper, mesh, units))
    if len(lower := shown[buried]):
        axes = [int(np.ptp(places.at[lower, :2], axis=0).argmax()), 2]
        side = _straight(lower, axes, units, f"buried, seen along {'yx'[axes[0]]}")
        views.append(_profile(places, lower, units, "buried") or side)
    return views


def _straight(channels: Ints, axes: list[int], units: Units, remark: str) -> View:
    names = [named(units, "xyz"[axis], "length") for axis in axes]
    return View(channels, lambda points: points[..., axes], names, remark)


def _profile(places: Places, channels: Ints, units: Units, remark: str = "") -> View | None:
    """For sensors on a line: against the coordinate that changes most along it."""
    points = places.ends[channels].reshape(2 * len(channels), -1)
    if not lie_on_a_line(points):
        return None
    return _straight(channels, [int(np.ptp(points, axis=0).argmax())], units, remark)


def _surface(places: Places, channels: Ints, mesh: Mesh, units: Units) -> View:
    """A flat one is seen along an axis. One that wraps the body is unrolled, as a scalp is."""
    points = places.ends[channels].reshape(-1, 3)
    offsets = points - points.mean(axis=0)
    directions = np.linalg.eigh(offsets.T @ offsets)[1]
    thickness, *_, length = np.ptp(offsets @ directions, axis=0)
    if mesh.survey or thickness <= _FLAT * length:
        normal = 2 if mesh.survey else int(np.abs(directions[:, 0]).argmax())
        axes = [axis for axis in range(3) if axis != normal]
        return replace(
            _straight(channels, axes, units, f"seen along {'xyz'[normal]}"), face_on=True
        )

    low, high = mesh.nodes.min(axis=0), mesh.nodes.max(axis=0)
    middle, halves = (low + high) / 2, (high - low) / 2  # so that a long body unrolls evenly
    lean = ((points - middle) / halves).mean(axis=0)
    pole = int(np.abs(lean).argmax()) if np.abs(lean).max() > _FLAT else 2
    sign = -1 if lean[pole] < -_FLAT else 1
    axes = [axis for axis in range(3) if axis != pole]

    def unrolled(points: Floats) -> Floats:
        rays = (points - middle) / halves
        x, y = rays[..., axes[0]], rays[..., axes[1]]
        away, around = np.arctan2(np.hypot(x, y), sign * rays[..., pole]), np.arctan2(y, x)
        return np.degrees(away)[..., None] * np.stack([np.cos(around), np.sin(around)], axis=-1)

    names = [f"angle towards {'xyz'[axis]} (°)" for axis in axes]
    return View(channels, unrolled, names, f"unrolled about {'-' * (sign < 0)}{'xyz'[pole]}", True)
