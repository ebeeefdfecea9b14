"""How well one source in each cell can be seen and placed, before any measurement."""

from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats
from srcid.common.progress import track
from srcid.inverse.chi_square import ellipse_95
from srcid.inverse.operator import ForwardOperator
from srcid.model.low_rank import LowRank
from srcid.model.reading_map import basis_of, without

_ANCHORS = 256


class Resolution(NamedTuple):
    """For a point source of strength 1 at each source cell's centre."""

    signal_to_noise: Floats  # the norm of its readings, in deviations of one reading
    position_sd: Floats  # the Cramer-Rao bound on the RMS distance, with the strength unknown


def resolution(operator: ForwardOperator, sd: float | None, level: float | None) -> Resolution:
    """The noise is the operator's own, else `sd`, or `level` times the source's own spread.

    An uncertain sigma takes a solve for each source, so what it costs is found for a few hundred
    cells, and the others take the factor of the nearest.
    """
    stated = operator.noise.for_frames(1, sd).scale
    model, centres, uncertainty = (
        operator.source_model,
        operator.cells.centres,
        operator.uncertainty,
    )
    # A centre is often a node of the mesh, where the slopes differ on either side.
    nudge = 1e-7 * model.size * np.array([1, -2, 3])[: centres.shape[1]]

    any_pattern = 1 / operator.reading_map.dof + 1 / ellipse_95(centres.shape[1])  # as in a fit

    def bounds(here: Floats, with_model: bool = False) -> Floats:
        derivatives = (model.roughly(here - nudge)[1] + model.roughly(here + nudge)[1]) / 2
        noise = stated if level is None else level * derivatives[:, 0].std(axis=1)
        assert noise is not None
        energy = np.square(operator.reading_map.signal(derivatives[:, 0])).sum(axis=1)
        variance = noise**2 + (uncertainty.share or 0) ** 2 * energy * any_pattern
        constants = operator.reading_map.constants
        if with_model:
            shared = LowRank.of_rows(model.stated_errors(here, np.ones(1), uncertainty).rows)
            derivatives = shared.power(derivatives, variance[0] + 1e-300, -0.5)
            constants = shared.power(constants, variance[0] + 1e-300, -0.5)
        whitened = (
            without(derivatives, basis_of(constants)) / np.sqrt(variance + 1e-300)[:, None, None]
        )
        return _bounds(whitened, model.prior)

    step = max(1, 500_000 // len(operator.K))
    found = np.hstack([bounds(centres[at : at + step]) for at in range(0, len(centres), step)])
    if uncertainty.needs_fields:
        from scipy.spatial import KDTree  # slow to import

        from srcid.geometry.search import spread_out

        anchors = spread_out(centres, _ANCHORS)
        counted = [
            bounds(centres[[cell]], True) for cell in track(anchors.tolist(), "Cramer-Rao maps")
        ]
        factors = np.hstack(counted) / np.maximum(found[:, anchors], 1e-300)
        found *= factors[:, KDTree(centres[anchors]).query(centres)[1]]
        found[1] = np.minimum(found[1], np.sqrt(np.linalg.inv(model.prior).trace()))
    return Resolution(*found)


def _bounds(derivatives: Floats, prior: Floats) -> Floats:
    """(2, sources), from J: the whitened derivatives by strength and position.

    The Fisher information is J J^T, and the bound is the root of the trace of the position's block
    in its inverse.
    """
    information = derivatives @ derivatives.mT
    seen = information[:, :1, :1]
    # What an unknown strength could explain as well says nothing of the position.
    cross = information[:, 1:, :1]
    placing = information[:, 1:, 1:] - cross @ cross.mT / np.maximum(seen, 1e-300)
    variances = np.einsum("pii->p", np.linalg.inv(placing + prior))
    return np.sqrt([seen.ravel(), np.abs(variances)])
