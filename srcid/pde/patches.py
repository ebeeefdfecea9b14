"""Compact groups of cells, on each of which sigma may be off by one factor."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from srcid.common.arrays import Floats, Ints
from srcid.geometry.clusters import clusters, without_gaps
from srcid.geometry.mesh import Mesh

_PATCHES = 1200  # Their covariance is a dense matrix.


class Patches(NamedTuple):
    patch: Ints  # (cells,)
    centres: Floats  # (patches, dim)


def patches_of(mesh: Mesh, tissue: Ints, sensors: Floats) -> Patches:
    """Each holds one tissue. They are small near the sensors, where the readings are sensitive."""
    tree, reach = KDTree(sensors), extent_of(mesh, sensors) / 3
    spacing = float(np.median(tree.query(sensors, [2])[0])) if len(sensors) > 1 else reach
    middles = mesh.middles(slice(None))  # `centroids` would stay in memory with the mesh
    nearest = 2 * min(spacing or reach, reach)
    weights = mesh.volumes / (tree.query(middles)[0] + nearest) ** (mesh.dim + 1)
    patch = without_gaps(clusters(middles, _PATCHES, weights) * (int(tissue.max()) + 1) + tissue)
    moments = np.stack([np.bincount(patch, weights * axis) for axis in middles.T], axis=1)
    return Patches(patch, moments / np.bincount(patch, weights)[:, None])


def extent_of(mesh: Mesh, sensors: Floats) -> float:
    return float(np.ptp(sensors, axis=0).max()) or mesh.size


def signatures(groups: list[Ints], count: int, start: Ints | None = None) -> Ints:
    """A number for each of `count` things, the same for those that are in the same groups."""
    numbers = np.zeros(count, np.int32) if start is None else start.astype(np.int32)
    unused = numbers.max() + 1
    for members in filter(len, groups):
        before, anew = np.unique(numbers[members], return_inverse=True)
        numbers[members], unused = unused + anew, unused + len(before)
    return without_gaps(numbers)
