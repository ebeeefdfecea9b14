"""A mesh with its coefficients, and the conditions that those put on the potential."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from srcid.common.arrays import Bools, Floats, Ints
from srcid.geometry.coefficients import Coefficients
from srcid.geometry.mesh import Mesh
from srcid.geometry.search import Locator
from srcid.pde.patches import signatures
from srcid.pde.space import Space

_MOST_TISSUES = 32  # with more values than this, sigma is taken to vary smoothly

Solve = Callable[[Floats], Floats]  # from loads (unknowns, columns) to their potentials


@dataclass(frozen=True, eq=False)
class Conductor:
    mesh: Mesh
    coefficients: Coefficients

    @property
    def hides_its_level(self) -> bool:
        """Whether readings cannot tell a factor on all of sigma from one on the strengths."""
        return bool(self.coefficients.singular or self.mesh.survey)

    @cached_property
    def locator(self) -> Locator:
        return Locator(self.mesh)

    @cached_property
    def linear(self) -> Space:
        return Space(self.mesh, 1)

    @cached_property
    def _quadratic(self) -> Space:
        return Space(self.mesh, 2)

    def space(self, degree: int) -> Space:
        return self.linear if degree == 1 else self._quadratic

    def with_sigma(self, sigma: Floats) -> "Conductor":
        """For a calibration. It keeps the tissues, and all that is known of the mesh."""
        other = Conductor(self.mesh, replace(self.coefficients, sigma=sigma))
        for name in ("locator", "linear", "_quadratic", "tissue"):
            other.__dict__[name] = getattr(self, name)
        return other

    @cached_property
    def sigma(self) -> Floats:
        """(cells,)"""
        return np.broadcast_to(self.coefficients.sigma, len(self.mesh.cells))

    @cached_property
    def tissue(self) -> Ints:
        """(cells,): a number for each value of sigma. A potential is smooth within one tissue."""
        coefficients, shapes = self.coefficients, self.coefficients.anisotropy
        marks = coefficients.sigma
        if coefficients.equation:  # A plugin's form may jump wherever the tags change.
            marks = signatures(list(self.mesh.regions.values()), len(self.mesh.cells))
        if within := coefficients.within:
            marks = np.where(within.zones, -within.zones, marks)
        if shapes is not None and len(shapes) > 1:
            # A random blend of its entries tells one tensor from another.
            blend = (shapes * np.random.default_rng(0).random(shapes.shape[1:])).sum(axis=(1, 2))
            marks = marks + 1j * blend.round(9)
        values, numbers = np.unique(marks, return_inverse=True)
        own = numbers if len(values) <= _MOST_TISSUES else 0
        return np.broadcast_to(np.int8(own), len(self.mesh.cells))


def dirichlet_unknowns(space: Space, coefficients: Coefficients) -> Bools:
    """True for those on the Dirichlet part."""
    fixed = np.zeros(space.size, bool)
    if coefficients.dirichlet is not None:
        fixed[space.unknowns(space.mesh.boundary[0][coefficients.dirichlet])] = True
    return fixed


class Constraints:
    """u = 0 on the Dirichlet part. Where nothing fixes its constant, u has the mean 0.

    Such a body has no steady state unless its sources balance, so a uniform sink takes the rest.
    """

    def __init__(self, space: Space, coefficients: Coefficients) -> None:
        mesh, self._fixed = space.mesh, dirichlet_unknowns(space, coefficients)
        self._means, self._flows = None, coefficients.velocity is not None
        if coefficients.singular:
            # Pinning the node that conducts best leaves the matrix best conditioned.
            best = np.argmax(coefficients.sigma * mesh.volumes ** (1 - 2 / mesh.dim))
            self._means, self._pin = space.means, int(mesh.cells[best, 0])

    def imposed(self, matrix: sparse.csr_array) -> sparse.csr_array:
        """Dirichlet unknowns keep just their diagonal entry, and a pinned one has it doubled."""
        if self._means is not None and matrix[self._pin, self._pin]:
            matrix[self._pin, self._pin] *= 2
        if self._fixed.any():
            free = sparse.diags_array(~self._fixed * 1.0)
            kept = sparse.diags_array(np.abs(matrix.diagonal()) * self._fixed)
            matrix = sparse.csr_array(free @ matrix @ free + kept)
        return matrix

    def around(
        self, solve: Solve, rows: Ints | slice = slice(None), total: Solve = np.asarray
    ) -> Solve:
        """The PDE's solve, from one with the `imposed` matrix or with its transpose.

        An MPI rank has only some `rows`, and `total` sums over the ranks.
        """
        free: Bools = ~self._fixed[rows, None]
        if self._means is None:
            return lambda loads: solve(loads * free) if self._fixed.any() else solve(loads)
        means = self._means[rows]
        pin = 1.0 * (np.arange(len(self._fixed))[rows] == self._pin)
        # `null` spans the matrix's nullspace. It is constant, except for a flow's transpose.
        sunk, null = None, np.ones(len(means))
        if self._flows:
            sunk, null = solve(np.asfortranarray(np.column_stack([means, pin]))).T

        def constrained(loads: Floats) -> Floats:
            potentials = solve(loads - np.outer(total(loads.sum(axis=0)), means).T)
            if sunk is not None:  # The sink is scaled until the pinned node carries no current.
                potentials -= np.outer(sunk, total(pin @ potentials) / total(pin @ sunk))
            potentials -= np.outer(total(means @ potentials) / total(means @ null), null).T
            return potentials

        return constrained
