"""Measure the mesh's error in a few sample sources, where the adjoint fields cannot show it."""

from dataclasses import dataclass
from pathlib import Path

from srcid.geometry.coefficients import coefficients_on
from srcid.model.lead_field import SAMPLES
from srcid.pde.conductor import Conductor
from srcid.pde.mesh_error import SampledError, sampled_error
from srcid.stages.cost import MB, Cost, Sizes, held_mb, of_solves
from srcid.stages.job import Job
from srcid.stages.solving import SolvingStage
from srcid.store.forward import load_lead_field
from srcid.store.mesh import load_mesh
from srcid.store.mesh_error import save_mesh_error


@dataclass(frozen=True, kw_only=True)
class MeshErrorStage(SolvingStage):
    folder = "mesh_errors"

    forward: Path
    degree: int  # The samples are solved for at each degree up to this one.

    def cost(self, sizes: Sizes) -> Cost:
        solves = SAMPLES * min(sizes.components, 2)
        each = [of_solves(sizes, k, solves, self.solver) for k in range(1, self.degree + 1)]
        memory = each[-1].memory_mb + sizes.search_mb + sizes.lead_field_mb
        memory += held_mb(sizes.unknowns(self.degree), solves)
        seconds, disk = sum(one.seconds for one in each), 200 * sizes.sensors / MB
        reduce = sizes.coarsen or "Coarsen grid.state or the mesh."
        return Cost(memory, seconds, disk, reduce, divided_mb=each[-1].divided_mb)

    def run(self, job: Job) -> None:
        mesh = load_mesh(job.folder / self.mesh)
        lead_field = load_lead_field(job.folder / self.forward)
        assert lead_field.observation is not None
        body = Conductor(mesh, coefficients_on(mesh, self.pde))
        problem, samples = self.problem(body, job.folder), body.locator.locate(lead_field.samples)
        solved = [problem.fields(k, samples, adjoint=False) for k in range(1, self.degree + 1)]
        if fields := [field for field in solved if field]:  # on the rank that writes
            sensors = body.locator.locate(lead_field.observation.points)
            found = sampled_error(body, fields, sensors, samples, lead_field.degree)
            by_source = SampledError(*(lead_field.of_samples(each.T) for each in found))
            save_mesh_error(job.output, by_source, job.origin)
