"""How far the sources found are from the true ones."""

from bisect import bisect_left
from itertools import permutations

import numpy as np

from srcid.arrays import Floats
from srcid.inverse.solution import Sources

_TRY_ALL_UP_TO = 4  # sources; more have too many orders


def position_errors(sources: Sources, truth: Floats) -> Floats:
    """For each row, the largest distance in the best match of true to first listed sources.

    `truth` is (rows, count, dim). A row with too few sources gets inf.
    """
    rows, count = truth.shape[:2]
    if count == 0:
        return np.zeros(rows)
    starts = np.searchsorted(sources.row, np.arange(rows + 1))
    enough = np.diff(starts) >= count
    found = sources.position[starts[:-1][enough, None] + np.arange(count)]
    distances = np.linalg.norm(truth[enough][:, :, None] - found[:, None], axis=3)
    errors = np.full(rows, np.inf)
    if count <= _TRY_ALL_UP_TO:
        orders = np.array(list(permutations(range(count))))
        errors[enough] = distances[:, np.arange(count), orders].max(axis=2).min(axis=1)
    else:
        errors[enough] = [_bottleneck(each) for each in distances]
    return errors


def _bottleneck(distances: Floats) -> float:
    """The least limit on distance under which a one-to-one match exists."""
    from scipy.optimize import linear_sum_assignment

    def possible(limit: float) -> bool:
        too_far = distances > limit
        return not too_far[linear_sum_assignment(too_far)].any()

    limits = np.unique(distances)
    return float(limits[bisect_left(limits, True, key=possible)])
