"""What the methods that fit a few sources share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.inverse.operator import ForwardOperator
from srcid.inverse.solution import MOST_LEFT_OUT, Note, Solution, Sources, relative_misfit
from srcid.model.recording import Recording


class Fitted(NamedTuple):
    sources: Sources
    f: Floats
    predicted: Floats  # the whitened readings that the sources give
    notes: Note = Note.NONE
    left_out: Sequence[int] = ()  # readings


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
    left_out, counted = np.full((len(fits), MOST_LEFT_OUT), -1), misfit.copy()
    for row, fit in enumerate(fits):
        if fit.left_out:  # those readings count neither in the residual nor in the constant
            left_out[row, : len(fit.left_out)] = fit.left_out
            spikes = (np.arange(data.shape[1]) == np.array(fit.left_out)[:, None]).astype(float)
            seen = reading_map.orthonormal(spikes)
            faults = np.linalg.lstsq(seen.T, misfit[row])[0]
            data[row], counted[row] = data[row] - faults @ seen, misfit[row] - faults @ seen
            misfit[row] = counted[row] + recording.noise.whiten(faults @ spikes)
    strongest_first = [_in_order(fit.sources) for fit in fits]
    return Solution(
        np.array([fit.f for fit in fits]),
        alpha,
        relative_misfit(counted, data),
        Sources.joined([sources.in_row(row) for row, sources in enumerate(strongest_first)]),
        notes | np.array([fit.notes for fit in fits]),
        lambda: misfit,
        left_out,
    )


def _in_order(sources: Sources) -> Sources:
    return sources[np.argsort(-np.abs(sources.strength))] if sources.number is None else sources
