"""The case keys that have keys of their own."""

from typing import Annotated, Any, Literal

from pydantic import Field

from srcid.settings import Count, NotNegative, Number, Positive, PositiveCount, Settings
from srcid.study.values import (
    Box,
    Boxes,
    Coefficient,
    Divisions,
    FileName,
    Length,
    Point,
    PositiveCoefficient,
    Sides,
    Tags,
)


class Domain(Settings):
    """A built-in box, or a mesh file."""

    size: Sides | None = None
    """The sides of a box with a corner at the origin. The default is the unit square."""
    remove: Boxes | None = None
    """Boxes to take out of it: the rectangles of the state grid whose midpoint they hold."""
    mesh: FileName | None = None
    """A mesh of triangles or tetrahedra, in place of `size`."""
    scale: Length | None = None
    """What the mesh file's coordinates are multiplied by."""

    def model_post_init(self, context: Any) -> None:
        if self.mesh and (self.size or self.remove):
            raise ValueError("size and remove have no use beside mesh. Give one or the other.")
        if self.scale and not self.mesh:
            raise ValueError("scale applies to a mesh file only. Change size instead.")


class Grid(Settings):
    """How the domain is divided. Each grid must be a whole multiple of the one before."""

    source: Divisions | None = None
    """Source cells along each axis: 16 in 2D and 8 in 3D by default. On a mesh file it divides
    the bounding box, by default into about 3,000 near-cubic cells."""
    state: Divisions | None = None
    """Rectangles of the PDE's mesh along each axis; by default twice `source`. Boxes only."""
    data: Divisions | None = None
    """The same for the mesh of synthetic data; by default twice `state`. Boxes only: a mesh file
    is refined once."""
    tags: Tags | None = None
    """The regions that may hold sources."""
    min_depth: NotNegative | None = None
    """The least distance of a source from the boundary."""


class Pde(Settings):
    """-div(sigma grad u) + epsilon u = f, with sigma du/dn + robin u = 0 on the boundary."""

    epsilon: Coefficient = 0.0
    """A number, a map from region tag to number, or the name of a cell array."""
    sigma: PositiveCoefficient = 1.0
    """The conductivity, in the same forms."""
    robin: Coefficient = 0.0
    """The same, by boundary tag. A facet with no listed tag gets 0."""


class Observe(Settings):
    """Where the potential is read. `boundary`, the default, is all of the boundary."""

    within: Boxes | None = None
    """Only the boundary facets whose midpoint is in one of these closed boxes."""
    tags: Tags | None = None
    """Only the boundary facets with one of these tags."""
    sensors: FileName | None = None
    """A table of sensors, on the surface or inside, in place of the boundary."""
    scale: Length | None = None
    """What the sensors' coordinates are multiplied by."""

    def model_post_init(self, context: Any) -> None:
        if self.sensors and (self.within is not None or self.tags):
            raise ValueError("within and tags have no use beside sensors. Give one or the other.")
        if self.scale and not self.sensors:
            raise ValueError("scale applies to a table of sensors only. Leave it out.")


class Ball(Settings):
    centre: Point
    """Its centre."""
    radius: Length
    """Its radius."""


class Gaussian(Settings):
    centre: Point
    """Its centre."""
    rates: Sides
    """One for each axis."""


class Shape(Settings):
    """A true source: one shape, and its value."""

    box: Box | None = None
    """f is `value` in this box."""
    ball: Ball | None = None
    """f is `value` in this ball."""
    gaussian: Gaussian | None = None
    """f is `value` times exp(-sum rate_k (x_k - centre_k)^2)."""
    point: Point | None = None
    """A point source of strength `value`."""
    value: Number = 1.0
    """The value of f, or a point's strength."""

    def model_post_init(self, context: Any) -> None:
        if sum(map(bool, (self.box, self.ball, self.gaussian, self.point))) != 1:
            raise ValueError("give exactly one of box, ball, gaussian and point for each source.")
        if self.box and any(low == high for low, high in zip(*self.box, strict=True)):
            raise ValueError(f"the box {self.box} has no volume. Widen it, or give a point.")
        if self.value == 0:
            raise ValueError("a value of 0 is no source. Change it, or leave the source out.")


class Random(Settings):
    """New point sources for each draw, inside the source cells."""

    count: Annotated[Count, Field(le=100)]
    """How many. With 0, the noise is that of a unit source at the centre."""
    within: Box | None = None
    """The box that they are drawn in; by default anywhere."""
    apart: NotNegative = 0.0
    """The least distance between two."""
    value: list[Number] = Field([1.0, 1.0], min_length=2, max_length=2)
    """The least and the greatest strength."""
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


class Noise(Settings):
    """The noise to add to synthetic data, or that measured data have."""

    level: NotNegative | None = None
    """The standard deviation, as a share of that of the clean readings across the sensors."""
    draws: PositiveCount | None = None
    """How many frames to draw; 1 by default."""
    seed: Count | None = None
    """With the draw's number, it fixes the noise and a random truth; 0 by default."""
    sd: Positive | None = None
    """The standard deviation of each measured reading."""

    def model_post_init(self, context: Any) -> None:
        if self.sd and self.level is not None:
            raise ValueError("level is for synthetic data and sd for measured. Give only one.")


SolverName = Literal["auto", "direct", "multigrid"]
