"""min |V^T x - y|^2 / 2 + alpha sum |W_i x_i|, with W_i = (V_i V_i^T)^(1/2) for cell i's rows of V.

From Elvetun and co-authors, arXiv:2512.14163. As in `lasso`, Clarabel gets a small working set.
"""

import numpy as np
from scipy import sparse

from srcid.common.arrays import Floats
from srcid.inverse.blocks import block_power, gram_blocks
from srcid.inverse.cone import least_cost
from srcid.inverse.lasso import LEAST_ALPHA, PRUNING_ROUNDS, Constraints, newcomers

_GROWTH = 12  # cells
_NEGLIGIBLE = 1e-6  # of the largest: an interior point is never exactly 0


def weighted_group_lasso(
    V: Floats, y: Floats, alpha: float, constraints: Constraints
) -> tuple[Floats, bool]:
    """x (n d,), for V (n d, rank) and y (rank,); and whether the last solve met its tolerance."""
    count, size = len(constraints.allowed), float(np.linalg.norm(y))
    components = len(V) // count
    x, solved = np.zeros((count, components)), True
    if size == 0:
        return x.ravel(), solved
    # The unknowns are z_i = W_i x_i / size, whose rows of V are orthonormal within each cell.
    inverse = block_power(gram_blocks(V, components), -0.5) * constraints.allowed[:, None, None]
    rows = inverse @ V.reshape(count, components, -1)
    y, alpha = y / size, max(alpha / size, LEAST_ALPHA)
    working, correlation, rounds = np.zeros(count, bool), np.linalg.norm(rows @ y, axis=1), 0
    while len(added := newcomers(correlation, ~working, alpha, int(working.sum()), _GROWTH)):
        working[added] = True
        cells, limits = np.flatnonzero(working), None
        if constraints.bounds is not None:
            limits = inverse[cells] * (size / constraints.bounds[cells])[:, None, None]
        z, solved = _solve(rows[cells], y, alpha, limits)
        correlation = np.linalg.norm(rows @ (y - np.tensordot(z, rows[cells], 2)), axis=1)
        lengths = np.linalg.norm(z, axis=1)
        used = lengths > _NEGLIGIBLE * max(lengths.max(), 1e-2)
        x[:] = 0
        x[cells[used]] = size * np.einsum("ijk,ik->ij", inverse[cells[used]], z[used])
        rounds += 1
        if rounds < PRUNING_ROUNDS:
            slack = (alpha - correlation[cells]) * ~used
            working[cells[np.argsort(slack, kind="stable")[used.sum() + _GROWTH :]]] = False
    return x.ravel(), solved


def _solve(rows: Floats, y: Floats, alpha: float, limits: Floats | None) -> tuple[Floats, bool]:
    """min |r|^2 / 2 + alpha sum t_i, with z . rows + r = y, |z_i| <= t_i, |limits_i z_i| <= 1."""
    import clarabel

    count, components, rank = rows.shape
    in_front = [(0, 0), (1, 0), (0, 0)]  # each cell's t_i stands before its z_i
    size, is_t = count * (components + 1), np.tile(np.arange(components + 1) == 0, count)
    blocks = [[np.pad(rows, in_front).reshape(size, rank).T, sparse.eye_array(rank)]]
    blocks, right = [*blocks, [-sparse.eye_array(size), None]], [y, np.zeros(size)]
    if limits is not None:
        padded = map(sparse.coo_array, np.pad(limits, [(0, 0), (1, 0), (1, 0)]))
        blocks.append([sparse.block_diag(list(padded)), None])
        right.append(is_t)
    cones = [clarabel.SecondOrderConeT(components + 1)] * (count * (len(right) - 1))
    matrix = sparse.block_array(blocks, format="csc")
    found = least_cost(
        is_t, rank, alpha, matrix, np.concatenate(right), [clarabel.ZeroConeT(rank), *cones]
    )
    return found.unknowns[:size].reshape(count, -1)[:, 1:], found.solved
