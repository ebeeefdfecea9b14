"""What an error in sigma would do to the sources of a method that does not say so itself."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from srcid.inverse.solution import Sources
from srcid.results.outcome import Outcome
from srcid.store.forward import has_fields
from srcid.store.measured import load_layouts, load_measured

_FRAMES, _CELLS = 10, 200_000  # it takes a solve for each frame, so only for so few


def with_shifts(outcome: Outcome, shown: Sequence[Sources]) -> list[Sources]:
    """`shown` are the sources of the first frames of measured data, on a mesh."""
    forward, measured, mesh = outcome.path("forward"), outcome.path("measured"), outcome.mesh
    assert forward and measured and mesh
    if shown[0].sigma_shift is not None or len(mesh.cells) > _CELLS or not has_fields(forward):
        return list(shown)
    from srcid.inverse.fitting.doubts import shifts_at  # slow to import
    from srcid.store.conductor import adjoint_fields

    fields = adjoint_fields(forward, None, forward.stat().st_mtime_ns)
    layouts, data = load_layouts(measured), load_measured(measured, 0, min(len(shown), _FRAMES))
    singular, offset = outcome.lead_field.singular, bool(outcome.uncertainty.offset)
    components = outcome.lead_field.components
    result = [replace(each, sigma_shift=np.full(len(each), np.nan)) for each in shown]
    for frame, sources in enumerate(shown[:_FRAMES]):
        reading_map = layouts.reading_map(data.layout[frame], None, singular, offset)
        if 0 < len(sources) * (mesh.dim + components) < reading_map.dof:
            readings = data.readings(np.array([frame]))[0]
            shifts = shifts_at(sources.position, fields, reading_map, readings, components > 1)
            result[frame] = replace(sources, sigma_shift=shifts)
    return result
