"""The adjoint fields, which give the potentials of a source anywhere with no further solve."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.common.rows import times
from srcid.geometry.integrate import Pieces, ball_pieces
from srcid.geometry.mesh import Mesh, measures
from srcid.geometry.search import Located, Locator, barycentric, spread_out
from srcid.model.lead_field import LeadField
from srcid.model.priors import OF_SIGMA
from srcid.model.sigma_modes import SigmaModes, SigmaTerms, sigma_terms
from srcid.model.uncertainty import Uncertainty, why_not_modelled
from srcid.pde import mesh_error
from srcid.pde.conductor import Conductor, dirichlet_unknowns
from srcid.pde.field import Field
from srcid.pde.mesh_error import MeshErrors, SampledError
from srcid.pde.options import FACTORED_UP_TO
from srcid.pde.sensitivity import Linearised, Sensitivity

CANDIDATES = 2000  # for a scan, times their components
_SCANNED = 200_000  # cells, among which the candidates are picked


@dataclass(frozen=True, eq=False)
class AdjointFields:
    """A field's column holds the potential at one sensor of a unit source at each unknown."""

    body: Conductor
    group: Ints  # the source cell of each mesh cell, or -1
    sensors: Floats
    linear: Field
    quadratic: Field | None
    degree: int  # of the maps' matrix
    linearised: Callable[[], Linearised]  # fetched only if a sensitivity is asked for
    calibrated: SigmaModes | None = None  # what a calibration left unknown of sigma
    background_error: Floats | None = None  # the mesh's error in `LeadField.background`
    # Degree 2 may be no closer to the data than at inward corners: they come from degree 1, or the
    # mesh's tags are lost.
    converges_slowly: bool = False
    can_linearise: bool = True  # An earlier release's folder may lack what that takes.
    beyond: Ints | None = None  # the cells that only the searched box keeps sources from
    _sigma_terms: dict[str, SigmaTerms] = field(default_factory=dict)  # a cache

    @property
    def mesh(self) -> Mesh:
        return self.body.mesh

    @property
    def best(self) -> Field:
        return self.quadratic or self.linear

    @property
    def of_maps(self) -> Field:
        """The fields of the maps' degree. `radii` and the Cramér-Rao maps use them too."""
        return self.linear if self.degree == 1 else self.best

    @cached_property
    def sensitivity(self) -> Sensitivity:
        return Sensitivity(self.body, self.at_sensors, self.linear, self.linearised())

    def has_term(self, name: str, stated: Uncertainty) -> bool:
        """Whether the sensitivities give this term of the model's error."""
        coefficients, mesh = self.body.coefficients, self.mesh
        if name == "calibration" or (name in OF_SIGMA and self.calibrated and name in stated.sizes):
            return name == "calibration" and self.calibrated is not None  # It took their place.
        if name not in (*OF_SIGMA, "robin", "epsilon", "sensors"):
            return False
        # Multigrid can fail on a wave or a flow, so there it is only tried if the user asks.
        is_safe = coefficients.definite or len(mesh.nodes) <= FACTORED_UP_TO[mesh.dim]
        if name not in stated.sizes and not (is_safe and self.can_linearise):
            return False
        key = "sigma" if name in OF_SIGMA else name
        is_there = key == "sensors" or np.any(getattr(coefficients, key))
        if name == "robin" and mesh.survey and name not in stated.sizes:
            return False  # There it only stands for the ground beyond the mesh.
        return bool(is_there) and not why_not_modelled(key, coefficients)

    def sigma_terms(self, stated: Uncertainty) -> SigmaTerms:
        if (key := repr((stated.sigma, stated.length))) not in self._sigma_terms:
            patches = self.sensitivity.model.patches
            self._sigma_terms[key] = sigma_terms(self.body, patches, self.sensors, stated)
        return self._sigma_terms[key]

    @cached_property
    def unbounded(self) -> "AdjointFields | None":
        """With the cells that only the searched box kept sources from, if there are any."""
        if self.beyond is None:
            return None
        group = self.group.copy()
        group[self.beyond] = 0
        return replace(self, group=group, beyond=None)

    def mesh_errors(self, place: Located, order: int) -> MeshErrors:
        where = place, order, self.at_sensors, self._walls
        if self.quadratic:
            return mesh_error.of_quadratic(self.linear, self.quadratic, *where)
        return mesh_error.of_linear(self.linear, *where)

    def sampled_error(self, lead_field: LeadField) -> SampledError:
        fields, place = [self.linear, self.quadratic], self.body.locator.locate(lead_field.samples)
        found = mesh_error.sampled_error(
            self.body, list(filter(None, fields)), place, self.at_sensors, lead_field.degree
        )
        return SampledError(*map(lead_field.of_samples, found))

    @cached_property
    def region(self) -> Locator:
        """The part of the mesh that may hold a source."""
        part = self.mesh.part(self._members)
        return self.body.locator if part is self.mesh else Locator(part)

    @cached_property
    def owner(self) -> Ints:
        """The source cell of each cell of the region."""
        return self.group[self._members]

    def candidates(self, order: int) -> tuple[Floats, Floats, Ints]:
        """Positions all over the region, a unit source's potentials at each, and its tissue."""
        if order not in self._candidates:
            mesh = self.mesh
            cells = self._members[:: len(self._members) // _SCANNED + 1]
            cells = cells[spread_out(mesh.middles(cells), CANDIDATES // mesh.dim**order)]
            points = mesh.middles(cells)
            place = Located(cells, points, *barycentric(mesh, cells, points))
            self._candidates[order] = (
                points,
                self.best.raw(place, order)[:, 0].copy(),
                self.body.tissue[cells],
            )
        return self._candidates[order]

    def locate(self, points: Floats) -> Located:
        """The points, moved into the region, with the cells numbered as in the whole mesh."""
        place = self.region.locate(points)
        return place._replace(cells=self._members[place.cells])

    def of_ball(self, centre: Floats, radius: float) -> Floats:
        """(2 + dim, sensors): the potentials of f = 1 in a ball; by its radius; by its centre."""
        inside, surface = ball_pieces(self.region, centre, radius)
        # A moving surface sweeps out volume at its normal speed.
        normals = (surface.corners.mean(axis=1) - centre) / radius
        speeds = np.column_stack([np.ones(len(normals)), normals])
        return np.vstack([self._over(inside, np.ones((1, 1))), self._over(surface, speeds)])

    def covered(self, centre: Floats, radius: float) -> Floats:
        """The volume of each source cell that a ball covers."""
        inside = ball_pieces(self.region, centre, radius)[0]
        return np.bincount(self.owner[inside.cells], measures(inside.corners), self.group.max() + 1)

    def _over(self, pieces: Pieces, densities: Floats) -> Floats:
        """(densities, sensors), for pieces of the region and densities (pieces, k) on them."""
        space, pieces = self.of_maps.space, Pieces(pieces.corners, self._members[pieces.cells])
        loads = space.loads(pieces.integrals(self.mesh, space.values), densities)
        return times(loads.T, self.of_maps.values)

    @cached_property
    def _members(self) -> Ints:
        """The cells that may hold a source. None touches a Dirichlet part: a source there gives no
        readings, so a fit could raise its strength, and the model's errors with it, without end."""
        allowed, body = self.group >= 0, self.body
        if body.coefficients.dirichlet is not None:
            fixed = dirichlet_unknowns(body.linear, body.coefficients)
            apart = allowed & ~fixed[self.mesh.cells].any(axis=1)
            allowed = apart if apart.any() else allowed
        return np.flatnonzero(allowed).astype(np.int32)

    @cached_property
    def at_sensors(self) -> Located:
        return self.body.locator.locate(self.sensors)

    @cached_property
    def _walls(self) -> mesh_error.Walls:
        walls = mesh_error.walls_of(self.body)
        if self.converges_slowly and self.quadratic and not any(walls):
            return walls._replace(cornered=True)
        return walls

    @cached_property
    def _candidates(self) -> dict[int, tuple[Floats, Floats, Ints]]:
        return {}
