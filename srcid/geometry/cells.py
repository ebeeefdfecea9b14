"""Source cells: the regions on which the source is constant."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from srcid.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class SourceCells:
    centres: Floats
    volumes: Floats
    neighbours: sparse.csr_array  # boolean, with an empty diagonal
    on_boundary: Bools


def scattered_cells(centres: Floats, volumes: Floats) -> SourceCells:
    """Cells of which only the positions are known, as with a ready-made matrix.

    Neighbours are as many of the nearest positions as a regular grid would give. A position
    whose neighbours lie mostly to one side is on the rim, which stands in for the boundary.
    """
    from scipy.spatial import KDTree  # slow to import, and most jobs never get here

    count = len(centres)
    spread = np.linalg.svd(centres - centres.mean(axis=0), compute_uv=False)
    nearest = min(3 ** max(int((spread > 1e-6 * spread[0]).sum()), 1), count)
    distances, others = KDTree(centres).query(centres, np.arange(1, nearest + 1))
    rows, columns = np.arange(count).repeat(nearest), others.ravel()
    distinct = rows != columns
    marks = np.ones(distinct.sum(), bool), (rows[distinct], columns[distinct])
    neighbours = sparse.csr_array(marks, (count, count))
    lean = np.linalg.norm(centres[others].mean(axis=1) - centres, axis=1)
    rim = lean > 0.4 * distances.mean(axis=1)
    return SourceCells(centres, volumes, sparse.csr_array(neighbours + neighbours.T), rim)
