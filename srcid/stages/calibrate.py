"""Fit the uncertain sigma to all frames, and store the fitted model as `forward` would."""

from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np

from srcid.common.arrays import Floats
from srcid.common.rows import times
from srcid.model.pooling import pooled
from srcid.model.recording import Recording
from srcid.model.uncertainty import Uncertainty
from srcid.pde.field import Field
from srcid.stages.cost import MB, Cost, Sizes, of_fields, of_sensitivities, of_solves
from srcid.stages.frames import load_frames, reading_maps
from srcid.stages.job import Job
from srcid.stages.solving import SolvingStage
from srcid.store.calibration import put_calibration
from srcid.store.forward import load_lead_field, put_fields, save_lead_field
from srcid.store.linearised import put_linearised
from srcid.store.measured import load_layouts

if TYPE_CHECKING:
    from srcid.model.fields import AdjointFields

MOST_FRAMES = 200  # of more, so many are taken, evenly spaced, unless they share their sources


@dataclass(frozen=True, kw_only=True)
class CalibrateStage(SolvingStage):
    folder = "calibrations"
    on_ranks = False

    forward: Path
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
        memory, exact, _, stored = of_fields(sizes, self.solver)
        step = of_solves(sizes, 1, sizes.sensors, self.solver).seconds
        sigma_mb, sigma_seconds = of_sensitivities(sizes, fits)
        memory += 2 * sizes.fields_mb + sigma_mb + 100
        searches = fits / 2  # the later steps start from the last fits
        seconds = (
            steps * (2 * step + 0.5) + searches * sizes.fit_seconds + 2 * exact + sigma_seconds
        )
        stored += (8 * sizes.sensors * sizes.sources + 30 * sizes.cells) / MB
        reduce = "Coarsen the mesh, or leave out uncertainty.calibrate."
        return Cost(memory, seconds, stored + 12, reduce)

    def run(self, job: Job) -> None:
        from srcid.inverse.calibration import Frames, calibrate
        from srcid.inverse.methods.points import Points
        from srcid.store.conductor import adjoint_fields

        forward = job.folder / self.forward
        lead_field = load_lead_field(forward)
        first = adjoint_fields(forward, forward.stat().st_mtime_ns)
        data, noise = load_frames(job.folder, self, 0, self.frames, lead_field.background)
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
        solve = _Solves(self, first, job.folder)
        found = calibrate(first, solve, layouts, method, self.uncertainty)

        fields, field = found.fields, found.fields.of_maps
        matrix = times(field.space.cell_loads(first.group, dipoles).T, field.values).T

        def put_more(file: h5py.File) -> None:
            put_calibration(file, found.summary, found.left)
            put_fields(
                file, first.mesh, *(f.values for f in (fields.linear, fields.quadratic) if f)
            )
            put_linearised(file, fields.linearised())

        values = matrix.reshape(lead_field.values.shape)
        save_lead_field(job.output, replace(lead_field, values=values), job.origin, put_more)


class _Solves:
    """The adjoint fields for another sigma.

    Degree 2 takes most of the time, and what it adds to degree 1 changes little with sigma. So it
    is solved only for `exact` fields, and the others keep what it last added.
    """

    def __init__(self, stage: CalibrateStage, first: "AdjointFields", scratch: Path) -> None:
        self._stage, self._first, self._scratch = stage, first, scratch
        self._exact = first.linear, first.quadratic

    def __call__(self, sigma: Floats, exact: bool) -> "AdjointFields":
        first, (before, quadratic) = self._first, self._exact
        body = first.body.with_sigma(sigma)
        problem, sensors = self._stage.problem(body, self._scratch), first.at_sensors
        linear = problem.fields(1, sensors, adjoint=True)
        assert linear is not None
        if quadratic and exact:
            self._exact = linear, (quadratic := problem.fields(2, sensors, adjoint=True))
        elif quadratic:
            values = quadratic.space.from_linear @ (linear.values[:] - before.values[:])
            values += quadratic.values[:]
            quadratic = Field(body, 2, values)
        anew = cache(partial(problem.linearised, first.sensitivity.model.patches))
        return replace(first, body=body, linear=linear, quadratic=quadratic, linearised=anew)
