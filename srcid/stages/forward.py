"""Solve the PDE on the state mesh, for the potential of each source cell at each sensor."""

from dataclasses import dataclass, replace
from pathlib import Path

import h5py

from srcid.common.rows import times
from srcid.common.values import Corners
from srcid.geometry.coefficients import coefficients_on
from srcid.geometry.grouping import allowed_cells, cells_beyond, group_cells, source_cells
from srcid.geometry.search import Locator
from srcid.model.lead_field import LeadField
from srcid.pde.conductor import Conductor
from srcid.pde.mesh_error import of_background
from srcid.pde.patches import patches_of
from srcid.stages.cost import DISK, MB, Cost, Sizes, of_fields, of_solves
from srcid.stages.job import Job
from srcid.stages.solving import SolvingStage
from srcid.store.forward import put_fields, save_lead_field
from srcid.store.hdf5 import put
from srcid.store.linearised import put_linearised
from srcid.store.mesh import load_mesh
from srcid.store.sensors import load_sensors


@dataclass(frozen=True, kw_only=True)
class ForwardStage(SolvingStage):
    folder = "forward"

    sensors: Path
    degree: int  # of the matrix
    field_degree: int  # The adjoint fields are kept for each degree up to this one, which may be 0.
    dipoles: bool | None = None
    source: list[int] | None = None  # this and the next three are as under the key `grid`
    tags: list[str] | None = None
    min_depth: float | None = None
    within: Corners | None = None

    def cost(self, sizes: Sizes) -> Cost:
        matrix = 8 * sizes.sensors * sizes.sources / MB
        solves = of_solves(sizes, self.degree, min(sizes.sensors, sizes.sources), self.solver)
        memory, seconds, divided, disk = (
            of_fields(sizes, self.solver) if self.field_degree else solves
        )
        disk += matrix + 4 * sizes.cells / MB
        reduce = sizes.coarsen or "Coarsen grid.state or the mesh, or observe fewer points."
        return Cost(memory + 1.2 * matrix, seconds + disk / DISK, disk, reduce, divided_mb=divided)

    def run(self, job: Job) -> None:
        from srcid.pde.assemble import boundary_mass

        mesh = load_mesh(job.folder / self.mesh)
        locator, seen = Locator(mesh), load_sensors(job.folder / self.sensors)[0]
        sensors = locator.locate(seen.points)
        allowed = allowed_cells(locator, self.tags, self.min_depth, self.within)
        group = group_cells(mesh, allowed, self.source, self.within)
        beyond = cells_beyond(locator, allowed, self.tags, self.min_depth, self.within)
        del locator, allowed  # before PETSc takes its share of the memory
        body = Conductor(mesh, coefficients_on(mesh, self.pde))
        loads = body.linear.cell_loads(group)
        cells, problem = source_cells(mesh, group, loads), self.problem(body, job.folder)
        if self.dipoles or self.degree > 1:
            loads = body.space(self.degree).cell_loads(group, bool(self.dipoles))

        degrees = range(1, self.background_degree(mesh, self.degree) + 1)
        backgrounds = [problem.background(degree, sensors) for degree in degrees]
        fields, matrix, precision = [], None, 0.0
        for degree in range(1, self.field_degree + 1):
            fields.append(field := problem.fields(degree, sensors, adjoint=True))
            if field and degree == self.degree:
                matrix, precision = times(loads.T, field.values).T, problem.precision
        if not fields:
            matrix, precision = problem.readings(self.degree, sensors, loads), problem.precision
        del loads
        linearised = None
        # A plugin's function may wait for the other ranks, so all of them call it.
        if fields and (matrix is not None or self.pde.equation):
            linearised = problem.linearised(patches_of(mesh, body.tissue, seen.points))
        if matrix is None:  # This is not the rank that writes.
            return

        def put_more(file: h5py.File) -> None:
            low, high = backgrounds[0], backgrounds[-1]
            if low is not None and high is not None and (low != high).any():
                put(file, background_error=of_background(body, low, high))
            if linearised:
                put_fields(file, mesh, *(field.values for field in fields if field))
                put_linearised(file, linearised)
                put(file, beyond=beyond)

        lead_field = LeadField(
            matrix.reshape(len(matrix), len(cells.volumes), -1),
            cells,
            replace(seen, mass=boundary_mass(seen)),
            group,
            body.coefficients.singular,
            precision,
            mesh.relative_spacing ** (self.degree + 1),  # That is the order of convergence.
            self.degree,
            backgrounds[-1],
        )
        save_lead_field(job.output, lead_field, job.origin, put_more)
