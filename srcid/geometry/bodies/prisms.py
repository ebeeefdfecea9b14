"""Level slabs of tetrahedra, stacked on a mesh of triangles that gets finer on the way up."""

from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np

from srcid.common.arrays import Floats, Ints

_TOO_LONG = 2**0.5  # of the wanted edge: halving a longer one brings it closer


def stacked(
    nodes: Floats, lid: Ints, heights: Sequence[float], wanted: Callable[[Floats], Floats]
) -> tuple[Floats, list[Ints]]:
    """All nodes, and the cells of a slab up to each of the rising `heights`.

    `wanted` gives the length of edges at points. A slab's cells have their corners one above
    another, unless an edge is halved, so they have no wide angle however flat they are.
    """
    slabs = []
    for height in heights:
        used, local = np.unique(lid, return_inverse=True)
        local = np.sort(local.reshape(-1, 3), axis=1)  # so that neighbours cut their side alike
        lower, lid = used[local], len(nodes) + local
        nodes = np.vstack([nodes, np.column_stack([nodes[used, :2], np.full(len(used), height)])])
        cells = np.vstack([np.hstack([lower[:, : k + 1], lid[:, k:]]) for k in range(3)])
        while len(edges := _to_halve(nodes, lid, wanted)):
            lid, cells = (_halved(each, edges, len(nodes)) for each in (lid, cells))
            nodes = np.vstack([nodes, nodes[edges].mean(axis=1)])
        slabs.append(cells)
    return nodes, slabs


def _to_halve(nodes: Floats, lid: Ints, wanted: Callable[[Floats], Floats]) -> Ints:
    """(edges, 2), longest first. A triangle's longest edge goes with any other, for its angles."""
    pairs = np.sort(lid[:, list(combinations(range(3), 2))], axis=2).reshape(-1, 2)
    edges, own = np.unique(pairs, axis=0, return_inverse=True)
    lengths, own = np.linalg.norm(np.diff(nodes[edges], axis=1), axis=(1, 2)), own.reshape(-1, 3)
    order = np.argsort(-lengths, kind="stable")
    longest = order[np.argsort(order)[own].min(axis=1)]
    marked = lengths > _TOO_LONG * wanted(nodes[edges].mean(axis=1))
    while not marked[needed := longest[marked[own].any(axis=1)]].all():
        marked[needed] = True
    return edges[order[marked[order]]]


def _halved(simplices: Ints, edges: Ints, first: int) -> Ints:
    """Cut at each edge in turn, whose middle is a new node, numbered from `first`."""
    pairs = np.array(list(combinations(range(simplices.shape[1]), 2)))
    keys, done = edges @ [2**32, 1], []
    order = np.argsort(keys)
    while len(simplices):
        own = np.sort(simplices[:, pairs], axis=2) @ [2**32, 1]
        turn = order[np.searchsorted(keys, own, sorter=order) % len(keys)]
        turn[keys[turn] != own] = len(keys)
        cut = turn.min(axis=1) < len(keys)
        done.append(simplices[~cut])
        halves = simplices[cut], simplices[cut]
        for half, end in zip(halves, pairs[turn[cut].argmin(axis=1)].T, strict=True):
            half[np.arange(len(half)), end] = first + turn[cut].min(axis=1)
        simplices = np.vstack(halves)
    return np.vstack(done)
