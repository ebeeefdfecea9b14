"""A small symmetric matrix for each source cell: what dipoles have in place of a weight."""

import numpy as np

from srcid.common.arrays import Floats

_UNSEEN = 1e-14  # of a block's largest eigenvalue: rounding hides any below this


def gram_blocks(rows: Floats, components: int) -> Floats:
    """(n, d, d): R_i R_i^T, where R_i holds cell i's d of the `rows`."""
    by_cell = rows.reshape(-1, components, rows.shape[1])
    return by_cell @ by_cell.mT


def block_power(blocks: Floats, exponent: float) -> Floats:
    """Of each block, with 0 along any moment that no reading sees."""
    values, axes = np.linalg.eigh(blocks)
    seen = values > np.maximum(_UNSEEN * values[..., -1:], 1e-300)
    return axes * (np.where(seen, values, 1) ** exponent * seen)[..., None, :] @ axes.mT


def solved(blocks: Floats, right: Floats) -> Floats:
    """blocks^-1 right. LAPACK is slow on blocks of one number."""
    return right / blocks if blocks.shape[-1] == 1 else np.linalg.solve(blocks, right)
