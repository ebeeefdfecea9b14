"""Which boxes meet, however much they differ in size and shape."""

from collections.abc import Iterator

import numpy as np

from srcid.common.arrays import Floats, Ints

_BATCH = 50_000  # pairs at a time, to bound the memory


class BoxTree:
    """A balanced binary tree of boxes along the axes, each given by its low and high corner."""

    def __init__(self, low: Floats, high: Floats) -> None:
        count = len(low)
        depth = (count - 1).bit_length()
        # Spare leaves fill the last level. They stand beside real ones, and meet nothing.
        order = np.arange(2**depth)
        centres = (low + high).T
        for level in range(depth):
            groups = order.reshape(2**level, -1)
            places = centres[:, groups % count]
            widest = places[np.ptp(places, axis=2).argmax(axis=0), np.arange(len(groups))]
            halves = np.argpartition(widest, groups.shape[1] // 2, axis=1)
            order = np.take_along_axis(groups, halves, axis=1).ravel()
        self._order = order
        leaves = np.hstack([low, -high])[order % count].T.copy()
        leaves[:, order >= count] = np.inf
        self._levels = [leaves]
        for _ in range(depth):
            self._levels.insert(0, np.minimum(self._levels[0][:, ::2], self._levels[0][:, 1::2]))

    def meeting(self, low: Floats, high: Floats) -> Iterator[tuple[Ints, Ints]]:
        """In batches: (one of these boxes, one of the tree's) for all that meet."""
        limits = np.hstack([high, -low]).T.copy()
        waiting = [(0, np.arange(len(low)), np.zeros(len(low), int))]
        while waiting:
            level, asked, branch = waiting.pop()
            if len(asked) > _BATCH:
                waiting += _halved(level, asked, branch)
                continue
            meet = np.ones(len(asked), bool)
            for bound, limit in zip(self._levels[level], limits, strict=True):
                meet &= bound[branch] <= limit[asked]
            asked, branch = asked[meet], branch[meet]
            if level + 1 == len(self._levels):
                yield asked, self._order[branch]
            elif len(asked):
                waiting.append((level + 1, asked.repeat(2), (2 * branch[:, None] + [0, 1]).ravel()))

    def pairs(self) -> Iterator[tuple[Ints, Ints]]:
        """In batches: each pair of the tree's own boxes that meet, once."""
        waiting = [(0, np.zeros(1, int), np.zeros(1, int))]
        while waiting:
            level, first, second = waiting.pop()
            if len(first) > _BATCH:
                waiting += _halved(level, first, second)
                continue
            boxes = self._levels[level]
            meet = first <= second
            for low, minus_high in zip(*np.split(boxes, 2), strict=True):
                meet &= (low[first] <= -minus_high[second]) & (low[second] <= -minus_high[first])
            first, second = first[meet], second[meet]
            if level + 1 == len(self._levels):
                yield self._order[first[first < second]], self._order[second[first < second]]
            elif len(first):
                first = (2 * first[:, None] + [0, 0, 1, 1]).ravel()
                waiting.append((level + 1, first, (2 * second[:, None] + [0, 1, 0, 1]).ravel()))


def _halved(level: int, first: Ints, second: Ints) -> list[tuple[int, Ints, Ints]]:
    half = len(first) // 2
    return [(level, first[half:], second[half:]), (level, first[:half], second[:half])]


def bounds(nodes: Floats, simplices: Ints) -> tuple[Floats, Floats]:
    """The low and the high corner of the box around each simplex."""
    low = nodes.take(simplices[:, 0], axis=0)
    high = low.copy()
    for corner in simplices.T[1:]:
        points = nodes.take(corner, axis=0)
        np.minimum(low, points, out=low)
        np.maximum(high, points, out=high)
    return low, high
