"""Bodies that are given by their shape, and need the mesher."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from srcid.common.arrays import Floats
from srcid.common.values import Corners
from srcid.geometry.mesh import Mesh


class Counts(NamedTuple):
    nodes: int
    cells: int
    boundary_nodes: int


class Body(ABC):
    """All that the planner and the stages ask of one. Only `mesh` runs the mesher."""

    dim: int

    @property
    @abstractmethod
    def bounds(self) -> Corners:
        """The true shape's bounding box, which does not depend on the mesh."""

    @property
    @abstractmethod
    def notes(self) -> list[str]:
        """Where the mesh will not be as it was asked for."""

    @property
    @abstractmethod
    def how_to_coarsen(self) -> str:
        """The cure for a mesh that is too large."""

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
    def refined(self, mesh: Mesh) -> Mesh:
        """With every edge halved, and the new nodes of surfaces on the true ones."""

    @abstractmethod
    def onto_surface(self, points: Floats) -> Floats:
        """The nearest points of the true boundary."""

    @abstractmethod
    def beyond(self, points: Floats) -> Floats:
        """How far each point lies outside the true shape; 0 inside."""
