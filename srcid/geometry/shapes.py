"""The shapes of true sources.

One with a volume has `profile`: f for a value of 1, at coordinates given as one array for each
axis. All but a formula have a `centre`, and `half_widths` along the axes.
"""

from collections.abc import Sequence
from math import prod
from typing import Any, NamedTuple

import numpy as np

from srcid.common.arrays import Floats
from srcid.common.formula import FormulaText, evaluate
from srcid.common.settings import Number, Settings
from srcid.common.values import Corners, Length, Position, Sides
from srcid.geometry.outlines import Outline, Ring, shape_of

_KINDS = ("box", "ball", "gaussian", "point", "polygon", "formula")


class Box(NamedTuple):
    low: list[float]
    high: list[float]

    @property
    def centre(self) -> list[float]:
        return [(low + high) / 2 for low, high in zip(self.low, self.high, strict=True)]

    @property
    def half_widths(self) -> Floats:
        return np.subtract(self.high, self.low) / 2

    def profile(self, at: Sequence[Floats]) -> Floats:
        sides = zip(self.low, self.high, at, strict=False)
        return prod(((low <= x) & (x <= high) for low, high, x in sides), start=np.ones(1))


class Ball(Settings):
    centre: Position
    """Its centre."""
    radius: Length
    """Its radius."""

    @property
    def half_widths(self) -> Floats:
        return np.full(len(self.centre), self.radius)

    def profile(self, at: Sequence[Floats]) -> Floats:
        squares = sum((x - c) ** 2 for c, x in zip(self.centre, at, strict=False))
        return np.asarray(squares <= self.radius**2, float)


class Gaussian(Settings):
    centre: Position
    """Its centre."""
    rates: Sides
    """One for each axis."""

    @property
    def half_widths(self) -> Floats:
        """At half of its height."""
        return np.sqrt(np.log(2) / np.array(self.rates))

    def profile(self, at: Sequence[Floats]) -> Floats:
        terms = zip(self.centre, self.rates, at, strict=False)
        return np.exp(-sum(rate * (x - c) ** 2 for c, rate, x in terms))


class Polygon(NamedTuple):
    corners: Ring

    @property
    def centre(self) -> list[float]:
        """Of its area, so it may lie outside."""
        return list(shape_of(self.corners).centroid.coords[0])

    @property
    def half_widths(self) -> Floats:
        return np.ptp(self.corners, axis=0) / 2

    def profile(self, at: Sequence[Floats]) -> Floats:
        import shapely

        return np.asarray(shapely.intersects_xy(shape_of(self.corners), at[0], at[1]), float)


class Everywhere(NamedTuple):
    formula: str

    def profile(self, at: Sequence[Floats]) -> Floats:
        return evaluate(self.formula, at)


class Point(NamedTuple):
    centre: list[float]

    @property
    def half_widths(self) -> Floats:
        return np.zeros(len(self.centre))


class TrueSource(Settings):
    """A true source: one shape, and its value."""

    box: Corners | None = None
    """f is `value` in this box."""
    ball: Ball | None = None
    """f is `value` in this ball."""
    gaussian: Gaussian | None = None
    """f is `value` times exp(-sum rate_k (x_k - centre_k)^2)."""
    point: Position | None = None
    """A point source of strength `value`."""
    polygon: Outline | None = None
    """f is `value` in the polygon with these corners."""
    formula: FormulaText | None = None
    """f is `value` times this arithmetic in x, y and z."""
    value: Number = 1.0
    """The value of f, or a point's strength."""
    moment: Position | None = None
    """It makes the point a dipole, whose moment is this times `value`."""

    def model_post_init(self, context: Any) -> None:
        if sum(bool(getattr(self, kind)) for kind in _KINDS) != 1:
            raise ValueError(f"give exactly one of {', '.join(_KINDS)} for each source.")
        if self.box and any(low == high for low, high in zip(*self.box, strict=True)):
            raise ValueError(f"the box {self.box} has no volume. Widen it, or give a point.")
        if self.moment is not None and len(self.moment) != len(self.point or []):
            raise ValueError("a moment needs a point with as many numbers. Give both.")
        if self.moment is not None and not any(self.moment):
            raise ValueError("a moment of 0 is no source. Change it, or leave the source out.")
        if self.value == 0:
            raise ValueError("a value of 0 is no source. Change it, or leave the source out.")

    @property
    def dipole(self) -> Floats | None:
        """Its whole moment, if it has one."""
        return None if self.moment is None else self.value * np.array(self.moment)

    @property
    def shape(self) -> Box | Ball | Gaussian | Polygon | Everywhere | Point:
        return Everywhere(self.formula) if self.formula else self.place

    @property
    def place(self) -> Box | Ball | Gaussian | Polygon | Point:
        """The shape of one that is no formula."""
        assert not self.formula
        if self.box:
            return Box(*self.box)
        if self.polygon:
            return Polygon(self.polygon)
        return self.ball or self.gaussian or Point(self.point or [])


def placed(sources: Sequence[TrueSource]) -> list[TrueSource]:
    """Those that have a centre."""
    return [source for source in sources if not source.formula]
