"""Compact groups of points, each of about the same weight."""

import numpy as np
from scipy.spatial import KDTree

from srcid.common.arrays import Floats, Ints

_SAMPLED = 12  # points for each cluster, from which the centres are found


def by_weight(weights: Floats, count: int) -> Ints:
    """Up to `count` distinct indices, drawn in proportion to `weights`; the same each time."""
    order = np.random.default_rng(0).permutation(len(weights))
    reached = np.cumsum(weights[order])
    return np.unique(
        order[np.searchsorted(reached, (np.arange(count) + 0.5) / count * reached[-1])]
    )


def clusters(points: Floats, count: int, weights: Floats | None = None) -> Ints:
    """A number for each point, from 0 up with no gap, by a few steps of k-means."""
    if len(points) <= count:
        return np.arange(len(points))
    weights = np.ones(len(points)) if weights is None else weights
    sample = points[by_weight(weights, _SAMPLED * count)]
    centres = sample[by_weight(np.ones(len(sample)), count)]
    for _ in range(4):
        nearest = without_gaps(KDTree(centres).query(sample)[1])
        sums = np.stack([np.bincount(nearest, axis) for axis in sample.T], axis=1)
        centres = sums / np.bincount(nearest)[:, None]
    return without_gaps(KDTree(centres).query(points)[1])


def without_gaps(numbers: Ints) -> Ints:
    """Small numbers, in the same order from 0 up. `np.unique` would sort them all."""
    return (np.cumsum(np.bincount(numbers) > 0, dtype=np.int32) - 1)[numbers]
