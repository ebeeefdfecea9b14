"""How well one source in each cell can be seen and placed, before any measurement."""

from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats
from srcid.inverse.operator import ForwardOperator
from srcid.model.reading_map import without


class Resolution(NamedTuple):
    """For a point source of strength 1 at each source cell's centre."""

    signal_to_noise: Floats  # the norm of its readings, in deviations of one reading
    position_sd: Floats  # the Cramer-Rao bound on the RMS distance, with the strength unknown


def resolution(operator: ForwardOperator, sd: float | None, level: float | None) -> Resolution:
    """The noise is the operator's own, else `sd`, or `level` times the source's own spread.

    With J the whitened derivatives by strength and position, the Fisher information is J J^T, and
    the bound is the root of the trace of the position's block in its inverse.
    """
    stated = operator.noise.for_frames(1, sd).scale
    model, centres, parts = operator.source_model, operator.cells.centres, []
    # A centre is often a node of the mesh, where the slopes differ on either side.
    nudge = 1e-7 * model.size * np.array([1, -2, 3])[: centres.shape[1]]
    step = max(1, 500_000 // len(operator.K))
    for start in range(0, len(centres), step):
        here = centres[start : start + step]
        derivatives = (model.evaluate(here - nudge)[1] + model.evaluate(here + nudge)[1]) / 2
        noise = (
            stated
            if level is None
            else level * derivatives[:, 0].std(axis=1)[:, None, None] + 1e-300
        )
        derivatives = without(derivatives, operator.reading_map.offset) / noise
        information = derivatives @ derivatives.mT
        seen = information[:, :1, :1]
        # What an unknown strength could explain as well says nothing of the position.
        cross = information[:, 1:, :1]
        placing = information[:, 1:, 1:] - cross @ cross.mT / np.maximum(seen, 1e-300)
        variances = np.einsum("pii->p", np.linalg.inv(placing + model.prior))
        parts.append((np.sqrt(seen.ravel()), np.sqrt(np.abs(variances))))
    return Resolution(*map(np.concatenate, zip(*parts, strict=True)))
