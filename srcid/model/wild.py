"""Readings that no source could give: loggers' codes, and values far beyond all the others."""

import numpy as np

from srcid.common.arrays import Bools, Floats, Ints

# The sizes of codes: 999, 999.25 and the like; a converter's full scale; and fill values.
_NINES = [10**digits - last for digits in range(2, 10) for last in (1, 0.75, 0.1, 0.01, 0.001)]
_FULL_SCALE = [6999, 7999, 2**15 - 1, 2**15, 2**16 - 1, 2**23 - 1, 2**23, 2**31 - 1, 2**31]
_HUGE = [1e20, 1e30, 1e32, 9.96921e36, 9.9e37, 9.91e37, 1e38, 1.70141e38, 3.402823e38, 1e99]
_LEAST_LEAP = 25  # a reading dwarfs the next if it is this many times as far from the median
_LEAST_READINGS = 5


def is_code(values: Floats) -> Bools:
    """Whether each is a number that instruments write for an overload, or for no reading."""
    found = (values >= 999) | (values <= -99)
    sizes = np.abs(values[found])
    known = np.isin(sizes.clip(max=1e10).round(3), np.round([*_NINES, *_FULL_SCALE], 3))
    for code in _HUGE if sizes.max(initial=0) > 1e19 else ():
        known |= np.abs(sizes / code - 1) < 1e-5  # single precision shifts these
    found[found] = known
    return found


def codes_to_drop(values: Floats, start: Ints) -> tuple[Ints, Ints]:
    """The entries that hold a code: those that stand apart from their frame, and doubtful ones.

    Frame i is `values[start[i]:start[i + 1]]`, with NaN for a gap. A code stands apart if it is
    further from the range of the frame's true readings than that range is wide; for -999 and
    its like, which no other number is as likely to be, a tenth of that will do.
    """
    coded = np.flatnonzero(is_code(values))
    if not len(coded):
        return coded, coded
    plain = values.copy()
    plain[coded] = np.nan
    frame = np.searchsorted(start, coded, side="right") - 1
    low, high = (extreme.reduceat(plain, start[:-1])[frame] for extreme in (np.fmin, np.fmax))
    # A frame with next to no true readings is judged by the whole file.
    few = np.add.reduceat(~np.isnan(plain), start[:-1], dtype=int)[frame] < 3
    low[few], high[few] = np.fmin.reduce(plain), np.fmax.reduce(plain)
    apart = _beyond(values[coded], low, high)
    for at in np.flatnonzero(~apart & ~few):  # a wild reading that is no code must not hide one
        own = plain[start[frame[at]] : start[frame[at] + 1]]
        own = own[~np.isnan(own)]
        own = np.delete(own, standing_out(own)) if len(own) >= _LEAST_READINGS else own
        apart[at] = _beyond(values[coded[at]], own.min(), own.max())
    doubtful = (values[coded] < low) | (values[coded] > high) | _is_usual(values[coded], 9999)
    return coded[apart], coded[~apart & doubtful]


def _beyond(values: Floats, low: Floats, high: Floats) -> Bools:
    margin = np.where(_is_usual(values, 999), 0.1, 1)
    return np.maximum(low - values, values - high) > margin * (high - low)


def _is_usual(codes: Floats, least: int) -> Bools:
    """Whether each is a negative row of nines, at least this long."""
    return (codes <= -least) & np.isin(np.trunc(codes), 1 - 10 ** np.arange(10))


def leaps(values: Floats) -> Floats:
    """d_k / d_(k + 1) along the last axis, for the distances d from the median, largest first.

    Only a minority can be wild, so k stays below half. The leap to a distance of 0 is inf.
    """
    distances = np.sort(_distances(values), axis=-1)[..., ::-1][..., : (values.shape[-1] + 1) // 2]
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.nan_to_num(distances[..., :-1] / distances[..., 1:], nan=0, posinf=np.inf)


def suspect(frames: Floats) -> Bools:
    """For (frames, m): whether a few readings dwarf the rest, so that the model should be asked."""
    if frames.shape[1] < _LEAST_READINGS:
        return np.zeros(len(frames), bool)
    ratios = leaps(frames)
    return ((ratios > _LEAST_LEAP) & (ratios < np.inf)).any(axis=1)


def largest_leap(lead_field: Floats) -> float:
    """A generous bound on the leaps in true readings, for (sources, m) of unit sources.

    Two sources of opposite sign fall off about as the square of one, and a point may lie nearer
    to a sensor than any cell does as a whole.
    """
    with np.errstate(over="ignore"):
        return float(_LEAST_LEAP * leaps(lead_field).max() ** 2)


def standing_out(frame: Floats, bound: float = _LEAST_LEAP) -> Ints:
    """The readings above the last leap that passes the bound."""
    ratios = leaps(frame)
    count = np.flatnonzero((ratios > bound) & (ratios < np.inf)).max(initial=-1) + 1
    return np.sort(np.argsort(-_distances(frame), kind="stable")[:count])


def _distances(values: Floats) -> Floats:
    return np.abs(values - np.median(values, axis=-1, keepdims=True))
