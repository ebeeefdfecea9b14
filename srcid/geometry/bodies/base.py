"""What every body offers."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from srcid.common.arrays import Floats
from srcid.common.values import Corners
from srcid.geometry.mesh import Mesh
from srcid.geometry.refine import refine, unfolded

FILLING = {2: 3**0.5 / 4, 3: 0.22}  # a cell's area or volume, for an edge of 1; measured in 3D
GROWTH = 0.4  # of the distance from a place that needs short edges: how fast they lengthen again


class Counts(NamedTuple):
    nodes: int
    cells: int
    boundary_nodes: int


class Body(ABC):
    """All that the planner and the stages ask of one. Only `mesh` runs the mesher."""

    dim: int
    edge: float  # the usual length of its cells' edges

    @property
    @abstractmethod
    def bounds(self) -> Corners:
        """The true shape's bounding box, which does not depend on the mesh."""

    @property
    def notes(self) -> list[str]:
        """Where the mesh will not be as it was asked for."""
        return []

    @property
    def how_to_coarsen(self) -> str:
        """The cure for a mesh that is too large."""
        return "Raise domain.edge."

    @abstractmethod
    def counts(self) -> Counts:
        """The mesh's size, estimated on paper."""

    @abstractmethod
    def sketch(self) -> Mesh:
        """A small mesh of any quality with the same shape and tags, for the planner's checks."""

    @abstractmethod
    def mesh(self) -> Mesh:
        """The same each time."""

    @abstractmethod
    def snapped(self, mesh: Mesh) -> Mesh:
        """With the nodes of its surfaces on the true ones."""

    def refined(self, mesh: Mesh) -> Mesh:
        """With every edge halved, and the new nodes of surfaces on the true ones."""
        straight = refine(mesh)
        return unfolded(self.snapped(straight), straight)

    @abstractmethod
    def onto_surface(self, points: Floats) -> Floats:
        """The points of the true boundary that these, on a mesh's boundary, stand for."""

    @abstractmethod
    def beyond(self, points: Floats) -> Floats:
        """How far each point lies outside the true shape; 0 inside."""
