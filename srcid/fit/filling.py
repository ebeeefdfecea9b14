"""Frames with gaps and poor readings, made whole from a few time courses.

A reading's *doubt* is the share of its variance that lies above its channel's usual noise: 0 for
most readings, and 1 for a gap. The frames are changed where they are in doubt, by as much as that
allows, to come closest to so many courses. That is a weighted fit of low rank.
"""

import numpy as np

from srcid.common.arrays import Bools, Floats, Ints
from srcid.inverse.chi_square import SD_PER_MEDIAN
from srcid.model.reading_map import ReadingMap, basis_of, without

_MOST_GROUPS = 4  # of frames; each takes some of the few samples that a fit has
_PASSES, _STEPS = 4, 100  # each pass knows the noise better
_WILD = 5  # deviations, as the median gives them


def groups_of(gaps: Bools) -> list[Ints]:
    """The frames, split where whole sets of them lack the same channels.

    Courses could not be followed from one such set to another, so each gets its own.
    """
    groups: list[Ints] = []
    waiting = [np.arange(len(gaps))]
    while waiting:
        frames = waiting.pop(0)
        marks = gaps[frames] - gaps[frames].mean(axis=0)
        if marks.any() and len(groups) + len(waiting) + 1 < _MOST_GROUPS:
            sides, sizes, _ = np.linalg.svd(marks, full_matrices=False)
            if sizes[0] > 1.2 * marks.std() * np.sqrt(marks.shape).sum():  # above chance
                waiting += [frames[sides[:, 0] > 0], frames[sides[:, 0] <= 0]]
                continue
        groups.append(frames)
    return groups


def filled(
    values: Floats, start: Floats, doubt: Floats, reading_map: ReadingMap, count: int
) -> Floats:
    """`values` (frames, m), changed for `count` courses. The search begins at `start`."""
    changed, (whitening, sd) = doubt > 0, _whitening(reading_map)
    if not changed.any() or count >= len(values):
        return values
    power = np.square(values @ whitening).mean() + 1e-300
    for _ in range(_PASSES):
        left = np.square(_beyond(start @ whitening, count)).mean() + 1e-14 * power
        # A change costs its square times this. Even in a gap it should not dwarf the signal.
        price = np.maximum(1 / doubt[changed] - 1, left / power / 4)
        steps = np.broadcast_to(sd, values.shape)[changed]
        start = _closest(
            values, start, changed, price, steps * left**0.5, whitening / left**0.5, count
        )
    return start


def _closest(
    values: Floats,
    start: Floats,
    changed: Bools,
    price: Floats,
    steps: Floats,
    whitening: Floats,
    count: int,
) -> Floats:
    """The changes are measured in `steps`, which like `whitening` make the noise about 1."""
    from scipy.optimize import minimize

    def moved(changes: Floats) -> Floats:
        result = values.copy()
        result[changed] += changes * steps
        return result

    def cost(changes: Floats) -> tuple[float, Floats]:
        left = _beyond(moved(changes) @ whitening, count)
        slopes = (left @ whitening.T)[changed] * steps + price * changes
        return float(np.square(left).sum() + price @ changes**2) / 2, slopes

    options = {"maxiter": _STEPS, "ftol": 1e-12, "gtol": 1e-3}
    first = (start - values)[changed] / steps
    return moved(minimize(cost, first, jac=True, method="L-BFGS-B", options=options).x)


def wild(
    values: Floats, whole: Floats, doubt: Floats, reading_map: ReadingMap, count: int
) -> Bools:
    """The `values` that lie far from what the courses of the frames `whole` give."""
    whitening = _whitening(reading_map)[0]
    # Each reading less what the others of its frame say of it, in deviations of that.
    lengths = np.linalg.norm(whitening, axis=1) + 1e-300
    own = _beyond(whole @ whitening, count) @ whitening.T / lengths + (values - whole) * lengths
    own = np.abs(own) * np.sqrt(1 - doubt)
    return own > _WILD * SD_PER_MEDIAN * np.median(own[doubt < 1])


def errors_left(doubt: Floats, courses: Floats, reading_map: ReadingMap, most: float) -> Floats:
    """A channel in doubt tells less of each sample: rows for that, as in `Errors`, at a noise of 1.

    `courses` take frames to samples. A channel that tells nothing gets the deviation `most`.
    """
    width, lengths = doubt.shape[1], np.linalg.norm(courses, axis=0)
    rows, sd = [np.empty((0, len(lengths) * width))], _whitening(reading_map)[1]
    for channel in np.flatnonzero(doubt.any(axis=0)):
        lost, mixtures = np.linalg.eigh(
            (courses / lengths).T * doubt[:, channel] @ (courses / lengths)
        )
        sizes = np.sqrt(np.maximum(lost, 0) / np.maximum(1 - lost, most**-2))
        spike = reading_map.noise.whiten(sd * (np.arange(width) == channel))
        rows.append(np.kron((mixtures * sizes).T[sizes > 1e-2] * lengths, spike))
    return np.vstack(rows)


def _whitening(reading_map: ReadingMap) -> tuple[Floats, Floats]:
    """The matrix that takes a frame to its whitened signal; and each channel's deviation."""
    noise, count = reading_map.noise, len(reading_map.sensor)
    matrix = without(noise.whiten(np.eye(count)), basis_of(reading_map.constants))
    return matrix, np.ones(count) if noise.sd is None else noise.sd


def _beyond(signal: Floats, count: int) -> Floats:
    """What the leading courses leave."""
    if len(signal) < signal.shape[1]:
        return _beyond(signal.T, count).T
    patterns = np.linalg.eigh(signal.T @ signal)[1][:, -count:]
    return signal - signal @ patterns @ patterns.T
