"""Infer the model's errors, and fit sigma if they call for it. The result is a forward file."""

from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

import h5py

from srcid.common.arrays import Floats
from srcid.common.rows import times
from srcid.pde.field import Field
from srcid.stages.cost import MB, Cost, Sizes, hypotheses_mb, of_fields, of_sensitivities, of_solves
from srcid.stages.job import Job
from srcid.stages.model_errors import ModelErrorsStage, layouts_of
from srcid.stages.solving import SolvingStage
from srcid.store.calibration import put_calibration
from srcid.store.forward import put_fields, save_lead_field, save_linked
from srcid.store.hdf5 import put
from srcid.store.linearised import put_linearised
from srcid.store.model_errors import put_sizes

if TYPE_CHECKING:
    from srcid.model.fields import AdjointFields


@dataclass(frozen=True, kw_only=True)
class CalibrateStage(SolvingStage, ModelErrorsStage):
    folder = "calibrations"
    on_ranks = False

    mesh: Path

    def cost(self, sizes: Sizes) -> Cost:
        steps = 8  # it takes from 4 to 16
        fits = steps * (4 if self.options.get("shared") else self.taken)
        memory, exact, _, stored = of_fields(sizes, self.solver)
        step = of_solves(sizes, 1, sizes.sensors, self.solver).seconds
        sigma_mb, sigma_seconds = of_sensitivities(sizes, fits)
        memory += 2 * sizes.fields_mb + sigma_mb + 100
        memory += hypotheses_mb(sizes, 8 if self.options.get("shared") else self.taken)
        searches = fits / 2  # the later steps start from the last fits
        seconds = (
            steps * (2 * step + 0.5) + searches * sizes.fit_seconds + 2 * exact + sigma_seconds
        )
        stored += (8 * sizes.sensors * sizes.sources + 30 * sizes.cells) / MB
        reduce = "Coarsen the mesh, or set uncertainty.calibrate: false."
        return Cost(memory, seconds, stored + 12, reduce)

    def run(self, job: Job) -> None:
        from srcid.fit.calibration import calibrate
        from srcid.fit.pooling import pooled, with_shares

        (lead_field, first), fitter = self.model(job.folder), self.fitter()
        assert first is not None
        layouts = partial(layouts_of, self.recordings(job.folder, lead_field), lead_field)
        frames, sizes = pooled(fitter, layouts(first))
        found = calibrate(first, _Solves(self, first, job.folder), layouts, fitter, frames, sizes)
        if found is None:
            forward, sizes = (
                job.folder / self.forward,
                with_shares(sizes, fitter, layouts(first), frames),
            )
            save_linked(job.output, forward, job.origin, partial(put_sizes, sizes=sizes))
            return

        dipoles = lead_field.components > 1
        fields, field = found.fields, found.fields.of_maps
        matrix = times(field.space.cell_loads(first.group, dipoles).T, field.values).T

        def put_more(file: h5py.File) -> None:
            put_calibration(file, found.summary, found.left)
            put_sizes(file, found.sizes)
            put(file, beyond=first.beyond)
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
