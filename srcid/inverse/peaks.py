"""The peaks of maps: positive maxima and negative minima over neighbouring source cells."""

from functools import cached_property

import numpy as np

from srcid.common.arrays import Bools, Floats, Ints, slices
from srcid.geometry.cells import SourceCells
from srcid.geometry.mesh import components
from srcid.inverse.solution import Sources

MOST_PEAKS = 20  # listed for one map
_BLOCK = 200_000  # values looked at together: few enough to stay in the processor's cache


def score_factor(volumes: Floats, power: float) -> Floats:
    """f times this is the score, which is free of the cell's size."""
    return (volumes / volumes.mean()) ** power


def heights(maps: Floats) -> Floats:
    """(rows, n): maps of monopoles as they are, and those of dipoles, (rows, n, d), by length."""
    return maps if maps.ndim == 2 else np.sqrt(np.einsum("rnd,rnd->rn", maps, maps))


class PeakFinder:
    def __init__(self, cells: SourceCells) -> None:
        self._cells = cells
        # Row i holds the neighbours of cell i, filled up with i itself.
        degrees, own = np.diff(cells.neighbours.indptr), np.arange(len(cells.volumes))[:, None]
        table = own.repeat(degrees.max(), axis=1)
        table[np.arange(table.shape[1]) < degrees[:, None]] = cells.neighbours.indices
        self._neighbours = table
        # Neighbours are compared in growing groups, since the first few rule out most cells.
        ends = [end for end in (1, 3, 8, 32) if end < table.shape[1]]
        self._steps = [np.ascontiguousarray(part.T) for part in np.split(table - own, ends, axis=1)]
        linked = np.r_[False, cells.neighbours.diagonal(1), False].astype(bool)
        self._between = linked[1:] & linked[:-1]  # whether cell i touches cells i - 1 and i + 1

    def find(
        self, maps: Floats, power: float, threshold: float, f: Floats | None = None
    ) -> Sources:
        """The peaks of each map whose score reaches `threshold` of that map's largest.

        `f` are the maps' heights, if the caller has them.
        """
        f = heights(maps) if f is None else f
        factor = score_factor(self._cells.volumes, power)
        uniform = np.ptp(factor) < 1e-9
        found = []
        for part in slices(len(f), max(1, _BLOCK // f.shape[1])):
            scores = f[part] if uniform else f[part] * factor
            rows, cells = self._extremes(scores, threshold)
            found.append(
                (rows + part.start, cells, scores[rows, cells], self._blur(scores, rows, cells))
            )
        rows, cells, strengths, blur = map(np.concatenate, zip(*found, strict=True))

        order = np.lexsort((-np.abs(strengths), rows))
        place = np.arange(len(rows)) - np.searchsorted(rows[order], rows[order])
        order, place = order[place < MOST_PEAKS], place[place < MOST_PEAKS]
        echo = self._cells.on_boundary[cells[order]] & (place > 0)
        last = np.argsort(2 * rows[order] + echo, kind="stable")
        order = order[last]
        rows, cells = rows[order], cells[order]
        moment = None if maps.ndim == 2 else maps[rows, cells] * factor[cells, None]
        places = self._cells.centres[cells]
        return Sources(rows, places, strengths[order], echo[last], blur=blur[order], moment=moment)

    def _blur(self, scores: Floats, rows: Ints, cells: Ints) -> Floats:
        """Half of each peak's width, but at least the cells' spacing and at most their extent.

        A Gaussian of width w falls by d^2 / (2 w^2) of its height at a small distance d. Summed
        over the neighbours, it hardly matters where in the cell its top is.
        """
        spacing, squares, extent = self._spacing
        beside = scores.ravel().take(rows[:, None] * scores.shape[1] + self._neighbours[cells])
        fall = np.minimum(1 - beside / scores[rows, cells, None], 1).sum(axis=1)
        width = np.sqrt(squares[cells] / (2 * np.maximum(fall, 1e-12)))
        return np.clip(width / 2, spacing[cells], extent)

    @cached_property
    def _spacing(self) -> tuple[Floats, Floats, float]:
        """Each cell's RMS distance to its neighbours, their sum of squares; the cells' extent."""
        centres, degrees = self._cells.centres, np.diff(self._cells.neighbours.indptr)
        squares = np.zeros(len(centres))
        for others in self._neighbours.T:
            squares += np.square(centres[others] - centres).sum(axis=1)
        extent = float(np.linalg.norm(np.ptp(centres, axis=0)))
        return np.sqrt(squares / np.maximum(degrees, 1)), squares, extent

    def _extremes(self, scores: Floats, threshold: float) -> tuple[Ints, Ints]:
        """The rows and cells at which `scores` (rows, n) reach an extreme above the threshold."""
        count = scores.shape[1]
        largest = np.maximum(scores.max(axis=1), -scores.min(axis=1))
        least = np.maximum(threshold * largest, np.finfo(float).tiny)
        # Cells next in number are mostly neighbours, and one on a slope between two is no peak.
        flat = scores.ravel()
        rising, falling = flat[1:] > flat[:-1], flat[1:] < flat[:-1]
        sloping = np.zeros(scores.shape, bool)
        sloping.ravel()[1:-1] = (rising[1:] & rising[:-1]) | (falling[1:] & falling[:-1])
        where = np.flatnonzero(~(sloping & self._between))
        where = where[np.abs(flat[where]) >= least[where // count]]
        cells, tied = where % count, np.zeros(len(where), bool)
        sign, height = np.sign(flat[where]), np.abs(flat[where])
        for steps in self._steps:
            own = steps.take(cells, axis=1)
            beside = sign * flat.take(where + own)
            keep = np.flatnonzero((beside <= height).all(axis=0))
            tied = (tied | ((beside == height) & (own != 0)).any(axis=0))[keep]
            where, cells, sign, height = where[keep], cells[keep], sign[keep], height[keep]

        rows, keep_all = where // count, ~tied
        for row in np.unique(rows[tied]):
            level = np.flatnonzero(tied & (rows == row))
            keep_all[level] = self._middles_of_plateaus(scores[row], cells[level])
        return rows[keep_all], cells[keep_all]

    def _middles_of_plateaus(self, score: Floats, cells: Ints) -> Bools:
        """Of cells level with a neighbour and below none, one for each plateau that is a peak."""
        level = np.flatnonzero(np.isin(score, score[cells]))
        links = self._cells.neighbours[level][:, level].tocoo()
        same = links.data & (score[level[links.row]] == score[level[links.col]])
        plateau = components(len(level), links.row[same], links.col[same])
        own = plateau[np.searchsorted(level, cells)]
        chosen = np.zeros(len(cells), bool)
        for label in np.unique(own):
            members = np.flatnonzero(own == label)
            if len(members) == (plateau == label).sum():  # else part of it has a higher neighbour
                centres = self._cells.centres[cells[members]]
                offsets = np.square(centres - centres.mean(axis=0)).sum(axis=1)
                chosen[members[offsets.argmin()]] = True
        return chosen
