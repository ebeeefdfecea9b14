"""The PDE's matrices on single simplices, for the work that follows `forward` without Firedrake.

The basis is hierarchical: the hats l_i of the corners, then a bubble 4 l_i l_j for each edge. The
hats alone are the linear elements, and all together the quadratic ones.
"""

from functools import cache
from itertools import combinations, product
from math import factorial, prod
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats, Ints


class Reference(NamedTuple):
    """Means over a simplex, which are the same for all."""

    means: Floats  # (functions,)
    mass: Floats  # (functions, functions)
    stiffness: Floats  # [a, b, i, j]: of (d a / d l_i) (d b / d l_j)


@cache
def edges_of(corners: int) -> Ints:
    """(edges, 2), in the order of the bubbles."""
    return np.array(list(combinations(range(corners), 2)))


@cache
def reference(corners: int) -> Reference:
    def mean(*hats: int) -> float:
        repeats = prod(factorial(hats.count(hat)) for hat in set(hats))
        return repeats * factorial(corners - 1) / factorial(corners - 1 + len(hats))

    basis = [(1, (i,)) for i in range(corners)] + [(4, (i, j)) for i, j in edges_of(corners)]
    mass, stiffness = np.zeros((len(basis),) * 2), np.zeros((len(basis),) * 2 + (corners,) * 2)
    for (a, (scale, first)), (b, (other, second)) in product(enumerate(basis), repeat=2):
        mass[a, b] = scale * other * mean(*first, *second)
        for i, j in product(first, second):
            rest = [k for k in first if k != i] + [k for k in second if k != j]
            stiffness[a, b, i, j] = scale * other * mean(*rest)
    return Reference(np.array([scale * mean(*hats) for scale, hats in basis]), mass, stiffness)


def bubbles_at(hats: Floats) -> Floats:
    """(points, edges), from the barycentric coordinates (points, corners)."""
    return 4 * hats[:, edges_of(hats.shape[1])].prod(axis=2)
