"""Levenberg-Marquardt from many starts at once, with the sources kept inside the region."""

import numpy as np

from srcid.common.arrays import Floats
from srcid.inverse.fitting.problem import Fits, Problem

_LONGEST_STEP = 0.2  # of the region's size
_PATIENCE = 1000  # steps
_SURVIVORS = {5: 10, 10: 6, 20: 3}  # after so many steps, only so many of the best go on


def descend(
    problem: Problem, starts: Floats, tolerance: float, steps: int, roughly: bool = False
) -> Fits:
    """Each start goes on until a step promises less than `tolerance` in chi-square."""
    fits = problem.at(starts, roughly)
    damping = np.full(len(starts), 1e-2)
    going = np.arange(len(starts))
    for done in range(steps):
        if done in _SURVIVORS:
            going = going[np.argsort(fits.misfit[going], kind="stable")[: _SURVIVORS[done]]]
        step, gain = damped_step(fits[going], damping[going], problem.model.size)
        worthwhile = gain > tolerance * fits.misfit[going] / problem.dof
        # A start that gains little, and lies far above the best, will never matter.
        above = (fits.misfit[going] - fits.misfit.min()) / _PATIENCE
        worthwhile &= (gain > above) | (done < 3)
        worthwhile &= np.abs(step).max(axis=(1, 2)) > 1e-10 * problem.model.size
        going, step = going[worthwhile], step[worthwhile]
        if not len(going):
            break
        trial = problem.at(fits.positions[going] + step, roughly)
        better = trial.misfit < fits.misfit[going]
        fits[going[better]] = trial[better]
        damping[going] = np.maximum(damping[going] * np.where(better, 0.2, 8), 1e-9)
    return fits


def damped_step(
    fits: Fits, damping: Floats, size: float, barred: Floats | None = None
) -> tuple[Floats, Floats]:
    """The step (J^T J + damping D)^-1 J^T r, (sets, count, dim), and its gain in the misfit.

    It has no part along the unit vectors `barred`, (sets, count, dim).
    """
    sets, count, dim = fits.positions.shape
    normal, descent = fits.normal, fits.descent
    curvature = np.einsum("sii->si", normal).reshape(sets, count, dim).mean(axis=2)
    curvature = (curvature + 1e-12 * curvature.max(axis=1, keepdims=True) + 1e-300).repeat(dim, 1)
    # A source pressed against the region's surface may only slide along it.
    pressed = (fits.outward * descent.reshape(sets, count, dim)).sum(axis=2) > 0
    if pressed.any():
        held = (fits.outward * pressed[:, :, None]).reshape(sets, -1)
        same_source = np.kron(np.eye(count), np.ones((dim, dim)))
        along = np.eye(count * dim) - held[:, :, None] * held[:, None] * same_source
        normal, descent = along @ normal @ along, (along @ descent[:, :, None])[:, :, 0]
    if barred is not None:
        across = np.eye(count * dim) - barred.reshape(sets, -1, 1) * barred.reshape(sets, 1, -1)
        normal, descent = across @ normal @ across, (across @ descent[:, :, None])[:, :, 0]
    damped = normal + (damping[:, None] * curvature)[:, :, None] * np.eye(count * dim)
    step = np.linalg.solve(damped, descent[:, :, None]).reshape(sets, count, dim)
    gain = (step.reshape(sets, -1) * descent).sum(axis=1)
    lengths = np.linalg.norm(step, axis=2, keepdims=True)
    step /= np.maximum(lengths / (_LONGEST_STEP * size), 1)
    # The nudge outwards keeps such a source on the surface, and so keeps its normal known.
    return step + 1e-6 * size * fits.outward * pressed[:, :, None], gain
