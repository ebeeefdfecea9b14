"""Solve the PDE on a finer mesh, for the clean readings of the true sources."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import sparse

from srcid.common.arrays import Floats
from srcid.common.values import Corners
from srcid.errors import at
from srcid.geometry.bodies.ground import Ground
from srcid.geometry.bodies.kinds import AnyBody
from srcid.geometry.coefficients import coefficients_on
from srcid.geometry.equation import TruePde
from srcid.geometry.grid import BoxDomain, bounds_of
from srcid.geometry.grouping import allowed_cells
from srcid.geometry.mesh import Mesh
from srcid.geometry.refine import refine
from srcid.geometry.search import Locator
from srcid.geometry.shapes import TrueSource
from srcid.geometry.truth import RandomTruth, draw_points, integrals_of
from srcid.pde.conductor import Conductor
from srcid.pde.recovery import Recovery
from srcid.stages.cost import MB, Cost, Sizes, of_solves
from srcid.stages.job import Job
from srcid.stages.solving import SolvingStage
from srcid.store.mesh import load_mesh
from srcid.store.sensors import load_sensors
from srcid.store.synthetic import save_synthetic

_GROUND_EDGE = 0.8  # The ground's data mesh for degree 2 has edges this many times as long.


@dataclass(frozen=True, kw_only=True)
class SynthesizeStage(SolvingStage):
    folder = "synthetic"

    sensors: Path
    degree: int
    truth: list[TrueSource] | RandomTruth
    true_pde: TruePde | None = None
    dipoles: bool | None = None  # which a random truth then has
    box: BoxDomain | None = None  # None for any other mesh, which is refined once
    data: list[int] | None = None  # the box's finer grid
    body: AnyBody | None = None  # the true shape, if the mesher made the mesh
    # The key domain.refine. If it is given, the state mesh is solved too, to show its error.
    refine: int | None = None
    # For a random truth only.
    draws: int = 1
    seed: int = 0
    tags: list[str] | None = None
    min_depth: float | None = None
    within: Corners | None = None

    def cost(self, sizes: Sizes) -> Cost:
        finer = replace(sizes, nodes=sizes.data_nodes, cells=sizes.data_cells)
        if sizes.on_ground and self.degree == 2:
            finer = replace(sizes, nodes=2 * sizes.nodes, cells=2 * sizes.cells)
        solves = min(self.draws, sizes.sensors)
        memory, seconds, divided, _ = of_solves(finer, self.degree, solves, self.solver)
        readings = 8 * self.draws * (sizes.sensors + 50) / MB
        reduce = sizes.coarsen or "Coarsen grid.data or the mesh, or lower noise.draws."
        reduce += " Or set pde.degree to 1." * (self.degree > 1)
        seconds += self.draws * 2e-3
        return Cost(memory + 3 * readings, seconds, readings, reduce, divided_mb=divided)

    def run(self, job: Job) -> None:
        state = Locator(load_mesh(job.folder / self.mesh))
        truths, mesh = self._truths(state), state.mesh
        # With no source, the noise is that of a unit source at the centre.
        middle = np.mean(bounds_of(mesh.nodes, mesh.searched(None)), axis=0)
        moment = np.eye(mesh.dim)[-1].tolist() if self.dipoles else None
        sources = [truth or [TrueSource(point=middle.tolist(), moment=moment)] for truth in truths]
        sensors = load_sensors(job.folder / self.sensors)[0].points
        finer, placed = self._finer(mesh), self._on_true_surface(state, sensors)
        del state  # before PETSc takes its share of the memory

        readings, background = self._readings(finer, sources, placed, job.folder)
        coarse = (
            self._readings(mesh, sources, sensors, job.folder)[0]
            if self.refine is not None
            else None
        )
        if readings is not None:
            clean, spread = readings * bool(truths[0]), readings.std(axis=1)
            clean = clean if background is None else clean + background
            errors = None
            if coarse is not None:
                errors = (coarse - readings).std(axis=1) / np.where(spread, spread, np.nan)
            save_synthetic(job.output, truths, mesh.dim, clean, spread, errors, job.origin)

    def _readings(
        self, mesh: Mesh, truths: list[list[TrueSource]], points: Floats, scratch: Path
    ) -> tuple[Floats | None, Floats | None]:
        """Those of the sources, (truths, sensors), on the rank that writes; and any background."""
        body, locator = (
            Conductor(mesh, coefficients_on(mesh, self.pde, self.true_pde)),
            Locator(mesh),
        )
        with at("truth"):
            loads = true_loads(truths, locator, body, self.degree)
        problem, sensors = self.problem(body, scratch), locator.locate(points)
        del locator
        readings = problem.readings(self.degree, sensors, loads)
        background = problem.background(self.background_degree(mesh, self.degree), sensors)
        return None if readings is None else readings.T, background

    def _truths(self, state: Locator) -> list[list[TrueSource]]:
        if isinstance(self.truth, list):
            return [self.truth]
        allowed = allowed_cells(state, self.tags, self.min_depth, self.within)
        region = Locator(state.mesh.part(allowed))
        random, bounds = self.truth.random, self.body.bounds if self.body else None
        return [
            draw_points(random, region, self.seed, draw, bounds, self.within, bool(self.dipoles))
            for draw in range(self.draws)
        ]

    def _on_true_surface(self, state: Locator, sensors: Floats) -> Floats:
        """A sensor on the state mesh's facets stands for one on the true surface."""
        points = sensors.copy()
        if self.body:
            depths = np.linalg.norm(state.on_surface(points)[0] - points, axis=1)
            placed = depths < 1e-9 * state.mesh.size
            points[placed] = self.body.onto_surface(points[placed])
        return points

    def _finer(self, mesh: Mesh) -> Mesh:
        if isinstance(self.body, Ground) and self.degree == 2:
            # Halving its flat cells would leave a system that multigrid can hardly solve.
            mesh = replace(self.body, edge=_GROUND_EDGE * self.body.edge).mesh()
            for _ in range(self.refine or 0):
                mesh = self.body.refined(mesh)
            return mesh
        if self.body:
            return self.body.refined(mesh)
        # It covers exactly the state mesh's region: a box cut anew would add a large error.
        if not (self.box and self.data):
            return refine(mesh)
        return mesh if self.data == self.box.state else self.box.grid().refined(self.data).mesh()


def true_loads(
    truths: list[list[TrueSource]], locator: Locator, body: Conductor, degree: int
) -> sparse.csc_array:
    """A column for each."""
    space, recovery, columns = body.space(degree), Recovery(body, degree), []
    for truth in truths:
        columns.append(sparse.csc_array((space.size, 1)))
        for source in truth:
            if source.dipole is None:
                integrals = integrals_of(source, locator, space.values)
                columns[-1] += space.loads(integrals, np.full((1, 1), source.value))
            else:
                unit = recovery.dipole_loads(locator.locate(np.array([source.point])))
                columns[-1] += unit @ sparse.csc_array(np.reshape(source.dipole, (-1, 1)))
    return sparse.hstack(columns, "csc")
