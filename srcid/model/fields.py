"""The adjoint fields, which give the potentials of a source anywhere with no further solve."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from srcid.common.arrays import Floats, Ints, slices
from srcid.common.rows import Rows, times
from srcid.common.sums import assembled
from srcid.geometry.integrate import ball_pieces
from srcid.geometry.mesh import Mesh, hat_gradients, measures
from srcid.geometry.search import Located, Locator, spread_out
from srcid.model.portions import most_gradients
from srcid.model.refined import RefinedFields

CANDIDATES = 2000  # for a scan, times their components
_AT_ONCE = 1_500_000  # cells times sensors
_ASKED = 64  # cells at a time, whose gradients are worked out from those around them
_SCANNED = 200_000  # cells, among which the candidates are picked


@dataclass(frozen=True, eq=False)
class AdjointFields:
    mesh: Mesh
    group: Ints  # the source cell of each mesh cell, or -1
    values: Rows  # (nodes, sensors): the potential at each sensor of a unit source at each node
    refined: RefinedFields | None = None  # None if the mesh's own file is gone
    dipoles: bool = False  # are looked for; a fit of monopoles only tries one now and then

    @cached_property
    def region(self) -> Locator:
        """The part of the mesh that may hold a source."""
        part = self.mesh.part(self._members)
        return self.refined.body.locator if self.refined and part is self.mesh else Locator(part)

    @cached_property
    def owner(self) -> Ints:
        """The source cell of each cell of the region."""
        return self.group[self._members]

    def candidates(self, order: int) -> tuple[Floats, Floats]:
        """Positions all over the region, and the potentials of a unit source at each."""
        if order not in self._candidates:
            mesh = self.region.mesh
            cells = np.arange(0, len(mesh.cells), len(mesh.cells) // _SCANNED + 1)
            cells = cells[spread_out(mesh.middles(cells), CANDIDATES // mesh.dim**order)]
            potentials = self._at_corners(cells, order).mean(axis=1)
            self._candidates[order] = mesh.middles(cells), potentials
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
        return np.flatnonzero(allowed).astype(np.int32)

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
        mesh = self.region.mesh
        if mesh.nodes.size * self.values.shape[1] <= most_gradients(self.dipoles):
            slots, gradients = self._all_gradients
            return gradients[slots[cells]].astype(float)
        found = np.empty((len(cells), mesh.dim + 1, mesh.dim, self.values.shape[1]))
        for part in slices(len(cells), _ASKED):
            around = np.unique(mesh.incidence[np.unique(mesh.cells[cells[part]])].indices)
            slots, gradients = self._gradients(around)
            found[part] = gradients[slots[np.searchsorted(around, cells[part])]]
        return found

    @cached_property
    def _all_gradients(self) -> tuple[Ints, Floats]:
        return self._gradients(np.arange(len(self._members)))

    def _gradients(self, cells: Ints) -> tuple[Ints, Floats]:
        """A row for each corner of these cells, and there the mean gradient (rows, dim, sensors).

        A cell's own gradient is constant, and so could not guide a dipole. The mean is over those
        of them around a node that are of one tissue: between two, the gradient jumps.
        """
        mesh, dim = self.region.mesh, self.mesh.dim
        tissue = self.refined.body.tissue[self._members[cells], None] if self.refined else 0
        keys = mesh.cells[cells] + len(mesh.nodes) * np.int64(tissue)
        slots = np.unique(keys, return_inverse=True)[1].reshape(keys.shape).astype(np.int32)
        volumes = np.bincount(slots.ravel(), mesh.volumes[cells].repeat(dim + 1))
        gradients = np.zeros((len(volumes), dim, self.values.shape[1]), np.float32)
        for part in slices(len(cells), _AT_ONCE // max(self.values.shape[1], 32) + 1):
            corners, own = mesh.cells[cells[part]], slots[part]
            slopes, parts = hat_gradients(mesh.nodes[corners])
            (rows, by_row), (nodes, by_node) = (
                np.unique(each, return_inverse=True) for each in (own, corners)
            )
            shares, values = parts[:, None] / volumes[own], self.values[nodes]
            for axis in range(dim):
                weights = shares[:, :, None] * slopes[:, None, :, axis]
                mean = assembled(weights, by_row, by_node, (len(rows), len(nodes)))
                gradients[rows, axis] += mean @ values
        return slots, gradients

    def of_ball(self, centre: Floats, radius: float) -> Floats:
        """(2 + dim, sensors): the potentials of f = 1 in a ball; by its radius; by its centre."""
        mesh = self.region.mesh
        inside, surface = ball_pieces(self.region, centre, radius)
        # A moving surface sweeps out volume at its normal speed.
        normals = (surface.corners.mean(axis=1) - centre) / radius
        speeds = np.column_stack([np.ones(len(normals)), normals])
        loads = inside.load(mesh), surface.load(mesh, speeds)
        return np.vstack([times(load.T, self.values) for load in loads])

    def covered(self, centre: Floats, radius: float) -> Floats:
        """The volume of each source cell that a ball covers."""
        inside = ball_pieces(self.region, centre, radius)[0]
        return np.bincount(self.owner[inside.cells], measures(inside.corners), self.group.max() + 1)
