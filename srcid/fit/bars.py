"""One hypothesis's estimate of its sources, and each term's part in the error of that estimate."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats
from srcid.fit.evidence import Spread
from srcid.fit.hypothesis import Hypothesis, prior_root, split_errors
from srcid.fit.region import own_blocks, positive_part
from srcid.inverse.chi_square import ellipse_95
from srcid.model.extended_model import ExtendedModel
from srcid.model.priors import FIELDS
from srcid.model.reading_map import basis_of, without

_MOST_GAIN = 0.9  # A gain this near to 1 would take away the whole source, or its sign.


class Estimate(NamedTuple):
    means: Floats  # (count, dim + width): each source's position, and then its strengths
    covariances: Floats  # of each row of those, with none between position and strengths
    extents: Floats  # as in `Sources`
    factor: float  # the strengths over the fit's own
    joint: Floats  # (count, dim, count, dim): the covariance of all positions
    variances: dict[str, Floats]  # (count,): each term's part in that of each position
    beyond_mode: Floats  # (count, dim, dim): what the sizes' spread adds to that


def estimate_of(
    own: Hypothesis, spread: Mapping[str, Spread], share: float | None, dim: int
) -> Estimate:
    """`spread` has the sizes that are averaged over. The others are taken at their mode."""
    model, fit, count = own.problem.model, own.fit, own.count
    factor, by_term, at_mode = _covariances(own, spread, share)
    whole, split = np.sum(list(by_term.values()), axis=0), fit.strengths.size

    def of_positions(covariance: Floats) -> Floats:
        return own_blocks(covariance[split:, split:], count)[:, :dim, :dim]

    positions, extents = fit.positions, np.full(count, np.nan)
    if isinstance(model, ExtendedModel):
        positions, extents = map(np.array, zip(*map(model.moments, fit.positions), strict=True))
    means = np.hstack([positions, factor * fit.strengths])
    covariances = np.zeros((count, means.shape[1], means.shape[1]))
    covariances[:, :dim, :dim] = of_positions(whole)
    if isinstance(model, ExtendedModel):  # Its density is known only at the candidates.
        covariances[:, :dim, :dim] += (
            np.isfinite(extents)[:, None, None] * (model.least / 10) ** 2 * np.eye(dim)
        )
    covariances[:, dim:, dim:] = own_blocks(whole[:split, :split], count)
    joint = whole[split:, split:].reshape(fit.positions.shape * 2)[:, :dim, :, :dim]
    variances = {name: np.einsum("sii->s", of_positions(part)) for name, part in by_term.items()}
    beyond = positive_part(covariances[:, :dim, :dim] - of_positions(at_mode))
    return Estimate(means, covariances, extents, factor, joint, variances, beyond)


def _covariances(
    own: Hypothesis, spread: Mapping[str, Spread], share: float | None
) -> tuple[float, dict[str, Floats], Floats]:
    """Each term's part of the covariance of the strengths and coordinates, over all of its sizes.

    The fit left out the part of the errors that scales the signal, so it found q (1 + gain). The
    other errors go with that gain, so the residual may tell it: in a body that leaks, the mean
    reading gives the total strength whatever sigma is. The factor that takes it out comes first.
    Last comes the whole covariance at the most probable sizes.
    """
    problem, fit, errors = own.problem, own.fit, own.errors
    assert errors is not None
    # The priors are widened, so that they bound the bars only where the data say nothing.
    widths = np.repeat([1e3, 2**0.5], [fit.strengths.size, fit.positions.size])
    root, jacobian = (
        prior_root(problem, fit) * widths[:, None],
        problem.weighted(problem.jacobian(fit)),
    )
    sides, values, modes = np.linalg.svd(root.T @ jacobian, full_matrices=False)
    directions, left = root @ sides, 1 / (1 + values**2)
    q = np.pad(fit.strengths.ravel(), (0, fit.positions.size))

    signal, sizes = errors.predicted.ravel(), own.sizes | {"lump": 1.0}
    pattern = without(errors.predicted, basis_of(problem.model.constant[None])).ravel()
    (rows, _), gains = split_errors(problem, errors, sizes)
    linked = problem.weighted(gains @ rows)
    linked -= linked @ modes.T * (1 - left) @ modes
    gain = float(linked @ problem.weighted(problem.readings - problem.predicted(fit)))
    gain, linked = (gain, linked) if gain < _MOST_GAIN else (0.0, 0 * linked)
    response = problem.whitened(directions * (values * left) @ modes - np.outer(q, linked))

    # That holds to first order. The second is the gain's square times the pattern, in any shape.
    second = gains @ gains * np.linalg.norm(pattern) / (np.linalg.norm(signal) or 1) * (1 - gain)
    by_term = {"prior": directions * left**2 @ directions.T + second**2 * np.outer(q, q)}
    for name, (rows, white) in errors.terms.items():
        moves = rows @ response.T
        if name == "rest" and share:
            # A stated share may lie all in one pattern, which the 95% level must reach too.
            white *= 1 + problem.dof / problem.samples / ellipse_95(fit.positions.shape[1])
        by_term[name] = sizes[name] ** 2 * (moves.T @ moves + white * response @ response.T)
        if name == "lump" or (
            name in FIELDS and errors.priors[name].low < errors.priors[name].high
        ):
            # These are first derivatives, and the next order is about their size times as large.
            by_term[name] *= 1 + own.sizes[name]
        if name in spread:
            *_, changes, weights, (along,) = spread[name]
            by_term[name] += along.excess(response, changes, weights)
    return 1 - gain, by_term, directions * left @ directions.T
