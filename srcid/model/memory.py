"""How noise is correlated from one frame to the next, as that of filtered data is.

Its *memory* is that correlation at the lags 0, 1, 2, ...; the last entry holds for all longer ones.
"""

import numpy as np

from srcid.common.arrays import Floats


def lagged_products(courses: Floats) -> Floats:
    """(frames, columns): the sum over t of x_t x_(t + lag), for each column x."""
    count = len(courses)
    power = np.square(np.abs(np.fft.rfft(courses, 2 * count, axis=0)))
    return np.fft.irfft(power, axis=0)[:count]


def memory_of(whitened: Floats, longest: int) -> Floats:
    """Pooled over the channels of (frames, m), and faded out towards the lag `longest`."""
    products = lagged_products(whitened).sum(axis=1)[: longest + 1]
    lags = np.arange(len(products))
    means = products / (len(whitened) - lags)
    fading = np.clip(2 - 2 * lags / (longest + 1), 0, 1)  # a flat top, so short lags are unbiased
    return np.r_[fading * means / (means[0] or 1), 0]


def variances_along(courses: Floats, memory: Floats) -> Floats:
    """u^T R u for each column u of `courses`, where noise has the correlation R between frames."""
    lags = np.arange(len(courses))
    both_ways = np.where(lags, 2, 1) * memory[np.minimum(lags, len(memory) - 1)]
    return both_ways @ lagged_products(courses)


def effective_count(frames: int, memory: Floats) -> float:
    """How many independent frames would tell a variance as well as these do."""
    return float(frames / variances_along(np.full((frames, 1), frames**-0.5), memory**2)[0])
