"""What a survey's sensors say of the ground: which are buried, and the surface through the rest."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from srcid.common.arrays import Bools, Floats, Ints

_STEEPEST = 1.2  # a slope of 50 degrees: a sensor further below another is in a borehole
_NARROW = 0.1  # of a survey's length: across less than this, its heights give no slope
_LEVEL = 2e-3  # of the extent: heights this close count as the same
_MOST_REMOTE = 4  # sensors that may be taken for base stations
_NEIGHBOURS = 32  # nearest sensors, among which one steeply above is looked for
_MOST_HEIGHTS = 3000  # the surface takes a dense solve


class Terrain:
    """The surface is a plane through the sensors, plus a relief that levels out away from them.

    With a `level`, it is flat at that height instead.
    """

    def __init__(self, sensors: Floats, level: float | None) -> None:
        self.sensors, self._level = sensors, level
        self.surveyed = ~remote_sensors(sensors)
        self.extent = float(np.ptp(sensors[self.surveyed], axis=0).max())
        self._middle = sensors[self.surveyed, :2].mean(axis=0)

    def plane(self, places: Floats) -> Floats:
        """Its height at these x and y."""
        return self._surface.plane(places - self._middle)

    def relief(self, places: Floats) -> Floats:
        """How far the surface lies above the plane."""
        return self._surface.relief(places - self._middle)

    def heights(self, places: Floats) -> Floats:
        return self.plane(places) + self.relief(places)

    @cached_property
    def depths(self) -> Floats:
        """Of each sensor: exactly 0 on the surface, and below 0 over a given level."""
        depths = self.heights(self.sensors[:, :2]) - self.sensors[:, 2]
        return depths if self._level is not None else np.where(self._on_top, 0, depths.clip(0))

    @cached_property
    def has_only_boreholes(self) -> bool:
        """Then nothing but their top sensors tells where the surface is."""
        return self._level is None and bool(self._in_boreholes[self.surveyed].all())

    @cached_property
    def buried_spacing(self) -> float:
        """The usual distance from one buried sensor to the next, or infinity without two."""
        buried = np.unique(self.sensors[self.depths > 0], axis=0)
        return _spacing(buried) if len(buried) > 1 else np.inf

    @property
    def steepest(self) -> float:
        """The slope between neighbours that shape the surface, unless they nearly coincide."""
        top = self.sensors[self._on_top]
        if self._level is not None or len(np.unique(top[:, :2], axis=0)) < 2:
            return 0.0
        across, near = KDTree(top[:, :2]).query(top[:, :2], range(2, min(5, len(top)) + 1))
        rises = np.abs(top[near, 2] - top[:, 2:])
        return float((rises / np.maximum(across, self.extent / 100)).max())

    @cached_property
    def _boreholes(self) -> tuple[Bools, Bools]:
        """Which sensors lie steeply below another, and which others are next above those."""
        sensors, count = self.sensors, len(self.sensors)
        near = KDTree(sensors).query(sensors, range(1, min(_NEIGHBOURS, count) + 1))[1]
        offsets = sensors[near] - sensors[:, None]
        above = offsets[..., 2] > _STEEPEST * np.linalg.norm(offsets[..., :2], axis=2)
        buried, heads = above.any(axis=1), np.zeros(count, bool)
        heads[near[buried, above[buried].argmax(axis=1)]] = True
        return buried, heads & ~buried

    @property
    def _in_boreholes(self) -> Bools:
        return np.logical_or(*self._boreholes)

    @cached_property
    def above(self) -> Floats:
        """How far each sensor stands above the ground, where that cannot be a hill.

        A borehole that is given by its depths rises from the other sensors' surface.
        """
        buried, heads = self._boreholes
        if self._level is not None:
            return -self.depths
        rises = buried.any() and (self._over_others[buried] > -_LEVEL * self.extent).all()
        return np.where(heads & rises, self._over_others, 0)

    @cached_property
    def _over_others(self) -> Floats:
        """Each sensor's height over the surface through those in no borehole, if there are any."""
        in_holes = self._in_boreholes
        if in_holes[self.surveyed].all() or not in_holes.any():
            return np.zeros(len(in_holes))
        others, places = self._through(~in_holes), self.sensors[:, :2] - self._middle
        return self.sensors[:, 2] - others.plane(places) - others.relief(places)

    @cached_property
    def _on_top(self) -> Bools:
        """A borehole's first sensor may be buried too, so it counts only where the others agree."""
        buried, heads = self._boreholes
        return ~buried & (~heads | (self._over_others > -_LEVEL * self.extent))

    @cached_property
    def _surface(self) -> "_Surface":
        if self._level is not None:
            return _Surface(np.zeros((1, 2)), np.array([self._level]))
        return self._through(self._on_top)

    def _through(self, which: Bools) -> "_Surface":
        """A remote sensor's height tells nothing of the survey's ground."""
        points = self.sensors[near if (near := which & self.surveyed).any() else which]
        return _Surface(points[:, :2] - self._middle, points[:, 2])


class _Surface:
    """The relief is Hardy's multiquadric, which is smooth, and takes sensors on a line."""

    def __init__(self, places: Floats, heights: Floats) -> None:
        self._origin, self._height = places.mean(axis=0), heights.mean()
        self._slope = np.linalg.lstsq(places - self._origin, heights - self._height, _NARROW)[0]
        self._spline: Any = None
        left = heights - self.plane(places)
        if np.ptp(places, axis=0).any() and np.abs(left).max() > 1e-9 * np.ptp(places):
            import shapely
            from scipy.interpolate import RBFInterpolator  # slow to import

            self._hull, self._spacing = shapely.multipoints(places).convex_hull, _spacing(places)
            # Two heights very close together would make it swing.
            kept = _thinned(places, least := self._spacing / 4)
            while len(kept) > _MOST_HEIGHTS:
                kept = _thinned(places, least := 1.5 * least)
            shape = {"kernel": "multiquadric", "epsilon": 1 / self._spacing, "smoothing": 1e-6}
            self._spline = RBFInterpolator(places[kept], left[kept], **shape)

    def plane(self, places: Floats) -> Floats:
        return self._height + (places - self._origin) @ self._slope

    def relief(self, places: Floats) -> Floats:
        """Past the outer sensors it goes on for about half of their spacing, and is then level."""
        if self._spline is None:
            return np.zeros(len(places))
        import shapely

        from_hull = shapely.shortest_line(self._hull, shapely.points(places))
        rim = shapely.get_coordinates(from_hull)[::2]
        beyond = np.linalg.norm(places - rim, axis=1, keepdims=True) / (self._spacing / 2) + 1e-30
        return np.asarray(self._spline(rim + (places - rim) * np.tanh(beyond) / beyond))


def _spacing(points: Floats) -> float:
    """The usual distance from one of the distinct points to the next."""
    points = np.unique(points, axis=0)
    return float(np.median(KDTree(points).query(points, [2])[0]))


def _thinned(points: Floats, least: float) -> Ints:
    """Those that lie at least so far from each earlier one that is kept."""
    kept = np.ones(len(points), bool)
    for number, near in enumerate(KDTree(points).query_ball_point(points, least)):
        if kept[number]:
            kept[near] = False
            kept[number] = True
    return np.flatnonzero(kept)


def remote_sensors(sensors: Floats) -> Bools:
    """The few, such as a base station, that lie outside all others by over half of their extent."""
    order = np.argsort(-np.linalg.norm(sensors - np.median(sensors, axis=0), axis=1))
    for count in range(min(_MOST_REMOTE, len(sensors) // 5), 0, -1):
        far, rest = sensors[order[:count]], sensors[order[count:]]
        outside = np.linalg.norm(far - far.clip(rest.min(axis=0), rest.max(axis=0)), axis=1)
        if 0 < np.ptp(rest, axis=0).max() / 2 < outside.min():
            return np.isin(np.arange(len(sensors)), order[:count])
    return np.zeros(len(sensors), bool)
