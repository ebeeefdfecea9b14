"""The case keys that have keys of their own."""

from typing import Annotated, Any

from pydantic import AfterValidator, Field

from srcid.common.settings import Count, NotNegative, Positive, PositiveCount, Settings
from srcid.common.values import (
    MAP,
    TEXT,
    Boxes,
    Corners,
    Divisions,
    FileName,
    Length,
    Tags,
    by_form,
)
from srcid.study.frame_ranges import FrameRange

STATED_NOISE = ("sd", "baseline", "covariance")  # the ways to give that of measured data


def _with_volume(box: Corners) -> Corners:
    if any(low == high for low, high in zip(*box, strict=True)):
        raise ValueError(f"the box {box} has no volume. Widen it.")
    return box


class Grid(Settings):
    """How the domain is divided. Each grid must be a whole multiple of the one before."""

    source: Divisions | None = None
    """Source cells along each axis: by default 16 in a square and 8 in a cube, and in a long or
    flat box as its shape asks. In any other body it divides the bounding box, by default into about
    3,000 near-cubic cells."""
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


class Spread(Settings):
    count: Annotated[PositiveCount, Field(le=5000)]
    """How many sensors to spread evenly over the boundary."""


class Observe(Settings):
    """Where the potential is read. `boundary`, the default, is all of the boundary."""

    within: Boxes | None = None
    """Only the boundary facets whose midpoint is in one of these closed boxes."""
    tags: Tags | None = None
    """Only the boundary facets with one of these tags."""
    sensors: (
        Annotated[
            Annotated[FileName, TEXT] | Annotated[Spread, MAP], by_form("a file, or {count: N}")
        ]
        | None
    ) = None
    """A table of sensors, on the surface or inside, in place of the boundary. Or `{count: N}`, for
    so many spread evenly over the boundary, or over its part `within` or with `tags`."""
    scale: Length | None = None
    """What the sensors' coordinates are multiplied by."""

    def model_post_init(self, context: Any) -> None:
        if self.table and (self.within is not None or self.tags):
            raise ValueError("within and tags have no use beside sensors. Give one or the other.")
        if self.scale and not self.table:
            raise ValueError("scale applies to a table of sensors only. Leave it out.")

    @property
    def table(self) -> str | None:
        return self.sensors if isinstance(self.sensors, str) else None

    @property
    def count(self) -> int | None:
        return self.sensors.count if isinstance(self.sensors, Spread) else None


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
