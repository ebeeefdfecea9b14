"""Solve the PDE on the state mesh, for the potential of each source cell at each sensor."""

from dataclasses import dataclass
from pathlib import Path

from srcid.common.values import Corners
from srcid.geometry.coefficients import coefficients_on
from srcid.geometry.equation import Pde
from srcid.geometry.grouping import allowed_cells, group_cells, source_cells
from srcid.geometry.search import Locator
from srcid.model.conductor import Conductor
from srcid.model.lead_field import LeadField
from srcid.model.quadratic import lead_matrix
from srcid.pde.options import SolverSetting
from srcid.stages.cost import DISK, MB, Cost, Sizes, of_potentials, scratch_mb
from srcid.stages.job import Job, Stage
from srcid.store.forward import save_lead_field
from srcid.store.mesh import load_mesh
from srcid.store.sensors import load_sensors


@dataclass(frozen=True, kw_only=True)
class ForwardStage(Stage):
    folder = "forward"
    solves_pde = on_ranks = True

    mesh: Path
    sensors: Path
    pde: Pde
    solver: SolverSetting
    fields: bool  # whether the adjoint fields are kept
    dipoles: bool | None = None
    source: list[int] | None = None  # this and the next three are as under the key `grid`
    tags: list[str] | None = None
    min_depth: float | None = None
    within: Corners | None = None

    def cost(self, sizes: Sizes) -> Cost:
        solves = sizes.sensors if self.fields else min(sizes.sensors, sizes.sources)
        fields = 8 * sizes.nodes * sizes.sensors * self.fields / MB
        memory, seconds, divided = of_potentials(sizes, solves, self.solver, self.fields)
        matrix = 8 * sizes.sensors * sizes.sources / MB
        disk = (
            matrix + fields * (1 + sizes.on_ground / 2) + sizes.cells * (4 + 20 * self.fields) / MB
        )
        disk += self.fields * scratch_mb(sizes.nodes, sizes.sensors)
        reduce = sizes.coarsen or "Coarsen grid.state or the mesh, or observe fewer points."
        memory += 1.2 * matrix
        return Cost(memory, seconds + disk / DISK, disk, reduce, divided_mb=divided)

    def run(self, job: Job) -> None:
        from srcid.pde.solver import Solver

        mesh = load_mesh(job.folder / self.mesh)
        locator, observation = Locator(mesh), load_sensors(job.folder / self.sensors)[0]
        probes = locator.interpolation(observation.points)
        allowed = allowed_cells(locator, self.tags, self.min_depth, self.within)
        group = group_cells(mesh, allowed, self.source, self.within)
        cells, loads = source_cells(mesh, group, bool(self.dipoles))
        del locator, allowed  # before PETSc takes its share of the memory

        coefficients = coefficients_on(mesh, self.pde)
        solver = Solver(mesh, coefficients, self.solver)
        fields = solver.fields(probes, job.folder) if self.fields else None
        matrix = None if self.fields else solver.transfer(probes, loads)
        solver.release()
        if not solver.is_writer:
            return
        added, body = None, Conductor(mesh, coefficients, coefficients.sigma)
        if fields is not None:
            matrix, added = lead_matrix(body, observation.points, fields, loads, group)
        assert matrix is not None
        lead_field = LeadField(
            matrix.reshape(len(matrix), len(cells.volumes), -1),
            cells,
            observation,
            group,
            coefficients.singular,
            solver.precision,
            mesh.relative_spacing**2,  # linear elements converge at second order
        )
        kept = None if fields is None else (mesh, fields)
        save_lead_field(job.output, lead_field, job.origin, kept, added)
