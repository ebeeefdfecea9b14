"""Sources that are known at the positions of a matrix only."""

from collections.abc import Collection
from functools import cached_property

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.geometry.search import spread_out
from srcid.model.fields import CANDIDATES
from srcid.model.noise import NoiseModel
from srcid.model.source_models import SourceModel, Term
from srcid.model.uncertainty import Uncertainty

_NEXT_ORDER = 0.25  # what even the curvature misses, as a share of it


class TableModel(SourceModel):
    """Slopes between the positions guide the search and the error bars."""

    discrete = True

    def __init__(
        self, centres: Floats, table: Floats, cells: Ints, noise: NoiseModel, guessed_error: float
    ) -> None:
        """`cells` are the source cells of `centres`."""
        self.candidates, self.table, self.noise = centres, table, noise
        self.unread_table = table
        self._cells, self._guessed_error = cells, guessed_error
        count, dim = centres.shape
        distances, self._near = self.tree.query(centres, np.arange(1, min(3**dim, count) + 1))
        self.pitch = distances[:, min(1, count - 1)]  # to the nearest other position

    def evaluate(self, points: Floats) -> tuple[Floats, Floats]:
        distances, nearest = self.tree.query(points)
        centres, slopes = self.candidates[nearest], self._slopes(nearest)
        reach = np.minimum(1, self.pitch[nearest] / np.maximum(distances, 1e-300))
        offsets = (points - centres) * reach[:, None]
        values = self.table[nearest] + np.einsum("pd,pdcm->pcm", offsets, slopes)
        return centres + offsets, np.concatenate([values[:, None], slopes], axis=1)

    def body_terms(
        self, positions: Floats, strengths: Floats, stated: Uncertainty, names: Collection[str]
    ) -> dict[str, Term]:
        """With `shape`: what slopes miss between the positions. More sources would mimic that."""
        terms = super().body_terms(positions, strengths, stated, names)
        if not len(positions):
            return terms
        apart, which = self.tree.query(positions)
        near = self._near[which]
        offsets = self.candidates[near] - self.candidates[which, None]
        straight = np.einsum("knd,kdcm->kncm", offsets, self._slopes(which))
        missed = self.table[near] - self.table[which, None] - straight
        # It grows as the square of the distance. Twice that allows for any direction.
        shares = 2 * apart**2 / (np.square(offsets).sum(axis=2).mean(axis=1) + 1e-300)
        bends = self.by_sample(strengths * shares[:, None])[:, None] @ missed
        rows = bends.reshape(near.size, -1) / np.sqrt(near.shape[1])
        white = _NEXT_ORDER**2 * float(np.square(rows).sum()) / rows.shape[1]
        return terms | {"shape": Term(rows, white)}

    def cells_at(self, points: Floats) -> Ints:
        return self._cells[self.tree.query(points)[1]]

    @cached_property
    def scanned(self) -> Ints:
        """A dipole's misfit has wide basins, so a scan need not try every position."""
        if self.components == 1:
            return super().scanned
        return spread_out(self.candidates, CANDIDATES // self.components)

    def _slopes(self, which: Ints) -> Floats:
        """(positions, dim, c, m), by least squares over the nearest others."""
        near = self._near[which]
        offsets = self.candidates[near] - self.candidates[which, None]
        changes = self.table[near] - self.table[which, None]
        fitting = np.linalg.pinv(offsets, rcond=1e-6)
        slopes = fitting @ changes.reshape(*near.shape, self.table[0].size)
        return slopes.reshape(*slopes.shape[:2], *self.table.shape[1:])
