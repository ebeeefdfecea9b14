"""Sparse matrices, as sums of small ones."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from srcid.common.arrays import Floats, Ints


def assembled(local: Floats, rows: Ints, columns: Ints, shape: tuple[int, int]) -> sparse.csr_array:
    """The sum of the matrices `local`, (simplices, r, c), each at its own rows and columns."""
    places = np.broadcast_arrays(
        rows.astype(np.int32)[:, :, None], columns.astype(np.int32)[:, None]
    )
    # By way of COO: SciPy 1.13.0's csr_array would leave the entries of one place unsummed.
    return sparse.coo_array((local.ravel(), (places[0].ravel(), places[1].ravel())), shape).tocsr()


def summed(terms: Iterable[sparse.csr_array], shape: tuple[int, int]) -> sparse.csr_array:
    """In pairs of like size: adding each to one total would copy the total each time."""
    waiting: list[sparse.csr_array] = []
    for term in terms:
        waiting.append(term)
        while len(waiting) > 1 and waiting[-2].nnz < 1.5 * waiting[-1].nnz:
            waiting.append(waiting.pop() + waiting.pop())
    while len(waiting) > 1:
        waiting.append(waiting.pop() + waiting.pop())
    return waiting[0] if waiting else sparse.csr_array(shape)
