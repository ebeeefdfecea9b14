"""A mesh as a plane shows it: which cell lies under each pixel, and where facets cross."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats, Ints

_SLACK = 1e-9  # of a barycentric coordinate, so that a pixel on a facet falls in no crack
_BLOCK = 100_000  # cells handled together


class Plane(NamedTuple):
    """Where coordinate `normal` equals `level`. The default is all of a 2D body."""

    normal: int = 2
    level: float = 0.0

    @property
    def axes(self) -> list[int]:
        return [axis for axis in range(3) if axis != self.normal]


def crossing(nodes: Floats, simplices: Ints, plane: Plane) -> Ints:
    """Which simplices the plane cuts. It takes a byte per corner, however large the mesh."""
    if nodes.shape[1] == 2:
        return np.arange(len(simplices))
    above = (nodes[:, plane.normal] > plane.level).view(np.uint8)
    count = sum(above[corner] for corner in simplices.T)
    return np.flatnonzero((count > 0) & (count < simplices.shape[1]))


def facet_lines(nodes: Floats, facets: Ints, plane: Plane) -> Floats:
    """Where the plane cuts the facets, joined into long lines that rows of NaN keep apart."""
    ends = _segments(nodes, facets, plane).reshape(-1, 2)
    if not len(ends):
        return ends
    rounded = np.rint((ends - ends.min(axis=0)) / (np.ptp(ends, axis=0).max() or 1) * 1e8)
    joints = list(map(tuple, rounded.tolist()))
    meeting = defaultdict(list)
    for index, joint in enumerate(joints):
        meeting[joint].append(index)
    path, used = [], set()
    for start in range(0, len(ends), 2):
        end: int | None = start
        if start // 2 in used:
            continue
        path += [-1, start]
        while end is not None:
            used.add(end // 2)
            path.append(end ^ 1)  # the same segment's other end
            end = next((each for each in meeting[joints[end ^ 1]] if each // 2 not in used), None)
    return np.vstack([ends, (np.nan, np.nan)])[path[1:]]


def _segments(nodes: Floats, facets: Ints, plane: Plane) -> Floats:
    """(segments, 2 ends, 2 coordinates)"""
    corners = nodes[facets[crossing(nodes, facets, plane)]]
    if nodes.shape[1] == 2:
        return corners
    following = np.roll(corners, 1, axis=1)
    start, end = (each[..., plane.normal] - plane.level for each in (corners, following))
    cut = (start > 0) != (end > 0)  # two edges of each triangle
    share = (start[cut] / (start - end)[cut])[:, None]
    return (corners[cut] + share * (following - corners)[cut])[:, plane.axes].reshape(-1, 2, 2)


def cells_under(
    nodes: Floats, cells: Ints, plane: Plane, low: Floats, pixel: Floats, shape: Ints
) -> Ints:
    """The cell at each pixel's middle, or -1. `shape` is (across, up); the lowest row is first."""
    under = np.full(shape[::-1], -1, np.int32)
    cut = crossing(nodes, cells, plane)
    for block in np.array_split(cut, len(cut) // _BLOCK + 1):
        corners = nodes[cells[block]]
        # In pixels, with their middles at whole numbers, and the plane at height 0.
        local = (corners[..., plane.axes] - low) / pixel - 0.5
        if nodes.shape[1] == 3:
            local = np.dstack([local, (corners[..., plane.normal] - plane.level) / pixel[0]])
        which, row, first, last = _spans(local, shape)
        span, column = _counted(first, last)
        under[row[span], column] = block[which[span]]
    return under


def _spans(corners: Floats, shape: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """For each simplex and row of pixels that it meets, the first and last column inside it."""
    least = np.ceil(corners[..., :2].min(axis=1) - 1e-6).clip(0, shape).astype(int)
    most = np.floor(corners[..., :2].max(axis=1) + 1e-6).clip(-1, shape - 1).astype(int)
    seen = np.flatnonzero((least <= most).all(axis=1))
    matrices = np.dstack([corners[seen], np.ones(corners[seen].shape[:2])])
    solid = np.linalg.det(matrices) != 0
    seen, barycentric = seen[solid], np.linalg.inv(matrices[solid])
    which, row = _counted(least[seen, 1], most[seen, 1])
    # Along a row, each barycentric coordinate is slope * column + offset, and must not be negative.
    slope = barycentric[which, 0]
    offset = barycentric[which, 1] * row[:, None] + barycentric[which, -1] + _SLACK
    slope[np.abs(slope) < 1e-30] = 1e-30
    bound = (-offset / slope).clip(-1, shape[0])
    first = np.ceil(np.where(slope > 0, bound, 0).max(axis=1)).clip(0)
    last = np.floor(np.where(slope < 0, bound, shape[0]).min(axis=1)).clip(None, shape[0] - 1)
    return seen[which], row, first.astype(int), last.astype(int)


def _counted(first: Ints, last: Ints) -> tuple[Ints, Ints]:
    """Every whole number of each closed range, after the number of its range."""
    counts = np.maximum(last - first + 1, 0)
    owner = np.arange(len(first)).repeat(counts)
    return owner, np.arange(len(owner)) + (first + counts - counts.cumsum())[owner]
