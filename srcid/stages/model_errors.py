"""Infer the sizes of the model's errors, which all frames of a case share."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from srcid.model.lead_field import LeadField
from srcid.model.pooling import as_one
from srcid.model.reading_map import ReadingMap
from srcid.model.recording import Recording
from srcid.model.uncertainty import Uncertainty
from srcid.stages.cost import NUMPY_MB, Cost, Sizes, of_fits_errors
from srcid.stages.frames import load_frames, reading_maps
from srcid.stages.job import Job, Stage
from srcid.store.forward import has_fields, load_lead_field
from srcid.store.hdf5 import writing
from srcid.store.measured import load_layouts
from srcid.store.model_errors import put_sizes

if TYPE_CHECKING:
    from srcid.fit.frames import Fitter, Layout
    from srcid.model.fields import AdjointFields
    from srcid.model.source_models import SourceModel


@dataclass(frozen=True, kw_only=True)
class ModelErrorsStage(Stage):
    folder = "model_errors"

    forward: Path
    mesh: Path | None = None  # It is read with the adjoint fields.
    uncertainty: Uncertainty
    options: dict[str, Any]  # of `points`
    frames: int  # the first so many
    taken: int  # So many of those are fitted, evenly spaced, unless they share their sources.
    measured: Path | None = None
    sd: float | None = None
    # For synthetic data, in place of those two.
    synthetic: Path | None = None
    level: float | None = None
    seed: int = 0

    def cost(self, sizes: Sizes) -> Cost:
        fits = 8 if self.options.get("shared") else self.taken
        memory, seconds = of_fits_errors(sizes, fits, fits)
        memory += NUMPY_MB + sizes.fields_mb + 3 * sizes.lead_field_mb
        seconds += sizes.fields_seconds + fits * sizes.fit_seconds
        return Cost(memory, seconds, 0.01, "Coarsen the mesh, or set uncertainty: none.")

    def run(self, job: Job) -> None:
        from srcid.fit.pooling import pooled, with_shares

        lead_field, fields = self.model(job.folder)
        layouts = layouts_of(self.recordings(job.folder, lead_field), lead_field, fields)
        frames, sizes = pooled(fitter := self.fitter(), layouts)
        sizes = with_shares(sizes, fitter, layouts, frames)
        with writing(job.output, "model_errors", job.origin) as file:
            put_sizes(file, sizes)

    def fitter(self) -> "Fitter":
        from srcid.inverse.methods.points import Points

        return Points.checked(self.options).fitter(self.uncertainty)

    def model(self, folder: Path) -> "tuple[LeadField, AdjointFields | None]":
        from srcid.store.conductor import adjoint_fields

        path = folder / self.forward
        fields = adjoint_fields(path, path.stat().st_mtime_ns) if has_fields(path) else None
        return load_lead_field(path), fields

    def recordings(self, folder: Path, lead_field: LeadField) -> list[tuple[ReadingMap, Recording]]:
        """The frames that are fitted, by layout."""
        from srcid.fit.pooling import spread_over

        data, noise = load_frames(folder, self, 0, self.frames, lead_field.background)
        map_of = reading_maps(folder, self.measured, lead_field, self.sd, self.uncertainty)
        shared, parts = self.options.get("shared"), []
        if shared and self.measured and data.layout.any():
            return [as_one(load_layouts(folder / self.measured), data, map_of(0))[:2]]
        taken = np.array(spread_over(self.frames, self.frames if shared else self.taken))
        for layout in np.unique(data.layout[taken]).tolist():
            reading_map, frames = map_of(layout), taken[data.layout[taken] == layout]
            stated = reading_map.noise.for_frames(
                len(frames), None if noise is None else noise[frames]
            )
            parts.append((reading_map, Recording(data.readings(frames), stated)))
        return parts


def layouts_of(
    parts: list[tuple[ReadingMap, Recording]], lead_field: LeadField, fields: "AdjointFields | None"
) -> "list[Layout]":
    from srcid.fit.frames import Layout
    from srcid.model.field_model import FieldModel
    from srcid.model.table_model import TableModel

    def model_of(own: ReadingMap) -> "SourceModel":
        if fields:
            return FieldModel(fields, own, lead_field.components > 1)
        table = own.noise.whiten(own.select(lead_field.values.transpose(1, 2, 0)))
        cells = np.flatnonzero(table.any(axis=(1, 2)))
        centres = lead_field.cells.centres[cells]
        return TableModel(centres, table[cells], cells, own.noise, lead_field.guessed_error)

    return [Layout(model_of(own), own, own.dof, recording) for own, recording in parts]
