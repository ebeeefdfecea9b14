"""Fit the uncertain sigma to all frames, and store the fitted model as `forward` would."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from srcid.common.arrays import Floats
from srcid.geometry.equation import Pde
from srcid.geometry.grouping import source_cells
from srcid.model.pooling import pooled
from srcid.model.recording import Recording
from srcid.model.uncertainty import Uncertainty
from srcid.pde.options import SolverSetting
from srcid.stages.cost import (
    FIREDRAKE_MB,
    MB,
    Cost,
    Sizes,
    of_mesh_error,
    of_sensitivities,
    of_solves,
    scratch_mb,
)
from srcid.stages.frames import load_frames, reading_maps
from srcid.stages.job import Job, Stage
from srcid.store.calibration import put_calibration
from srcid.store.forward import load_lead_field, save_lead_field
from srcid.store.measured import load_layouts

MOST_FRAMES = 200  # of more, so many are taken, evenly spaced, unless they share their sources


@dataclass(frozen=True, kw_only=True)
class CalibrateStage(Stage):
    folder = "calibrations"
    solves_pde = True

    mesh: Path
    forward: Path
    pde: Pde
    solver: SolverSetting
    uncertainty: Uncertainty
    options: dict[str, Any]  # of `points`
    frames: int
    measured: Path | None = None
    sd: float | None = None
    # For synthetic data, in place of those two.
    synthetic: Path | None = None
    level: float | None = None
    seed: int = 0

    def cost(self, sizes: Sizes) -> Cost:
        steps = 8  # it takes from 4 to 16
        fits = steps * (4 if self.options.get("shared") else min(self.frames, MOST_FRAMES))
        memory, step, _ = of_solves(sizes, sizes.sensors, self.solver)
        error_mb, error_seconds = of_mesh_error(sizes, sizes.sensors)
        sigma_mb, sigma_seconds = of_sensitivities(sizes, fits)
        # It solves and measures the mesh's error in turn.
        memory = max(memory, FIREDRAKE_MB + error_mb) + sizes.fields_mb + sigma_mb / 2 + 100
        searches = fits / 2  # the later steps start from the last fits
        seconds = (
            steps * (step + 0.5) + searches * sizes.fit_seconds + error_seconds + sigma_seconds
        )
        stored = 8 * sizes.sensors * (sizes.sources + sizes.nodes) / MB + 50 * sizes.cells / MB
        stored += scratch_mb(sizes.nodes, sizes.sensors)
        reduce = "Coarsen the mesh, or leave out uncertainty.calibrate."
        return Cost(memory, seconds, stored + 12, reduce)

    def run(self, job: Job) -> None:
        from srcid.inverse.calibration import Frames, calibrate
        from srcid.inverse.methods.points import Points
        from srcid.model.fields import AdjointFields
        from srcid.model.quadratic import lead_matrix
        from srcid.model.refined import RefinedFields
        from srcid.pde.solver import Solver
        from srcid.store.conductor import adjoint_fields

        forward = job.folder / self.forward
        lead_field = load_lead_field(forward)
        first = adjoint_fields(forward, None, forward.stat().st_mtime_ns)
        assert first.refined is not None
        body, sensors, precisions = (
            first.refined.body,
            first.refined.sensors,
            [lead_field.precision],
        )
        probes = body.locator.interpolation(sensors)

        def solve(sigma: Floats) -> AdjointFields:
            own = replace(body, coefficients=replace(body.coefficients, sigma=sigma))
            solver = Solver(own.mesh, own.coefficients, self.solver)
            values = solver.fields(probes, job.folder)
            assert values is not None
            precisions.append(solver.precision)
            return replace(first, values=values, refined=RefinedFields(own, sensors, values))

        data, noise = load_frames(job.folder, self, 0, self.frames)
        taken = np.unique(np.linspace(0, self.frames - 1, MOST_FRAMES).round().astype(int))
        reading_map_of = reading_maps(
            job.folder, self.measured, lead_field, self.sd, self.uncertainty
        )
        layouts, method = [], Points.checked(self.options)
        dipoles = lead_field.components > 1
        if method.shared and self.measured and data.layout.any():
            whole = pooled(load_layouts(job.folder / self.measured), data, reading_map_of(0))
            layouts, taken = [Frames(whole.reading_map, whole.recording, dipoles)], taken[:0]
        elif method.shared:
            taken = np.arange(self.frames)
        for layout in np.unique(data.layout[taken]).tolist():
            reading_map, frames = reading_map_of(layout), taken[data.layout[taken] == layout]
            stated = reading_map.noise.for_frames(
                len(frames), None if noise is None else noise[frames]
            )
            layouts.append(Frames(reading_map, Recording(data.readings(frames), stated), dipoles))
        found = calibrate(first, solve, layouts, method, self.uncertainty)

        loads = source_cells(body.mesh, first.group, dipoles)[1]
        assert found.fields.refined is not None
        fitted = found.fields.refined.body
        matrix, added = lead_matrix(fitted, sensors, found.fields.values, loads, first.group)
        values = matrix.reshape(lead_field.values.shape)
        save_lead_field(
            job.output,
            replace(lead_field, values=values, precision=precisions[-1]),
            job.origin,
            (body.mesh, found.fields.values),
            added,
            partial(put_calibration, found=found.summary, left=found.left),
        )
