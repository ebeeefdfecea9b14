"""The PDE on one body, and all that the stages ask of it.

Every MPI rank must make each call. What is solved for comes back on rank 0, and is None elsewhere.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import sparse

from srcid.common.arrays import Floats
from srcid.common.plugins import Plugins
from srcid.geometry.search import Located
from srcid.pde.assemble import linearised, matrix_of
from srcid.pde.conductor import Conductor
from srcid.pde.field import Field
from srcid.pde.options import SolverSetting
from srcid.pde.patches import Patches
from srcid.pde.sensitivity import Linearised
from srcid.pde.solver import Solver
from srcid.pde.space import Space


@dataclass
class Problem:
    body: Conductor
    solver: SolverSetting = "auto"
    plugins: Plugins | None = None
    scratch: Path | None = None  # a folder for fields that are too large for the memory
    least_degree: int = 1  # Any lower one is solved only to estimate errors.
    precision: float = 0.0  # of the latest solves

    def fields(self, degree: int, points: Located, adjoint: bool) -> Field | None:
        """The potentials of a unit source at each point, or the adjoint fields of sensors there."""
        space = self.body.space(degree)
        with self._solver(space, adjoint, len(points.cells)) as solver:
            values = solver.fields(space.point_loads(points), self.scratch)
        self.precision = solver.precision
        return None if values is None else Field(self.body, degree, values)

    def readings(self, degree: int, sensors: Located, loads: sparse.csc_array) -> Floats | None:
        """(sensors, loads), by solving for whichever are fewer."""
        space = self.body.space(degree)
        probes = space.point_loads(sensors)
        adjoint = probes.shape[1] <= loads.shape[1]
        fewer, more = (probes, loads) if adjoint else (loads, probes)
        with self._solver(space, adjoint, fewer.shape[1]) as solver:
            found = solver.read(fewer, more)
        self.precision = solver.precision
        return found if adjoint or found is None else found.T

    def background(self, degree: int, sensors: Located) -> Floats | None:
        """The potentials at the sensors with no source. They are None too if `ambient` is 0."""
        coefficients = self.body.coefficients
        if not coefficients.ambient:
            return None
        if coefficients.dirichlet is None:
            return np.full(len(sensors.cells), coefficients.ambient)
        losses = matrix_of(self.body.space(degree), coefficients, names=("epsilon", "robin"))
        load = coefficients.ambient * losses.sum(axis=1)[:, None]
        found = self.readings(degree, sensors, sparse.csc_array(load))
        return None if found is None else found[:, 0]

    def linearised(self, patches: Patches) -> Linearised:
        """For srcid's own form, one rank may call this alone."""
        return linearised(self.body, patches, self.plugins)

    def _solver(self, space: Space, adjoint: bool, solves: int) -> Solver:
        coefficients = self.body.coefficients
        solver = Solver(space, coefficients, self.solver, self.plugins, adjoint, solves)
        if np.min(coefficients.epsilon) < 0 and space.degree >= self.least_degree:
            solver.refuse_resonance(space, coefficients)
        return solver
