"""Cells that lie on the same side of a facet that they share."""

from itertools import combinations

import numpy as np

from srcid.common.arrays import Bools, Ints, slices
from srcid.geometry.mesh import AT_ONCE, Mesh, determinants, facet_keys, measures
from srcid.geometry.seams import single_steps

_SIX_DIGITS = 1e-5  # of the coordinates: the coarsest rounding that is usual in a text file
_SLIVER = 1e-3  # a cell's least height, as a share of its longest edge


def folds(mesh: Mesh) -> tuple[Ints, Ints]:
    """Pairs of cells that are folded over each other, and slivers that rounding turned over.

    Of three cells on one facet, two are on the same side.
    """
    keys = _sided_keys(mesh)
    ordered = np.sort(keys)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    del ordered
    if not len(repeated):
        return np.zeros((0, 2), int), np.zeros(0, int)
    sides = np.flatnonzero(np.isin(keys, repeated))
    sides = sides[np.argsort(keys[sides], kind="stable")]
    alike = keys[sides[1:]] == keys[sides[:-1]]
    pairs = np.column_stack([sides[:-1][alike], sides[1:][alike]]) // (mesh.dim + 1)
    cells = np.unique(pairs)
    slivers = cells[_flat_to_rounding(mesh, cells)]
    return pairs[~np.isin(pairs, slivers).any(axis=1)], slivers


def _sided_keys(mesh: Mesh) -> Ints:
    """The key of each facet of each cell, whose last bit tells which side the cell is on."""
    cells = np.sort(mesh.cells, axis=1)  # so that both cells list a facet's corners alike
    keys = facet_keys(cells, len(mesh.nodes))
    keys <<= np.uint64(1)
    alternate = np.arange(mesh.dim + 1) % 2 == 1
    for part in slices(len(cells), AT_ONCE):
        corners = mesh.nodes.take(cells[part], axis=0)
        keys[part] |= (determinants(corners[:, 1:] - corners[:, :1]) > 0)[:, None] ^ alternate
    return keys.ravel()


def _flat_to_rounding(mesh: Mesh, cells: Ints) -> Bools:
    corners, every = mesh.nodes[mesh.cells[cells]], range(mesh.dim + 1)
    widest = np.max([measures(corners[:, f]) for f in combinations(every, mesh.dim)], axis=0)
    longest = np.max([measures(corners[:, e]) for e in combinations(every, 2)], axis=0)
    in_text = np.minimum(_SIX_DIGITS * np.abs(mesh.nodes).max(), _SLIVER * longest)
    in_single = single_steps(mesh.nodes)[mesh.cells[cells]].max(axis=(1, 2))
    rounding = np.maximum(in_text, np.minimum(in_single, longest / 10))
    return mesh.dim * measures(corners) / widest < rounding
