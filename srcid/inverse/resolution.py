"""How well one source in each cell can be seen and placed, before any measurement."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats, slices
from srcid.common.progress import track
from srcid.inverse.blocks import block_power
from srcid.inverse.chi_square import ellipse_95
from srcid.inverse.operator import ForwardOperator
from srcid.model.low_rank import LowRank
from srcid.model.priors import counted_sizes
from srcid.model.reading_map import basis_of, without
from srcid.model.terms import errors_at

_ANCHORS = 256  # sources, times their components, for which the model's errors are worked out
_AT_ONCE = 500_000  # cells times readings


class Resolution(NamedTuple):
    """For a point source at each source cell's centre. A dipole's are RMS over the axes."""

    signal_to_noise: Floats  # the norm of its readings, in deviations of one reading
    position_sd: Floats  # the Cramer-Rao bound on the RMS distance, with the strength unknown


def resolution(
    operator: ForwardOperator, sd: float | None, level: float | None, strengths: Sequence[float]
) -> list[Resolution]:
    """For a source of each strength. The noise is the operator's own, else `sd`, or `level` times
    the source's own spread.

    An uncertain sigma takes a solve for each source, so what it costs is found for a few hundred
    cells, and the others take the factor of the nearest.
    """
    stated = operator.noise.for_frames(1, sd).scale
    model, uncertainty = operator.source_model, operator.uncertainty
    sizes = counted_sizes(uncertainty, operator.sizes)
    factor, share = sizes.pop("noise", 1), sizes.pop("rest", 0)
    constants = operator.reading_map.constants
    constants = np.vstack([constants, model.constant]) if sizes.pop("offset", 0) else constants
    centres, axes = operator.cells.centres, np.eye(operator.components)
    any_pattern = 1 / operator.reading_map.dof + 1 / ellipse_95(centres.shape[1])  # as in a fit

    def squares(both: Floats, axis: int, here: Floats | None) -> Floats:
        """(strengths, 2, places), along this axis; with the model's errors for a source `here`."""
        own, found = both[:, 0, axis], []
        derivatives = np.hstack([np.roll(both[:, 0], -axis, axis=1), both[:, 1:, axis]])
        signal = operator.reading_map.signal(own)
        energy = (
            np.square(signal).sum(axis=1) * any_pattern if uncertainty.share else signal.var(axis=1)
        )
        if here is not None:
            shared = LowRank.of_rows(errors_at(model, here[0], axes[axis], uncertainty, sizes).rows)
        for strength in strengths:  # a stronger source is one of strength 1 in less noise
            noise = (level or 0) * own.std(axis=1) if stated is None else stated / strength
            variance = (factor * noise) ** 2 + share**2 * energy + 1e-300
            rows, free = derivatives, constants
            if here is not None:
                rows, free = (shared.power(a, variance[0], -0.5) for a in (rows, free))
            whitened = without(rows, basis_of(free)) / np.sqrt(variance)[:, None, None]
            found.append(_variances(whitened, model.prior))
        return np.array(found)

    def bounds(here: Floats, with_model: bool = False) -> Floats:
        both, place = model.for_bounds(here), here if with_model else None
        return np.mean([squares(both, axis, place) for axis in range(len(axes))], axis=0)

    step = max(1, _AT_ONCE // len(operator.K) // len(axes))
    found = np.dstack([bounds(centres[part]) for part in slices(len(centres), step)])
    if sizes:
        from scipy.spatial import KDTree  # slow to import

        from srcid.geometry.search import spread_out

        anchors, factors = centres[spread_out(centres, _ANCHORS // len(axes))], []
        for here in track(list(anchors[:, None]), "Cramer-Rao maps"):
            factors.append(bounds(here, True) / np.maximum(bounds(here), 1e-300))
        found *= np.dstack(factors)[:, :, KDTree(anchors).query(centres)[1]]
        found[:, 1] = np.minimum(found[:, 1], np.linalg.inv(model.prior).trace())
    return [Resolution(*each) for each in np.sqrt(found)]


def _variances(derivatives: Floats, prior: Floats) -> Floats:
    """(2, sources): the squared `Resolution`, from J: the whitened derivatives.

    They are by the source's own strength, by any other components, and then by position. The
    Fisher information is J J^T, and the bound is the trace of the position's block in its inverse.
    """
    information, split = derivatives @ derivatives.mT, derivatives.shape[1] - len(prior)
    seen, cross = information[:, :split, :split], information[:, :split, split:]
    # What an unknown strength could explain as well says nothing of the position.
    placing = information[:, split:, split:] - cross.mT @ block_power(seen, -1) @ cross
    return np.array([seen[:, 0, 0], np.abs(np.einsum("pii->p", np.linalg.inv(placing + prior)))])
