"""What the methods that fit a few sources share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from srcid.arrays import Floats, Ints
from srcid.inverse.operator import Parts
from srcid.inverse.solution import Frames, Note, Solution, Sources, relative


class Fitted(NamedTuple):
    sources: Sources
    f: Floats
    predicted: Floats  # the standardised readings that the sources give
    notes: Note = Note.NONE


def gathered(
    operator: Parts, frames: Frames, fits: Sequence[Fitted], alpha: Floats, notes: Ints
) -> Solution:
    """One solution from a fit per row."""
    reading_map = operator.reading_map
    readings = frames.readings.repeat(len(fits) // len(frames.readings), axis=0)
    predicted = np.array([fit.predicted for fit in fits])
    if reading_map.sd is not None:
        predicted *= reading_map.sd
    data, misfit = reading_map.orthonormal(readings), reading_map.orthonormal(readings - predicted)
    strongest_first = [fit.sources[np.argsort(-np.abs(fit.sources.strength))] for fit in fits]
    return Solution(
        np.array([fit.f for fit in fits]),
        alpha,
        relative(np.square(misfit).sum(axis=1), np.square(data).sum(axis=1)),
        Sources.joined([sources.in_row(row) for row, sources in enumerate(strongest_first)]),
        notes | np.array([fit.notes for fit in fits]),
        misfit,
    )
