"""Where else the sources could be: a Jacobian is local, so its bars are checked against the misfit.

The region to report is all that lies within the 95% level. Where the misfit is not the Jacobian's
quadratic, walkers follow its valleys; and the search's other optima count too.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from srcid.common.arrays import Bools, Floats, Ints
from srcid.fit.descent import damped_step
from srcid.fit.problem import Fits, Problem
from srcid.inverse.chi_square import ellipse_95
from srcid.inverse.solution import ALTERNATIVES

_AS_PREDICTED = 0.7, 1.6  # the rise of the misfit at the ellipse, over the Jacobian's own figure
_STRIDES, _CORRECTIONS = 24, 3  # of a walker; and steps back to the valley's floor after each
_LONGEST = 0.08  # stride, as a share of the region's size
_FAR = 3  # times the Jacobian's ellipse: a valley that leads this far out is an arc


class Region(NamedTuple):
    """For each source, as in `Sources`."""

    covariance: Floats
    alternatives: Floats
    rival: Floats
    arc: Bools


def joint_covariance(problem: Problem, fit: Fits) -> Floats:
    """(J^T J + prior)^-1: where the data say nothing, the region's own size bounds the error."""
    ridge = np.diag(1e-12 * fit.normal.diagonal())  # Without noise, rounding would hide the prior.
    return np.linalg.inv(
        fit.normal + ridge + np.kron(np.eye(len(fit.positions)), problem.model.prior)
    )


def own_blocks(joint: Floats, count: int, dim: int | None = None) -> Floats:
    """(count, dim, dim): each source's own covariance."""
    dim = dim or len(joint) // count
    return joint.reshape(count, dim, count, dim)[np.arange(count), :, np.arange(count)]


def positive_part(matrices: Floats) -> Floats:
    """Symmetric matrices (..., n, n), with their negative eigenvalues set to 0."""
    values, axes = np.linalg.eigh(matrices)
    return np.asarray(axes * np.maximum(values, 0)[..., None, :] @ axes.mT)


def region_of(problem: Problem, fit: Fits, others: Fits, space: int) -> Region:
    """`space` is how many of the coordinates are a position's. A radius may follow them."""
    count, dim = fit.positions.shape
    joint, level = joint_covariance(problem, fit), ellipse_95(dim)
    local = own_blocks(joint, count)
    reached = np.vstack([_walk(problem, fit, joint, level), *_twins(problem, fit)]) - fit.positions
    covariance = np.array([_covering(local[k], reached[:, k], level) for k in range(count)])
    beyond = _distances(reached, local) / level
    alternatives = [_spread(reached[beyond[:, k] > 1, k]) for k in range(count)]

    rival = np.full((count, dim), np.nan)
    costs = np.r_[fit.misfit, others.misfit]
    for index in np.flatnonzero(costs[1:] < costs[0] + level):
        other = others[index]
        order = matching(fit, other, problem.model.size)
        offsets = other.positions[order] - fit.positions
        own = own_blocks(joint_covariance(problem, other), count)[order]
        for k in np.flatnonzero(_distances(offsets[None], covariance)[0] > level):
            rival[k] = other.positions[order[k]] if np.isnan(rival[k, 0]) else rival[k]
            rim = np.linalg.cholesky(own[k]).T * np.sqrt(
                level - max(costs[index + 1] - costs[0], 0)
            )
            covariance[k] = _covering(covariance[k], offsets[k] + np.vstack([rim, -rim]), level)
    arc = (beyond > _FAR**2).any(axis=0)
    places = np.array(alternatives) + fit.positions[:, None]
    return Region(covariance[:, :space, :space], places[..., :space], rival[:, :space], arc)


def _walk(problem: Problem, fit: Fits, joint: Floats, level: float) -> Floats:
    """Positions (found, count, dim) within the level, from along each axis that bends."""
    (count, dim), size = fit.positions.shape, problem.model.size
    variances, axes = np.linalg.eigh(own_blocks(joint, count))
    # A walker leads one source along one axis of its ellipse, and the other sources follow.
    led = np.tile(np.arange(count).repeat(dim), 2)
    strides = np.einsum("jsd,sda->saj", joint.reshape(-1, count, dim), axes)
    strides *= np.sqrt(level / np.maximum(variances, 1e-300))[:, :, None]
    strides = np.vstack([strides, -strides]).reshape(-1, count, dim)
    rise = (problem.at(fit.positions + strides).misfit - fit.misfit) / level
    bent = (rise < _AS_PREDICTED[0]) | (rise > _AS_PREDICTED[1])
    led, strides = led[bent], strides[bent]
    here, walked = np.repeat(fit.positions[None], len(led), axis=0), np.zeros(len(led))
    found = [here[:0]]
    for _ in range(_STRIDES):
        if not len(led):
            break
        walkers = np.arange(len(led))
        longest = np.abs(strides).max(axis=(1, 2), keepdims=True)
        strides /= np.maximum(longest / (_LONGEST * size), 1)
        lengths = np.linalg.norm(strides[walkers, led], axis=1) + 1e-300
        barred = np.zeros(strides.shape)
        barred[walkers, led] = strides[walkers, led] / lengths[:, None]
        fits = _corrected(problem, here + strides, barred)
        moved = fits.positions - here
        progress = (moved * barred).sum(axis=(1, 2))
        good = (fits.misfit <= fit.misfit + level) & (progress > 0.3 * lengths)
        found.append(fits.positions[good])
        here[good], walked[good] = fits.positions[good], walked[good] + progress[good]
        # A good stride grows, and a bad one is tried again shorter, until it would add little.
        strides = np.where(good[:, None, None], 1.3 * moved, 0.4 * strides)
        going = np.where(good, 1.3, 0.4) * lengths > np.maximum(0.06 * walked, 1e-4 * size)
        led, strides, here, walked = led[going], strides[going], here[going], walked[going]
    return np.concatenate(found)


def _twins(problem: Problem, fit: Fits) -> Iterator[Floats]:
    """The same, from a symmetry: each source at the places of its twins."""
    for source, position in enumerate(fit.positions):
        twins = problem.model.twins(position)
        moved = np.repeat(fit.positions[None], len(twins), axis=0)
        moved[:, source] = twins
        yield moved


def _corrected(problem: Problem, starts: Floats, barred: Floats) -> Fits:
    """Back down to the floor of the valley, but not back along it."""
    fits, damping = problem.at(starts), np.full(len(starts), 1e-6)
    for _ in range(_CORRECTIONS):
        step, gain = damped_step(fits, damping, problem.model.size, barred)
        if gain.max() < 0.1:
            break
        trial = problem.at(fits.positions + step)
        better = trial.misfit < fits.misfit
        fits[better] = trial[better]
        damping[~better] *= 300
    return fits


def matching(ours: Fits, theirs: Fits, size: float) -> Ints:
    """Which of their sources belongs to each of ours: one that is near, and about as strong."""
    apart = np.square(ours.positions[:, None] - theirs.positions).sum(axis=2) / size**2
    unlike = (ours.strengths[:, None] - theirs.strengths) / (theirs.sizes.max(initial=0) or 1)
    return linear_sum_assignment(apart + np.square(unlike).sum(axis=2) / 10)[1]


def _distances(offsets: Floats, covariances: Floats) -> Floats:
    """x^T C^-1 x, (found, count), for offsets (found, count, dim)."""
    return np.einsum("fsi,sij,fsj->fs", offsets, np.linalg.inv(covariances), offsets)


def _covering(covariance: Floats, offsets: Floats, level: float) -> Floats:
    """Stretch the ellipse to each offset that lies outside, the furthest first."""
    for _ in range(len(offsets)):
        distances = _distances(offsets[:, None], covariance[None])[:, 0]
        if distances.max() <= level * (1 + 1e-9):
            break
        furthest = offsets[distances.argmax()]
        covariance = covariance + (1 / level - 1 / distances.max()) * np.outer(furthest, furthest)
    return covariance


def _spread(offsets: Floats) -> Floats:
    """(ALTERNATIVES, dim): as far from one another as can be, and padded with NaN."""
    chosen = np.full((ALTERNATIVES, offsets.shape[1]), np.nan)
    apart = np.linalg.norm(offsets, axis=1)
    for row in range(min(ALTERNATIVES, len(offsets))):
        chosen[row] = offsets[apart.argmax()]
        apart = np.minimum(apart, np.linalg.norm(offsets - chosen[row], axis=1))
    return chosen
