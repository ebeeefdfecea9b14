"""What an error in sigma would do to the sources of a method that does not say so itself."""

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.inverse.solution import TRIAL_CELLS, TRIAL_FRAMES, Sources
from srcid.results.outcome import Outcome
from srcid.store.forward import has_fields
from srcid.store.measured import load_layouts, load_measured


def shifts_of(outcome: Outcome, sources: Sources, frames: Ints) -> Floats:
    """NaN where unknown. The rows of `sources` are these frames of measured data, on a mesh."""
    forward, measured, mesh = outcome.path("forward"), outcome.path("measured"), outcome.mesh
    assert forward and measured and mesh
    shifts = np.full(len(sources), np.nan)
    if sources.sigma_shift is not None:
        return sources.sigma_shift
    if len(mesh.cells) > TRIAL_CELLS or not has_fields(forward):
        return shifts
    from srcid.inverse.fitting.doubts import shifts_at  # slow to import
    from srcid.store.conductor import adjoint_fields

    fields = adjoint_fields(forward, forward.stat().st_mtime_ns)
    if not fields.allows_trial:
        return shifts
    layouts, components = load_layouts(measured), outcome.lead_field.components
    singular, offset = outcome.lead_field.singular, bool(outcome.uncertainty.offset)
    for row in np.unique(sources.row)[:TRIAL_FRAMES].tolist():
        data = load_measured(measured, frames[row], frames[row] + 1, outcome.lead_field.background)
        own = sources.row == row
        reading_map = layouts.reading_map(data.layout[0], None, singular, offset)
        if own.sum() * (mesh.dim + components) < reading_map.dof:
            places = sources.position[own]
            shifts[own] = shifts_at(places, fields, reading_map, data.values, components > 1)
    return shifts
