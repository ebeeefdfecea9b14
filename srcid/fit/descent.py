"""Levenberg-Marquardt from many starts at once, with the sources kept inside the region."""

from collections.abc import Sequence

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.fit.problem import Fits, Problem, fits_at

_LONGEST_STEP = 0.2  # of the region's size
_PATIENCE = 1000  # steps
_SURVIVORS = {5: 10, 10: 6, 20: 3}  # after so many steps, only so many of the best go on


def descend(
    problems: Sequence[Problem],
    starts: Sequence[Floats],
    tolerance: float,
    steps: int,
    roughly: bool = False,
) -> list[Fits]:
    """From each problem's starts, (sets, count, dim). Those of one kind and count go together."""
    alike: dict[object, list[int]] = {}
    for number, (problem, own) in enumerate(zip(problems, starts, strict=True)):
        alike.setdefault((problem.kind, own.shape[1]), []).append(number)
    found: dict[int, Fits] = {}
    for numbers in alike.values():
        owner = np.arange(len(numbers)).repeat([len(starts[k]) for k in numbers])
        together = (
            [problems[k] for k in numbers],
            owner,
            np.concatenate([starts[k] for k in numbers]),
        )
        fits = _descend(*together, tolerance, steps, roughly)
        found |= {number: fits[owner == k] for k, number in enumerate(numbers)}
    return [found[number] for number in range(len(problems))]


def _descend(
    problems: list[Problem],
    owner: Ints,
    starts: Floats,
    tolerance: float,
    steps: int,
    roughly: bool,
) -> Fits:
    """Each start goes on until a step promises less than `tolerance` in chi-square."""
    fits, size = fits_at(problems, owner, starts, roughly), problems[0].model.size
    damping, going = np.full(len(starts), 1e-2), np.arange(len(starts))
    dof = np.array([max(problem.dof, 1) for problem in problems])[owner]
    firsts = np.searchsorted(owner, np.arange(len(problems)))
    for done in range(steps if starts.shape[1] else 0):
        if done in _SURVIVORS:
            going = going[np.lexsort((fits.misfit[going], owner[going]))]
            rank = np.arange(len(going)) - np.searchsorted(owner[going], owner[going])
            going = going[rank < _SURVIVORS[done]]
        step, gain = damped_step(fits[going], damping[going], size)
        worthwhile = gain > tolerance * (fits.misfit / dof)[going]
        # A start that gains little, and lies far above its problem's best, will never matter.
        above = fits.misfit - np.minimum.reduceat(fits.misfit, firsts)[owner]
        worthwhile &= (gain > above[going] / _PATIENCE) | (done < 3)
        worthwhile &= np.abs(step).max(axis=(1, 2)) > 1e-10 * size
        going, step = going[worthwhile], step[worthwhile]
        if not len(going):
            break
        trial = fits_at(problems, owner[going], fits.positions[going] + step, roughly)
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
    if (pressed := fits.pressed).any():
        held = pressed.reshape(sets, -1)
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
    return step + 1e-6 * size * pressed, gain
