"""How the potentials at the sensors follow errors in the model, for given sources.

With u the sources' potential, g a sensor's adjoint field and A_k the part of a coefficient's term
that lies on patch k, a log factor on the coefficient there changes the reading by -g A_k u. The
derivative of that by patch l is g A_k A^-1 A_l u + g A_l A^-1 A_k u - [k = l] g A_k u. Moving the
sensor by s changes the reading by s . grad u.

Firedrake assembled A and every A_k, and `forward` stored them. So none of this needs Firedrake.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from srcid.common.arrays import Floats, Ints
from srcid.common.lu import symmetric_lu
from srcid.common.rows import times
from srcid.errors import RunError
from srcid.geometry.search import Located
from srcid.pde.conductor import Conductor, Constraints, Solve
from srcid.pde.field import Field
from srcid.pde.options import FACTORED_UP_TO
from srcid.pde.patches import Patches

DIFFERENTIATED = "sigma", "epsilon", "robin"  # the coefficients that have derivatives
_TOLERANCE, _MOST_STEPS = 1e-5, 1000


class Derivative(NamedTuple):
    """A coefficient's term of A, with its rows kept apart for each part of the mesh.

    A part is a set of cells, or of boundary facets for robin.
    """

    matrix: sparse.csr_array  # (rows, nodes)
    node: Ints  # (rows,)
    part: Ints  # (rows,)
    member: Ints  # (parts,): a cell or facet of each


class Linearised(NamedTuple):
    matrix: sparse.csr_array  # A for degree 1, with its constraints imposed
    derivative: Callable[[str], Derivative | None]  # None for a coefficient that is 0
    patches: Patches


class Sensitivity:
    """Below, `patch` numbers each cell from 0, or each boundary facet for robin; -1 is in none."""

    def __init__(self, body: Conductor, sensors: Located, fields: Field, model: Linearised) -> None:
        self._body, self._sensors, self._fields, self.model = body, sensors, fields, model

    def potentials(self, positions: Floats, strengths: Floats) -> Floats:
        """u, (samples, nodes), for strengths or moments (sources, samples, components)."""
        place, dipoles = self._body.locator.locate(positions), strengths.shape[2] > 1
        unit = self._fields.recovery.dipole_loads if dipoles else self._body.linear.point_loads
        return self._solve(unit(place) @ strengths.mT.reshape(-1, strengths.shape[1])).T

    def to_coefficient(self, name: str, potential: Floats, patch: Ints, count: int) -> Floats:
        """(patches, sensors): by the logarithm of sigma, epsilon or robin on each patch."""
        return -times(self._currents(name, potential, patch, count), self._fields.values)

    def twice_to_coefficient(self, name: str, potential: Floats, patch: Ints, count: int) -> Floats:
        """(patches, patches, sensors). It takes a solve for each patch."""
        loads = self._currents(name, potential, patch, count)
        changes = self._solve(loads.toarray().T).T
        half = -np.array([self.to_coefficient(name, each, patch, count) for each in changes])
        own = np.eye(count)[:, :, None] * times(loads, self._fields.values)
        return half + half.swapaxes(0, 1) - own

    def to_sensors(self, potential: Floats) -> Floats:
        """(dim x sensors, sensors): by each sensor's coordinate along each axis."""
        at_corners = potential[self._body.mesh.cells[self._sensors.cells]]
        gradients = np.einsum("pdc,pc->dp", self._sensors.slopes, at_corners)
        return np.vstack([np.diag(slopes) for slopes in gradients])

    def _currents(self, name: str, potential: Floats, patch: Ints, count: int) -> sparse.csr_array:
        """A_k u, (patches, nodes)."""
        shape = count, len(potential)
        if (term := self.model.derivative(name)) is None:
            return sparse.csr_array(shape)
        rows = patch[term.member][term.part]
        kept = rows >= 0
        currents = (term.matrix @ potential)[kept]
        return sparse.coo_array((currents, (rows[kept], term.node[kept])), shape).tocsr()

    @cached_property
    def _solve(self) -> Solve:
        body, matrix = self._body, self.model.matrix
        small = matrix.shape[0] <= FACTORED_UP_TO[body.mesh.dim]
        definite = body.coefficients.definite
        solve = symmetric_lu(matrix, definite).solve if small else _multigrid(matrix, definite)
        return Constraints(body.linear, body.coefficients).around(solve)


def _multigrid(matrix: sparse.csr_array, definite: bool) -> Solve:
    from pyamg import smoothed_aggregation_solver  # slow to import

    # By default all connections count as strong, which fails in flat cells such as the ground's.
    # The default weights come from a random start, so no two runs would agree.
    cycle = smoothed_aggregation_solver(
        sparse.csr_matrix(matrix),
        symmetry="symmetric" if definite else "nonsymmetric",
        strength=("symmetric", {"theta": 0.05}),
        smooth=("jacobi", {"weighting": "local", "filter_entries": True}),
        max_coarse=500,
    )

    def solve(load: Floats) -> Floats:
        method = "cg" if definite else "fgmres"
        found, failed = cycle.solve(
            load, tol=_TOLERANCE, maxiter=_MOST_STEPS, accel=method, return_info=True
        )
        if failed:
            raise RunError(
                "the solve for what an error in the model does has not converged. Coarsen the "
                "mesh, or leave out uncertainty.sigma and uncertainty.sensors."
            )
        return found

    return lambda loads: np.column_stack([solve(load) for load in loads.T])
