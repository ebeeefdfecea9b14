"""The adjoint fields, which give the potentials of a source anywhere with no further solve."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.geometry.integrate import ball_pieces
from srcid.geometry.mesh import Mesh, hat_gradients, measures
from srcid.geometry.search import Located, Locator, spread_out
from srcid.model.elements import assembled
from srcid.model.refined import RefinedFields

CANDIDATES = 2000  # for a scan, times their components
_AT_ONCE = 100_000  # cells


@dataclass(frozen=True, eq=False)
class AdjointFields:
    mesh: Mesh
    group: Ints  # the source cell of each mesh cell, or -1
    values: Floats  # (nodes, sensors): the potential at each sensor of a unit source at each node
    refined: RefinedFields | None = None  # None if the mesh's own file is gone

    @cached_property
    def region(self) -> Locator:
        """The part of the mesh that may hold a source."""
        return Locator(self.mesh.part(self._members))

    @cached_property
    def owner(self) -> Ints:
        """The source cell of each cell of the region."""
        return self.group[self._members]

    def candidates(self, order: int) -> tuple[Floats, Floats]:
        """Positions all over the region, and the potentials of a unit source at each."""
        if order not in self._candidates:
            centroids = self.region.mesh.centroids
            cells = spread_out(centroids, CANDIDATES // self.mesh.dim**order)
            self._candidates[order] = centroids[cells], self._at_corners(cells, order).mean(axis=1)
        return self._candidates[order]

    @cached_property
    def _candidates(self) -> dict[int, tuple[Floats, Floats]]:
        return {}

    def locate(self, points: Floats) -> Located:
        """The points, moved into the region, with the cells numbered as in the whole mesh."""
        place = self.region.locate(points)
        return place._replace(cells=self._members[place.cells])

    @cached_property
    def _members(self) -> Ints:
        """None of them touches a part where u = 0. A source on that has no readings, so a fit
        could raise its strength, and with it the errors that excuse its misfit, without end."""
        allowed = self.group >= 0
        if self.refined and self.refined.body.coefficients.dirichlet is not None:
            apart = allowed & ~self.refined.body.held[self.mesh.cells].any(axis=1)
            allowed = apart if apart.any() else allowed
        return np.flatnonzero(allowed)

    def of_points(self, points: Floats, order: int = 0) -> tuple[Floats, Floats]:
        """The points, moved into the region; the potentials of each and their derivatives.

        The second is (points, 1 + dim, components, sensors), by linear elements. Order 0 is for
        monopoles, and order 1 for dipoles.
        """
        place = self.region.locate(points)
        return place.points, np.einsum(
            "prk,pkcm->prcm", place.hats, self._at_corners(place.cells, order)
        )

    def _at_corners(self, cells: Ints, order: int) -> Floats:
        """(cells, corners, components, sensors), for cells of the region."""
        if not order:
            return self.values[self.region.mesh.cells[cells]][:, :, None]
        slots, gradients = self._gradients
        return gradients[slots[cells]].astype(float)

    @cached_property
    def _gradients(self) -> tuple[Ints, Floats]:
        """A row for each corner of each cell, and there the mean gradient (rows, dim, sensors).

        A cell's own gradient is constant, and so could not guide a dipole. The mean is over the
        cells around a node, of one tissue: between two, the gradient jumps.
        """
        mesh, dim = self.region.mesh, self.mesh.dim
        tissue = self.refined.body.tissue[self._members, None] if self.refined else 0
        keys = mesh.cells + len(mesh.nodes) * np.int64(tissue)
        slots = np.unique(keys, return_inverse=True)[1].reshape(keys.shape).astype(np.int32)
        volumes = np.bincount(slots.ravel(), mesh.volumes.repeat(dim + 1))
        gradients = np.zeros((len(volumes), dim, self.values.shape[1]), np.float32)
        for start in range(0, len(slots), _AT_ONCE):
            corners, own = mesh.cells[start : start + _AT_ONCE], slots[start : start + _AT_ONCE]
            slopes, parts = hat_gradients(mesh.nodes[corners])
            rows, local = np.unique(own, return_inverse=True)
            shares, shape = parts[:, None] / volumes[own], (len(rows), len(mesh.nodes))
            for axis in range(dim):
                weights = shares[:, :, None] * slopes[:, None, :, axis]
                mean = assembled(weights, local.reshape(own.shape), corners, shape)
                gradients[rows, axis] += mean @ self.values
        return slots, gradients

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
        return np.bincount(self.owner[inside.cells], measures(inside.corners), self.group.max() + 1)
