"""Arrays with a row for each node of a mesh, which stay on the disk if they are large."""

import mmap
from collections.abc import Iterable, Sequence
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any, TypeAlias

import numpy as np
from scipy import sparse

from srcid.common.arrays import Floats, Ints, slices

HELD_UP_TO = 2**28  # bytes
_AT_ONCE = 2**25  # bytes


class DiskRows:
    """An array of two axes that can only be asked for whole rows.

    From `offset` on, the file holds arrays of these `widths`, which stand side by side.
    """

    def __init__(
        self, file: IO[bytes], offset: int, count: int, widths: Sequence[int], dtype: Any
    ) -> None:
        self.shape, self.dtype = (count, sum(widths)), np.dtype(dtype)
        self._mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        self._panels = []
        for width in widths:
            self._panels.append(np.ndarray((count, width), dtype, self._mapped, offset))
            offset += self._panels[-1].nbytes

    def __getitem__(self, rows: Ints | slice) -> Floats:
        if isinstance(rows, slice):
            rows = np.arange(*rows.indices(self.shape[0]))
        flat, width = rows.ravel(), self.shape[1]
        values = np.empty((len(flat), width), self.dtype)
        # A stretch of the file at a time: pages count as the process's memory until it drops them.
        order, stretch = np.argsort(flat), flat // _rows_at_once(self)
        for some in np.split(order, np.flatnonzero(np.diff(stretch[order])) + 1):
            values[some] = np.hstack([panel[flat[some]] for panel in self._panels])
            self._mapped.madvise(mmap.MADV_DONTNEED)
        return values.reshape(*rows.shape, width)


Rows: TypeAlias = Floats | DiskRows


def side_by_side(blocks: Iterable[Floats], shape: tuple[int, int], scratch: Path | None) -> Rows:
    """The blocks of columns as one array. A large one goes to a nameless file in `scratch`."""
    if scratch is None or 8 * shape[0] * shape[1] <= HELD_UP_TO:
        whole, start = np.empty(shape), 0
        for block in blocks:
            whole[:, start : (start := start + block.shape[1])] = block
        return whole
    with TemporaryFile(dir=scratch) as file:
        widths = []
        for block in blocks:
            file.write(np.ascontiguousarray(block, float).data)
            widths.append(block.shape[1])
        file.flush()
        return DiskRows(file, 0, shape[0], widths, float)


def slabs(rows: Rows) -> list[slice]:
    """To go through all the rows, a few at a time."""
    return slices(rows.shape[0], _rows_at_once(rows))


def times(matrix: sparse.csr_array, rows: Rows) -> Floats:
    """matrix @ rows, which reads only the rows that it needs."""
    if not isinstance(rows, DiskRows):
        return matrix @ rows
    by_column, total = sparse.csc_array(matrix), np.zeros((matrix.shape[0], rows.shape[1]))
    used = np.flatnonzero(np.diff(by_column.indptr))
    for part in slices(len(used), _rows_at_once(rows)):
        total += by_column[:, used[part]] @ rows[used[part]]
    return total


def _rows_at_once(rows: Rows) -> int:
    return max(1, _AT_ONCE // (int(rows.shape[1]) * rows.dtype.itemsize))
