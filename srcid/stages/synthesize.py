"""Solve the PDE on a finer mesh, for the clean readings of the true sources."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import sparse

from srcid.common.arrays import Floats
from srcid.common.values import Corners
from srcid.geometry.coefficients import Coefficients, Pde, TruePde, coefficients_on
from srcid.geometry.grid import BoxDomain
from srcid.geometry.grouping import allowed_cells
from srcid.geometry.refine import refine
from srcid.geometry.round import Round
from srcid.geometry.search import Locator
from srcid.geometry.shapes import TrueSource
from srcid.geometry.truth import RandomTruth, draw_points, load_of
from srcid.model.conductor import Conductor
from srcid.model.cubics import Cubics
from srcid.pde.options import SolverSetting
from srcid.stages.cost import MB, Cost, Sizes, of_solves
from srcid.stages.job import Job, Stage
from srcid.store.mesh import load_mesh
from srcid.store.sensors import load_sensors
from srcid.store.synthetic import save_synthetic


@dataclass(frozen=True, kw_only=True)
class SynthesizeStage(Stage):
    folder = "synthetic"
    solves_pde = on_ranks = True

    mesh: Path
    sensors: Path
    pde: Pde
    solver: SolverSetting
    truth: list[TrueSource] | RandomTruth
    true_pde: TruePde | None = None
    dipoles: bool | None = None  # which a random truth then has
    box: BoxDomain | None = None  # None for any other mesh, which is refined once
    data: list[int] | None = None  # the box's finer grid
    body: Round | None = None  # the true shape, if the mesher made the mesh
    # For a random truth only.
    draws: int = 1
    seed: int = 0
    tags: list[str] | None = None
    min_depth: float | None = None
    within: Corners | None = None

    def cost(self, sizes: Sizes) -> Cost:
        mesh, solves = (sizes.data_nodes, sizes.data_cells), min(self.draws, sizes.sensors)
        memory, seconds = of_solves(sizes.dim, *mesh, solves, self.solver)
        readings = 8 * self.draws * (sizes.sensors + 50) / MB
        reduce = sizes.coarsen or "Coarsen grid.data or the mesh, or lower noise.draws."
        return Cost(memory + 3 * readings, seconds + self.draws * 2e-3, readings, reduce)

    def run(self, job: Job) -> None:
        from srcid.pde.solver import Solver

        state = Locator(load_mesh(job.folder / self.mesh))
        truths, fine = self._truths(state), self._finer(state)
        mesh = fine.mesh
        # With no source, the noise is that of a unit source at the centre.
        middle = (mesh.nodes.min(axis=0) + mesh.nodes.max(axis=0)) / 2
        moment = np.eye(mesh.dim)[-1].tolist() if self.dipoles else None
        stand_in = [TrueSource(point=middle.tolist(), moment=moment)]
        coefficients = coefficients_on(mesh, self.pde, self.true_pde)
        loads = _loads([truth or stand_in for truth in truths], fine, coefficients)
        probes = fine.interpolation(self._read_at(state, job))
        del state, fine  # before Firedrake takes its share of the memory

        solver = Solver(mesh, coefficients, self.solver)
        readings = solver.transfer(probes, loads).T
        if solver.is_writer:
            clean = readings if truths[0] else np.zeros(readings.shape)
            save_synthetic(job.output, truths, mesh.dim, clean, readings.std(axis=1), job.origin)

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

    def _read_at(self, state: Locator, job: Job) -> Floats:
        """A sensor on the state mesh's facets stands for one on the true surface."""
        points = load_sensors(job.folder / self.sensors)[0].points
        if self.body:
            depths = np.linalg.norm(state.on_surface(points)[0] - points, axis=1)
            placed = depths < 1e-9 * state.mesh.size
            points[placed] = self.body.onto_surface(points[placed])
        return points

    def _finer(self, state: Locator) -> Locator:
        if self.body:
            return Locator(self.body.refined(state.mesh))
        # It covers exactly the state mesh's region: a box cut anew would add a large error.
        if not (self.box and self.data):
            return Locator(refine(state.mesh))
        same = self.data == self.box.state
        return state if same else Locator(self.box.grid().refined(self.data).mesh())


def _loads(
    truths: list[list[TrueSource]], fine: Locator, coefficients: Coefficients
) -> sparse.csc_array:
    """A column for each."""
    cubics, columns = Cubics(Conductor(fine.mesh, coefficients, coefficients.sigma)), []
    for truth in truths:
        columns.append(load_of([source for source in truth if source.moment is None], fine))
        if dipoles := [source for source in truth if source.moment]:
            loads = cubics.dipole_loads(fine.locate(np.array([each.point for each in dipoles])))
            columns[-1] += loads @ sparse.csc_array(
                np.array([each.dipole for each in dipoles]).reshape(-1, 1)
            )
    return sparse.hstack(columns, "csc")
