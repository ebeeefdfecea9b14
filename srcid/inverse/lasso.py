"""min |V^T x - y|^2 / 2 + alpha sum w_i |x_i|, with w_i the norm of row i of V, by Clarabel.

The answer has few cells. So Clarabel gets a small working set, which grows by the cells that break
the conditions of optimality until none does.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from srcid.common.arrays import Bools, Floats, Ints
from srcid.inverse.cone import least_cost

_GROWTH = 40  # unknowns that a round may add; more once the working set is large
LEAST_ALPHA = 1e-8  # of |y|: a smaller one is lost in the solver's tolerance
PRUNING_ROUNDS = 40  # after these, no cell leaves the working set, so the loop must end


class Constraints(NamedTuple):
    allowed: Bools
    direction: int  # 1 or -1 if x has one sign, else 0
    bounds: Floats | None  # on |x|
    shares: Floats  # shares @ x is `total`
    total: float | None


def weighted_lasso(
    V: Floats, y: Floats, alpha: float, constraints: Constraints
) -> tuple[Floats, bool]:
    """x (n,), for V (n, rank) and y (rank,); and whether the last solve reached its tolerance."""
    weights = np.sqrt(np.einsum("ij,ij->i", V, V))
    allowed = constraints.allowed & (weights > 1e-10)
    weights[~allowed] = 1
    shares = constraints.shares / weights
    x = np.zeros(len(V))
    # The unknowns are z = w |x| / size, one per cell and sign, so that every number is near 1.
    size = float(np.linalg.norm(y)) or abs(constraints.total or 0) / float(shares[allowed].mean())
    if size == 0:
        return x, True
    y, alpha = y / size, max(alpha / size, LEAST_ALPHA)
    typical = np.median(shares[allowed])
    shares /= typical
    total = None if constraints.total is None else constraints.total / size / typical
    bounds = None if constraints.bounds is None else constraints.bounds * weights / size

    signs = np.array([[1], [-1]])
    possible = allowed & (signs * constraints.direction >= 0)
    working = np.zeros(possible.shape, bool)
    correlation = signs * (V @ y / weights)
    if total is not None:  # start from enough cells of each sign to reach it
        for side in range(2):
            order = np.flatnonzero(possible[side])
            order = order[np.argsort(-correlation[side, order])]
            reach = np.cumsum((bounds * shares)[order]) if bounds is not None else [np.inf]
            working[side, order[: np.searchsorted(reach, 1.1 * abs(total)) + 1]] = True
    rounds, solved = 0, True
    while True:
        added = newcomers(correlation, possible & ~working, alpha, int(working.sum()), _GROWTH)
        # x = 0 need not meet a total.
        if not len(added) and (rounds or total is None):
            return x, solved
        working.flat[added] = True
        side, cells = np.nonzero(working)
        sign = signs[side, 0]
        columns = (V[cells] * (sign / weights[cells])[:, None]).T
        own_bounds = None if bounds is None else bounds[cells]
        z, multiplier, solved = _solve(columns, y, alpha, own_bounds, sign * shares[cells], total)
        correlation = signs * (V @ (y - columns @ z) / weights - multiplier * shares)
        z[z < 1e-7 * max(z.max(), 1e-2)] = 0  # an interior point is never exactly 0
        x = np.bincount(cells, sign * z / weights[cells] * size, len(V))
        rounds += 1
        if rounds < PRUNING_ROUNDS:
            slack = (alpha - correlation[side, cells]) * (z == 0)
            idle = np.argsort(slack, kind="stable")[np.count_nonzero(z) + _GROWTH :]
            working[side[idle], cells[idle]] = False


def newcomers(correlation: Floats, outside: Bools, alpha: float, working: int, least: int) -> Ints:
    """Some of the unknowns `outside` the working set that would lower the cost, as flat indices."""
    violators = np.flatnonzero(outside & (correlation > alpha * (1 + 1e-6) + 1e-9))
    count = max(least, working // 2)
    # The worst violators are mostly neighbours, so half are picked from all over the list.
    violators = violators[np.argsort(-correlation.ravel()[violators], kind="stable")]
    return np.r_[violators[: count // 2], violators[:: 2 * len(violators) // count + 1]]


def _solve(
    A: Floats, y: Floats, alpha: float, bounds: Floats | None, shares: Floats, total: float | None
) -> tuple[Floats, float, bool]:
    """min |r|^2 / 2 + alpha sum z, with A z + r = y and z >= 0.

    Returns z, the total's multiplier, and whether the solver reached its tolerance.
    """
    import clarabel

    rank, count = A.shape
    identity = sparse.eye_array(count)
    equalities, sides = [[A, sparse.eye_array(rank)]], [y]
    if total is not None:
        equalities, sides = [*equalities, [shares[None], None]], [y, np.array([total])]
    inequalities = [[-identity, None]] + ([] if bounds is None else [[identity, None]])
    right = np.concatenate([*sides, np.zeros(count), *([] if bounds is None else [bounds])])
    equal = sum(map(len, sides))
    matrix = sparse.block_array(equalities + inequalities, format="csc")
    cones = [clarabel.ZeroConeT(equal), clarabel.NonnegativeConeT(len(right) - equal)]
    z, multipliers, solved = least_cost(np.ones(count), rank, alpha, matrix, right, cones)
    return z[:count], 0.0 if total is None else float(multipliers[rank]), solved
