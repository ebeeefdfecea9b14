"""What the methods that fit a few sources share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.inverse.operator import ForwardOperator
from srcid.inverse.solution import Note, Solution, Sources, relative
from srcid.model.recording import Recording


class Fitted(NamedTuple):
    sources: Sources
    f: Floats
    predicted: Floats  # the whitened readings that the sources give
    notes: Note = Note.NONE


def gathered(
    operator: ForwardOperator,
    recording: Recording,
    fits: Sequence[Fitted],
    alpha: Floats,
    notes: Ints,
) -> Solution:
    """One solution from a fit per row."""
    reading_map = operator.reading_map
    readings = recording.values.repeat(len(fits) // len(recording), axis=0)
    predicted = recording.noise.colour(np.array([fit.predicted for fit in fits]))
    data, misfit = reading_map.orthonormal(readings), reading_map.orthonormal(readings - predicted)
    strongest_first = [fit.sources[np.argsort(-np.abs(fit.sources.strength))] for fit in fits]
    return Solution(
        np.array([fit.f for fit in fits]),
        alpha,
        relative(np.square(misfit).sum(axis=1), np.square(data).sum(axis=1)),
        Sources.joined([sources.in_row(row) for row, sources in enumerate(strongest_first)]),
        notes | np.array([fit.notes for fit in fits]),
        lambda: misfit,
    )
