"""Measure the mesh's error, against quadratic elements on the same mesh."""

from dataclasses import dataclass
from pathlib import Path

from srcid.stages.cost import DISK, MB, NUMPY_MB, Cost, Sizes, of_mesh_error
from srcid.stages.job import Job, Stage
from srcid.store.forward import load_fields, load_included, load_lead_field


@dataclass(frozen=True, kw_only=True)
class MeshErrorStage(Stage):
    folder = "mesh_errors"

    mesh: Path
    forward: Path
    fields: bool  # of the adjoint fields, for the fits; else of a few sources, for alpha's rules

    def cost(self, sizes: Sizes) -> Cost:
        memory, seconds = of_mesh_error(sizes, sizes.sensors if self.fields else 12)
        memory += 2 * sizes.calibration_mb  # sigma on each cell, which the solver sorts
        if sizes.on_ground:  # `forward` has measured it
            memory, seconds = 1.5 * sizes.fields_mb - 40, sizes.fields_seconds
        disk = sizes.sensors * (4 * sizes.nodes * self.fields + 200) / MB
        reduce = sizes.coarsen or "Coarsen grid.state or the mesh, or observe fewer points."
        return Cost(NUMPY_MB + 30 + memory, seconds + disk / DISK, disk, reduce)

    def run(self, job: Job) -> None:
        from srcid.model.mesh_error import read_off, sampled_error
        from srcid.model.quadratic import corrections
        from srcid.store.conductor import load_conductor
        from srcid.store.mesh_error import save_mesh_error

        forward = job.folder / self.forward
        body, lead_field, added = load_conductor(forward), load_lead_field(forward), None
        if self.fields:
            assert lead_field.observation is not None
            fields = load_fields(forward)[2]
            if (added := load_included(forward)) is None:
                added = corrections(body, lead_field.observation.points, fields)
            sampled = read_off(body, lead_field, fields, added)
        else:
            sampled = sampled_error(body, lead_field)
        save_mesh_error(job.output, sampled, added, job.origin)
