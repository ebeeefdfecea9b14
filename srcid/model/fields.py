"""The adjoint fields, which give the potentials of a source anywhere with no further solve."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.geometry.integrate import ball_pieces
from srcid.geometry.mesh import Mesh, measures
from srcid.geometry.search import Located, Locator, spread_out
from srcid.model.refined import RefinedFields

_CANDIDATES = 2000


@dataclass(frozen=True, eq=False)
class AdjointFields:
    mesh: Mesh
    group: Ints  # the source cell of each mesh cell, or -1
    values: Floats  # (nodes, sensors): the potential at each sensor of a unit source at each node
    refined: RefinedFields | None = None  # None if the mesh's own file is gone

    @cached_property
    def region(self) -> Locator:
        """The part of the mesh that may hold a source."""
        return Locator(self.mesh.part(np.flatnonzero(self.group >= 0)))

    @cached_property
    def owner(self) -> Ints:
        """The source cell of each cell of the region."""
        return self.group[self.group >= 0]

    @cached_property
    def candidates(self) -> tuple[Floats, Floats]:
        """Positions all over the region, and the potentials of a unit source at each."""
        mesh = self.region.mesh
        cells = spread_out(mesh.centroids, _CANDIDATES)
        return mesh.centroids[cells], self.values[mesh.cells[cells]].mean(axis=1)

    def locate(self, points: Floats) -> Located:
        """The points, moved into the region, with the cells numbered as in the whole mesh."""
        place = self.region.locate(points)
        return place._replace(cells=self._members[place.cells])

    @cached_property
    def _members(self) -> Ints:
        return np.flatnonzero(self.group >= 0)

    def of_points(self, points: Floats) -> tuple[Floats, Floats]:
        """The points, moved into the region; the potentials of each and their derivatives.

        The second is (points, 1 + dim, sensors), by linear elements.
        """
        place = self.locate(points)
        return place.points, place.hats @ self.values[self.mesh.cells[place.cells]]

    def of_ball(self, centre: Floats, radius: float) -> Floats:
        """(2 + dim, sensors): the potentials of f = 1 in a ball; by its radius; by its centre."""
        mesh = self.region.mesh
        inside, surface = ball_pieces(self.region, centre, radius)
        # A moving surface sweeps out volume at its normal speed.
        normals = (surface.corners.mean(axis=1) - centre) / radius
        speeds = np.column_stack([np.ones(len(normals)), normals])
        loads = inside.load(mesh), surface.load(mesh, speeds)
        return np.vstack([load.T @ self.values for load in loads])

    def covered(self, centre: Floats, radius: float) -> Floats:
        """The volume of each source cell that a ball covers."""
        inside = ball_pieces(self.region, centre, radius)[0]
        return np.bincount(self.owner[inside.cells], measures(inside.corners), self.owner.max() + 1)
