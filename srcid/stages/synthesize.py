"""Solve the PDE on a finer mesh, for the clean readings of the true sources."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse

from srcid.common.arrays import Floats
from srcid.common.rows import times
from srcid.common.values import Corners
from srcid.errors import at
from srcid.geometry.bodies.kinds import AnyBody
from srcid.geometry.coefficients import Coefficients, coefficients_on
from srcid.geometry.equation import Pde, TruePde
from srcid.geometry.grid import BoxDomain, bounds_of
from srcid.geometry.grouping import allowed_cells
from srcid.geometry.mesh import Mesh
from srcid.geometry.refine import refine
from srcid.geometry.search import Locator
from srcid.geometry.shapes import TrueSource
from srcid.geometry.truth import RandomTruth, draw_points, load_of
from srcid.model.conductor import Conductor
from srcid.model.cubics import Cubics
from srcid.model.quadratic import corrections
from srcid.pde.options import SolverSetting
from srcid.stages.cost import MB, Cost, Sizes, of_potentials, scratch_mb
from srcid.stages.job import Job, Stage
from srcid.store.mesh import load_mesh
from srcid.store.sensors import load_sensors
from srcid.store.synthetic import save_synthetic


class _Problem(NamedTuple):
    mesh: Mesh
    coefficients: Coefficients
    probes: sparse.csc_array  # a column for each sensor
    loads: sparse.csc_array  # and for each truth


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
    body: AnyBody | None = None  # the true shape, if the mesher made the mesh
    compared: bool | None = None  # the state mesh reads the truth too, which shows its error
    # For a random truth only.
    draws: int = 1
    seed: int = 0
    tags: list[str] | None = None
    min_depth: float | None = None
    within: Corners | None = None

    def cost(self, sizes: Sizes) -> Cost:
        finer = replace(sizes, nodes=sizes.data_nodes, cells=sizes.data_cells)
        solves = min(self.draws, sizes.sensors)
        memory, seconds, divided = of_potentials(finer, solves, self.solver, kept=False)
        readings = 8 * self.draws * (sizes.sensors + 50) / MB
        reduce = sizes.coarsen or "Coarsen grid.data or the mesh, or lower noise.draws."
        seconds += self.draws * 2e-3
        disk = readings + sizes.on_ground * scratch_mb(finer.nodes, solves)
        return Cost(memory + 3 * readings, seconds, disk, reduce, divided_mb=divided)

    def run(self, job: Job) -> None:
        state = Locator(load_mesh(job.folder / self.mesh))
        truths, mesh = self._truths(state), state.mesh
        # With no source, the noise is that of a unit source at the centre.
        middle = np.mean(bounds_of(mesh.nodes, mesh.searched(None)), axis=0)
        moment = np.eye(mesh.dim)[-1].tolist() if self.dipoles else None
        sources = [truth or [TrueSource(point=middle.tolist(), moment=moment)] for truth in truths]
        sensors = load_sensors(job.folder / self.sensors)[0].points
        problems = [
            self._problem(self._finer(state), sources, self._on_true_surface(state, sensors))
        ]
        problems += [self._problem(state, sources, sensors)] if self.compared else []
        del state  # before PETSc takes its share of the memory

        readings, *coarse = (self._readings(each, job.folder) for each in problems)
        if readings is not None:
            clean = readings if truths[0] else np.zeros(readings.shape)
            spread = readings.std(axis=1)
            errors = None
            if coarse and coarse[0] is not None:
                errors = (coarse[0] - readings).std(axis=1) / np.where(spread, spread, np.nan)
            save_synthetic(job.output, truths, mesh.dim, clean, spread, errors, job.origin)

    def _problem(self, on: Locator, truths: list[list[TrueSource]], sensors: Floats) -> _Problem:
        coefficients = coefficients_on(on.mesh, self.pde, self.true_pde)
        with at("truth"):
            loads = _loads(truths, on, coefficients)
        return _Problem(on.mesh, coefficients, on.interpolation(sensors), loads)

    def _readings(self, problem: _Problem, scratch: Path) -> Floats | None:
        """(truths, sensors), on the rank that writes."""
        from srcid.pde.solver import Solver

        mesh, coefficients, probes, loads = problem
        solver = Solver(mesh, coefficients, self.solver)
        if not mesh.survey:
            readings = solver.transfer(probes, loads).T
            solver.release()
            return readings if solver.is_writer else None
        # The ground gets what quadratic elements add, as in `forward`.
        fewer, more = sorted((loads, probes), key=lambda columns: columns.shape[1])
        potentials = solver.fields(fewer, scratch)
        solver.release()
        if potentials is None:
            return None
        added = corrections(Conductor(mesh, coefficients, coefficients.sigma), None, potentials)
        readings = times(more.T, potentials) + more.T @ added
        return readings.T if fewer is loads else readings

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
        # In the ground, the error of a point's plain load would be the largest that is left.
        smooth = [each for each in truth if each.moment or (each.point and fine.mesh.survey)]
        column = load_of([each for each in truth if each not in smooth], fine)
        for source in smooth:
            unit = cubics.loads(fine.locate(np.array([source.point])), int(bool(source.moment)))
            strength = source.value if source.dipole is None else source.dipole
            column += unit @ sparse.csc_array(np.reshape(strength, (-1, 1)))
        columns.append(column)
    return sparse.hstack(columns, "csc")
