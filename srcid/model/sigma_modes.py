"""The ways in which sigma may be wrong: one unknown change of log sigma for each patch of cells."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from srcid.common.arrays import Floats, Ints
from srcid.errors import InputError
from srcid.geometry.clusters import clusters, without_gaps
from srcid.geometry.mesh import Mesh
from srcid.model.conductor import Conductor
from srcid.model.uncertainty import Uncertainty

_PATCHES = 1200  # of a random field; their covariance is a dense matrix


@dataclass(frozen=True, eq=False)
class SigmaModes:
    """The changes are root @ z, for independent z of deviation 1."""

    patch: Ints  # (cells,); -1 where sigma is known
    root: Floats  # (patches, modes)

    def on_cells(self, values: Floats) -> Floats:
        """From a value for each patch; 0 where sigma is known."""
        return np.r_[values, 0][self.patch]


def stated_modes(body: Conductor, sensors: Floats, uncertainty: Uncertainty) -> SigmaModes:
    if isinstance(uncertainty.sigma, dict):
        return tagged_modes(body.mesh, uncertainty.sigma)
    assert uncertainty.sigma is not None
    extent = float(np.ptp(sensors, axis=0).max()) or body.mesh.size
    return _field_modes(body, sensors, uncertainty.sigma, uncertainty.length or extent / 3)


def tagged_modes(mesh: Mesh, factors: dict[str, float]) -> SigmaModes:
    patch, tags = np.full(len(mesh.cells), -1, np.int32), list(factors)
    for number, tag in enumerate(tags):
        cells = mesh.region(tag)
        if (other := patch[cells].max(initial=-1)) >= 0:
            raise InputError(f"tag '{tag}' overlaps tag '{tags[other]}'. Keep one of them.")
        patch[cells] = number
    return SigmaModes(patch, np.diag(np.log(list(factors.values()))))


def _field_modes(body: Conductor, sensors: Floats, factor: float, length: float) -> SigmaModes:
    """The covariance is exp(-distance / length) within a tissue, and 0 between two."""
    mesh = body.mesh
    tree = KDTree(sensors)
    spacing = float(np.median(tree.query(sensors, [2])[0])) if len(sensors) > 1 else length
    # Patches are small where the readings are sensitive: they grow with the distance to a sensor.
    middles = mesh.middles(slice(None))  # `centroids` would stay in memory with the mesh
    nearest = 2 * min(spacing or length, length)
    weights = mesh.volumes / (tree.query(middles)[0] + nearest) ** (mesh.dim + 1)
    # A patch holds one tissue, whose number is an int8.
    patch = without_gaps(clusters(middles, _PATCHES, weights) * 128 + body.tissue)
    moments = np.stack([np.bincount(patch, weights * axis) for axis in middles.T], axis=1)
    centres, tissue = moments / np.bincount(patch, weights)[:, None], np.empty(len(moments))
    tissue[patch] = body.tissue
    correlation = np.exp(-cdist(centres, centres) / length) * (tissue[:, None] == tissue)
    root = np.linalg.cholesky(correlation + 1e-9 * np.eye(len(centres)))
    return SigmaModes(patch, np.log(factor) * root)
