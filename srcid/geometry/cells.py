"""Source cells: the regions on which the source is constant."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from srcid.common.arrays import Bools, Floats

_LOOKED_AT = 27  # nearest positions: with fewer, chance leaves gaps that look like the rim


@dataclass(frozen=True, eq=False)
class SourceCells:
    centres: Floats
    volumes: Floats
    neighbours: sparse.csr_array  # boolean, with an empty diagonal
    on_boundary: Bools


def scattered_cells(centres: Floats, volumes: Floats) -> SourceCells:
    """Cells of which only the positions are known, as with a ready-made matrix.

    Neighbours are as many of the nearest positions as a regular grid would give. The rim of the
    positions stands in for the boundary.
    """
    from scipy.spatial import KDTree  # slow to import, and most jobs never get here

    count = len(centres)
    spread = np.linalg.svd(centres - centres.mean(axis=0), compute_uv=False)
    dim = max(int((spread > 1e-6 * spread[0]).sum()), 1)
    distances, others = KDTree(centres).query(centres, np.arange(1, min(_LOOKED_AT, count) + 1))
    rim = _on_rim(centres[others] - centres[:, None], distances)
    # A rim position has fewer neighbours: 3^dim would reach two layers in, and hide peaks there.
    beside = ~rim[:, None] | (distances < 1.9 * distances[:, [min(1, count - 1)]])
    beside[:, : dim + 1], beside[:, 3**dim :] = True, False
    rows, ranks = np.nonzero(beside & (others != np.arange(count)[:, None]))
    marks = np.ones(len(rows), bool), (rows, others[rows, ranks])
    neighbours = sparse.csr_array(marks, (count, count))
    return SourceCells(centres, volumes, sparse.csr_array(neighbours + neighbours.T), rim)


def _on_rim(offsets: Floats, distances: Floats) -> Bools:
    """Where the nearest positions lean one way, and none is within 60 degrees of the other."""
    directions = offsets / np.where(distances > 0, distances, 1)[:, :, None]
    # The weights fade to 0, so that it does not matter which of equally far positions were taken.
    weights = 1 - distances / np.maximum(distances[:, -1:], 1e-300) * (1 - 1e-9)
    lean = np.einsum("pkd,pk->pd", directions, weights) / weights.sum(axis=1, keepdims=True)
    length = np.linalg.norm(lean, axis=1)
    outward = -np.einsum("pkd,pd->pk", directions, lean)
    return np.asarray((length > 0.15) & (outward.max(axis=1) < 0.5 * length))
