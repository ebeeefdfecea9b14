"""The case key `domain`."""

from itertools import pairwise
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from srcid.common.settings import Count, Number, Settings, refused
from srcid.common.values import Boxes, FileName, Length, Radii, Sides, as_list
from srcid.geometry.bodies.plate import circle
from srcid.geometry.outlines import Outline, Outlines, check_holes

# Each kind of domain: the key that names it, then the others that it takes.
DOMAIN_KINDS = (
    ("size", "remove", "refine"),
    ("mesh", "scale", "refine"),
    ("disc", "holes", "edge", "refine"),
    ("ball", "edge", "refine"),
    ("polygon", "holes", "edge", "refine"),
    ("ground", "edge", "refine"),
)


def _deepening(depths: list[float]) -> list[float]:
    if any(lower <= upper for upper, lower in pairwise(depths)):
        raise ValueError(refused(depths, "Give the depth of each interface, from the top down."))
    return depths


class GroundKeys(Settings):
    """The earth under the sensors. Their z is a height."""

    depth: Length | None = None
    """How far below the surface sources are looked for; by default half of the sensors' extent, or
    to below the deepest sensor."""
    layers: Annotated[
        list[Length],
        Field(max_length=30),
        BeforeValidator(as_list, json_schema_input_type=list[Length] | Length),
        AfterValidator(_deepening),
    ] = Field(default_factory=list)
    """The depths of the interfaces. The layers follow the surface, and are tagged 1, 2, ... from
    the top."""
    surface: Number | None = None
    """The height of a level surface. By default the surface passes through the sensors that are in
    no borehole."""


def _true_as_keys(ground: Any) -> Any:
    return {} if ground is True else None if ground is False else ground


class Domain(Settings):
    """A built-in box, disc, ball or polygon; the ground; or a mesh file."""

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
    polygon: Outline | None = None
    """A list of corners, in their order around it."""
    holes: Outlines | None = None
    """Polygons to take out of `polygon`, or of a disc of one layer."""
    ground: Annotated[
        GroundKeys | None,
        BeforeValidator(_true_as_keys, json_schema_input_type=GroundKeys | bool | None),
    ] = None
    """The earth under the sensors: `true`, or its keys."""
    edge: Length | None = None
    """The length of the cells' edges in those four bodies. By default it is the radius over 40 in a
    disc, and the same in a polygon of that area; the radius over 10 in a ball; and in the ground
    the sensors' extent over 20."""
    refine: Annotated[Count, Field(le=12)] | None = None
    """How many times to halve every edge of any mesh."""

    def model_post_init(self, context: Any) -> None:
        if self.mesh and (self.size or self.remove):
            raise ValueError("size and remove have no use beside mesh. Give one or the other.")
        if self.scale and not self.mesh:
            raise ValueError("scale applies to a mesh file only. Change size instead.")
        given = [key for key in ("remove", *(k[0] for k in DOMAIN_KINDS)) if getattr(self, key)]
        if self.is_meshed and len(given) > 1:
            raise ValueError(f"{given[-2]} has no use beside {given[-1]}. Give one or the other.")
        if self.edge and not self.is_meshed:
            cure = "Leave it out." if self.mesh else "Divide a box by grid.state."
            raise ValueError(f"edge applies to a disc, ball, polygon or the ground only. {cure}")
        if self.holes:
            radii = as_list(self.disc or [])
            if not self.polygon and len(radii) != 1:
                raise ValueError(
                    "holes go in a polygon, or in a disc of one layer. Give one of those; or for a "
                    "box, give remove."
                )
            check_holes(self.polygon or circle(radii[0]), self.holes)

    @property
    def is_meshed(self) -> bool:
        """Whether it is a body for the mesher, and not a box or a mesh file."""
        return bool(self.disc or self.ball or self.polygon or self.ground)
