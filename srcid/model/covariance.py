"""The noise's covariance between channels: as a user gives it, or from frames of noise alone.

A reference or a projection takes some patterns out of the data, noise and signal alike. They are
found here, so that they can be taken out of the model too, and the covariance is filled up along
them: how much it is filled has no effect.
"""

from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats
from srcid.errors import InputError
from srcid.model.memory import effective_count, memory_of
from srcid.model.reading_map import span_of, without
from srcid.model.shrinkage import shrunk

LEAST_FRAMES = 4  # of a baseline, and independent ones
_ROUNDING = 1e-13  # of the largest variance
_CLIFF = 1e3  # a few variances this far below the next are what rounding left of none
_FLAT = 1e-6  # of the noisiest channel's variance: one with less is not quiet, but flat


class Covariance(NamedTuple):
    matrix: Floats  # (m, m), of full rank
    removed: Floats  # (k, m), orthonormal: the patterns that the data lack
    memory: Floats | None = None  # see `model.memory`; it has an entry for each baseline frame
    independent: float | None = None  # how many frames the baseline is worth


def given_covariance(matrix: Floats, precision: float) -> Covariance:
    """`precision` is that of the entries, as a share of the largest."""
    largest, count = np.abs(matrix).max(), len(matrix)
    error = largest * max(precision * count**0.5, _ROUNDING)
    if not largest:
        raise InputError("every entry is 0. Give the covariance of the noise.")
    if np.abs(matrix - matrix.T).max() > max(4 * error, 1e-6 * largest):
        raise InputError("it is not symmetric, so it is no covariance. Check its rows and columns.")
    variances, modes = np.linalg.eigh((matrix + matrix.T) / 2)
    if variances[0] < -max(4 * error, 1e-6 * largest):
        raise InputError(
            f"it has the negative eigenvalue {variances[0]:.2g}, so it is no covariance. Check it, "
            "or export more digits."
        )
    floor = max(2 * error, -2 * variances[0])
    none = min(_count_of_none(variances, floor), _most_none(matrix, floor))
    none = max(none, int((variances <= floor).sum()))
    if none == count:
        raise InputError("its entries have too few digits to tell a variance. Export more.")
    variances[:none] = np.median(variances[none:])
    return Covariance(modes * variances @ modes.T, modes.T[:none])


def baseline_covariance(
    baseline: Floats,
    frames: Floats,
    removed: Floats | None,
    like: Floats | None,
    unknown: Floats | None = None,
) -> Covariance:
    """From (count, m), with NaN for a gap. `frames` are all of the recording's, of the same kind.

    `removed` are the patterns that are known to be gone, and `like` the readings of unit sources.
    Any multiple of `unknown`, such as a constant, may be in a frame, and is not noise.
    The mean is not taken off: a channel's offset is as much an error as its noise.
    """
    count, width = baseline.shape
    if count < LEAST_FRAMES:
        raise InputError(f"it has {count} frame(s), too few for a covariance. Give a longer one.")
    gaps, none = np.isnan(baseline), np.empty((0, width))
    if 2 * (whole := ~gaps.any(axis=1)).sum() >= max(count, 2 * LEAST_FRAMES):
        baseline, gaps, count = baseline[whole], gaps[whole], int(whole.sum())
    if not np.nan_to_num(baseline).any():
        raise InputError("every reading in it is 0, so it shows no noise. State the noise instead.")
    lacking = _lacking(frames, np.nan_to_num(baseline), none if removed is None else removed)
    removed = span_of(np.vstack([lacking, none if unknown is None else span_of(unknown)]))
    samples = without(np.nan_to_num(baseline), removed)
    for frame in np.flatnonzero(gaps.any(axis=1)):  # 0 in a gap adds noise, which is safe
        seen = ~gaps[frame]
        samples[frame] = 0
        samples[frame, seen] = without(baseline[frame, seen], span_of(removed[:, seen], 1))
    samples /= np.sqrt(np.maximum(1 - gaps.mean(axis=0), 1e-9))
    if not np.abs(samples).max() > 1e-12 * np.nanmax(np.abs(baseline)):
        raise InputError("it shows no noise in the channels. State the noise instead.")
    sd = np.sqrt(np.square(samples).mean(axis=0))
    sd = np.where(sd > 1e-6 * sd.max(), sd, sd.max())
    memory = memory_of(samples / sd, count // 4)
    independent = effective_count(count, memory)
    sd = _evened(sd, independent)

    # In these coordinates the channels are about as noisy as one another, and lack nothing.
    kept = np.linalg.svd(removed / sd)[2][len(removed) :] if len(removed) else np.eye(width)
    scaled = samples / sd @ kept.T
    like = None if like is None else without(like, removed) / sd @ kept.T
    matrix, whitened = shrunk(scaled, like, gap=min(int(3 * (count / independent - 1)), count // 4))
    memory = np.pad(own := memory_of(whitened, count // 4), (0, count - len(own)))
    if np.square(scaled.mean(axis=0)).mean() < 0.01 / count * np.square(scaled).mean():
        # The baseline's mean was taken off every frame, so they all share the error of that mean.
        memory = memory + 1 / independent
    matrix = kept.T @ matrix @ kept + matrix.trace() / width * (np.eye(width) - kept.T @ kept)
    return Covariance(matrix * np.outer(sd, sd), lacking, memory, independent)


def _count_of_none(rising: Floats, floor: float) -> int:
    """How many of these variances are 0 but for rounding."""
    few = rising[: len(rising) // 4 + 1]
    cliffs = np.flatnonzero(few[1:] > _CLIFF * np.maximum(few[:-1], floor))
    return max(int((rising <= floor).sum()), int(cliffs.max(initial=-1)) + 1)


def _most_none(matrix: Floats, floor: float) -> int:
    """A few quiet channels make a cliff too, but it goes once each is scaled by its own sd."""
    own = matrix.diagonal()
    own = np.where(own > max(floor, _FLAT * own.max()), own, own.max())
    if own.max() <= _CLIFF * own.min():
        return len(own)
    scaled = (matrix + matrix.T) / 2 / np.sqrt(np.outer(own, own))
    return _count_of_none(np.linalg.eigvalsh(scaled), floor / own.min())


def _lacking(frames: Floats, baseline: Floats, known: Floats) -> Floats:
    """Those known, the average reference, flat channels; and any other, if frames are many."""
    whole, width = frames[~np.isnan(frames).any(axis=1)], frames.shape[1]
    whole = whole if len(whole) else baseline
    power = np.square(baseline).mean(axis=0)
    patterns = [known, np.eye(width)[power <= _ROUNDING * power.max()]]
    if _CLIFF**1.5 * np.square(whole.sum(axis=1)).mean() < power.sum():
        patterns.append(np.ones((1, width)))
    removed = span_of(np.vstack(patterns))
    if len(whole) > 2 * width:
        rest = np.linalg.svd(removed)[2][len(removed) :] if len(removed) else np.eye(width)
        _, values, modes = np.linalg.svd(whole @ rest.T, full_matrices=False)
        rising = values[::-1] ** 2
        # Filtered frames that are few fade away to 0 as well, but by no cliff.
        cliffs = np.flatnonzero(rising[1:] > _CLIFF * np.maximum(rising[:-1], 1e-24 * rising[-1]))
        quiet = cliffs[rising[cliffs] / len(whole) < 1e-6 * np.median(power)]
        removed = np.vstack([removed, modes[::-1][: quiet.max(initial=-1) + 1] @ rest])
    if len(removed) >= width:
        raise InputError("it shows no noise in the channels. State the noise instead.")
    return removed


def _evened(sd: Floats, independent: float) -> Floats:
    """Towards their mean, by as much of their scatter as chance accounts for."""
    logs = np.log(sd)
    real = max(1 - 0.5 / independent / (logs.var() + 1e-300), 0)
    return np.exp(logs.mean() + real * (logs - logs.mean()))
