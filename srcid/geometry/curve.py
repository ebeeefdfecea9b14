"""An order in which points that follow one another mostly lie close together."""

import numpy as np

from srcid.common.arrays import Floats, Ints

_BITS = 21  # for each axis, so that three fit in one number


def curve_keys(points: Floats, low: Floats, side: float) -> Ints:
    """Each point's place along Morton's curve through the cube with this corner and side."""
    count, dim = points.shape
    # From a byte to the same bits, `dim` places apart.
    spread = sum((np.arange(256) >> bit & 1) << dim * bit for bit in range(8))
    keys = np.zeros(count, np.int64)
    for axis in range(dim):
        steps = ((points[:, axis] - low[axis]) * ((2**_BITS - 1) / side)).astype(np.int64)
        for bit in range(0, _BITS, 8):
            keys |= np.take(spread, steps >> bit & 255) << (dim * bit + axis)
    return keys


def equal_parts(points: Floats, count: int) -> Ints:
    """A number below `count` for each point. The parts are compact, and of one size."""
    part = np.zeros(len(points), np.int32)
    if count > 1:
        keys = curve_keys(points, points.min(axis=0), np.ptp(points, axis=0).max())
        part[np.argsort(keys)] = np.arange(len(points)) * count // len(points)
    return part
