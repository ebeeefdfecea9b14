"""Conjugate gradients for many right-hand sides at once, to the few digits that an error needs."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from srcid.common.arrays import Floats

_MOST_STEPS = 2000


def conjugate_gradients(
    matrix: sparse.csr_array,
    loads: Floats,
    precondition: Callable[[Floats], Floats],
    tolerance: float,
) -> Floats:
    """matrix^-1 loads, until every column's preconditioned residual has fallen by `tolerance`."""
    solution, residual = np.zeros_like(loads), loads.copy()
    direction = precondition(residual).copy()
    size = np.einsum("ij,ij->j", residual, direction)
    goal, tiny = tolerance**2 * size, np.finfo(loads.dtype).tiny
    for _ in range(_MOST_STEPS):
        going = size > goal
        if not going.any():
            break
        image = matrix @ direction
        step = going * size / np.maximum(np.einsum("ij,ij->j", direction, image), tiny)
        image *= step
        residual -= image
        solution += np.multiply(direction, step, out=image)
        smoothed = precondition(residual)
        size, before = np.einsum("ij,ij->j", residual, smoothed), size
        direction *= going * size / np.maximum(before, tiny)
        direction += smoothed
    return solution
