"""Sources that are known at the positions of a matrix only."""

from functools import cached_property

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.model.noise import NoiseModel
from srcid.model.source_models import SourceModel

_AT_ONCE = 2000  # positions


class TableModel(SourceModel):
    """Slopes between the positions guide the search and the error bars."""

    discrete = True

    def __init__(
        self, centres: Floats, table: Floats, cells: Ints, noise: NoiseModel, guessed_error: float
    ) -> None:
        """`cells` are the source cells of `centres`."""
        self.candidates, self.table, self.noise = centres, table, noise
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

    def cells_at(self, points: Floats) -> Ints:
        return self._cells[self.tree.query(points)[1]]

    def of_dipoles(self) -> "TableModel":
        return self._of_dipoles

    @cached_property
    def _of_dipoles(self) -> "TableModel":
        parts = np.array_split(np.arange(len(self.table)), len(self.table) // _AT_ONCE + 1)
        table = np.vstack([self._slopes(part)[:, :, 0] for part in parts])
        return TableModel(self.candidates, table, self._cells, self.noise, self._guessed_error)

    def _slopes(self, which: Ints) -> Floats:
        """(positions, dim, c, m), by least squares over the nearest others."""
        near = self._near[which]
        offsets = self.candidates[near] - self.candidates[which, None]
        changes = self.table[near] - self.table[which, None]
        flat = changes.reshape(*near.shape, self.table[0].size)
        slopes = np.linalg.pinv(offsets, rcond=1e-6) @ flat
        return slopes.reshape(*slopes.shape[:2], *self.table.shape[1:])
