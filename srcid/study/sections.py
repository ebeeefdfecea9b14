"""The case keys that have keys of their own."""

from typing import Annotated, Any

from pydantic import AfterValidator

from srcid.common.settings import Count, NotNegative, Positive, PositiveCount, Settings
from srcid.common.values import (
    Boxes,
    Corners,
    Divisions,
    FileName,
    Length,
    Radii,
    Sides,
    Tags,
    as_list,
)
from srcid.geometry.round import EDGES_PER_RADIUS, Round
from srcid.study.frame_ranges import FrameRange

# Each kind of domain: the key that names it, then the others that it takes.
DOMAIN_KINDS = (("size", "remove"), ("mesh", "scale"), ("disc", "edge"), ("ball", "edge"))
STATED_NOISE = ("sd", "baseline", "covariance")  # the ways to give that of measured data


class Domain(Settings):
    """A built-in box, disc or ball, or a mesh file."""

    size: Sides | None = None
    """The sides of a box with a corner at the origin. The default is the unit square."""
    remove: Boxes | None = None
    """Boxes to take out of it: the rectangles of the state grid whose midpoint they hold."""
    mesh: FileName | None = None
    """A mesh of triangles or tetrahedra, in place of `size`."""
    scale: Length | None = None
    """What the mesh file's coordinates are multiplied by."""
    disc: Radii | None = None
    """The radius of a disc about the origin, or rising radii for layers tagged 1, 2, ... from the
    inside."""
    ball: Radii | None = None
    """The same in 3D."""
    edge: Length | None = None
    """The length of the cells' edges in a disc or ball; by default the radius over 40 in a disc,
    and over 10 in a ball."""

    def model_post_init(self, context: Any) -> None:
        if self.mesh and (self.size or self.remove):
            raise ValueError("size and remove have no use beside mesh. Give one or the other.")
        if self.scale and not self.mesh:
            raise ValueError("scale applies to a mesh file only. Change size instead.")
        given = [key for key in ("size", "remove", "mesh", "disc", "ball") if getattr(self, key)]
        if self.body and len(given) > 1:
            raise ValueError(f"{given[0]} has no use beside {given[-1]}. Give one or the other.")
        if self.edge and not self.body:
            cure = "Leave it out." if self.mesh else "Divide a box by grid.state."
            raise ValueError(f"edge applies to a disc or ball only. {cure}")

    @property
    def body(self) -> Round | None:
        """The shape to give the mesher; None for a box or a mesh file."""
        if not (self.disc or self.ball):
            return None
        dim, radii = 2 if self.disc else 3, as_list(self.disc or self.ball)
        return Round(dim, radii, self.edge or radii[-1] / EDGES_PER_RADIUS[dim])


def _with_volume(box: Corners) -> Corners:
    if any(low == high for low, high in zip(*box, strict=True)):
        raise ValueError(f"the box {box} has no volume. Widen it.")
    return box


class Grid(Settings):
    """How the domain is divided. Each grid must be a whole multiple of the one before."""

    source: Divisions | None = None
    """Source cells along each axis: 16 in 2D and 8 in 3D by default. On a mesh file, disc or
    ball it divides the bounding box, by default into about 3,000 near-cubic cells."""
    state: Divisions | None = None
    """Rectangles of the PDE's mesh along each axis; by default twice `source`. Boxes only."""
    data: Divisions | None = None
    """The same for the mesh of synthetic data; by default twice `state`. Boxes only: any other
    mesh is refined once."""
    tags: Tags | None = None
    """The regions that may hold sources."""
    min_depth: NotNegative | None = None
    """The least distance of a source from the boundary."""
    within: Annotated[Corners, AfterValidator(_with_volume)] | None = None
    """The box that may hold sources: the mesh cells whose midpoint it holds. Its part within the
    mesh's bounding box is what `source` divides, where random truths lie, and what figures show."""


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
    baseline: FrameRange | None = None
    """In place of `sd`: frames that hold noise alone, given like `frames`. The covariance is
    estimated from them."""
    covariance: FileName | None = None
    """Or a file of the covariance itself: a matrix, matched by name if it has labels."""

    def model_post_init(self, context: Any) -> None:
        if self.stated and self.level is not None:
            raise ValueError(
                f"level is for synthetic data and {self.stated} for measured. Give only one."
            )

    @property
    def stated(self) -> str | None:
        """The key that gives the noise of measured data."""
        return next((key for key in STATED_NOISE if getattr(self, key)), None)
