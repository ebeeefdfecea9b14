"""Solve the PDE on the state mesh, for the potential of each source cell at each sensor."""

from srcid.files.formats.forward import Forward, save_forward
from srcid.files.formats.mesh import load_mesh
from srcid.geometry.coefficients import coefficients_on
from srcid.geometry.grouping import allowed_cells, group_cells, source_cells
from srcid.geometry.search import Locator
from srcid.job import Job
from srcid.pde.solver import Solver
from srcid.stages.observed import observed


def run(job: Job) -> None:
    settings = job.settings
    mesh = load_mesh(job.input("mesh"))
    locator = Locator(mesh)
    observation = observed(job, locator)
    probes = locator.interpolation(observation.points)
    allowed = allowed_cells(locator, settings["tags"], settings["min_depth"])
    group = group_cells(mesh, allowed, settings["source"])
    cells, loads = source_cells(mesh, group)
    del locator, allowed  # before Firedrake takes its share of the memory

    coefficients = coefficients_on(mesh, settings["pde"])
    solver = Solver(mesh, coefficients, settings["solver"])
    fields = solver.fields(probes) if settings["fields"] else None
    matrix = None if settings["fields"] else solver.transfer(probes, loads)
    if not solver.leads:
        return
    forward = Forward(
        (loads.T @ fields).T if matrix is None else matrix,
        cells,
        observation,
        group,
        coefficients.singular,
        solver.precision,
        model_error=mesh.relative_spacing**2,  # linear elements converge at second order
    )
    save_forward(job.output, forward, job.origin, None if fields is None else (mesh, fields))
