"""The ways in which sigma may be wrong: one unknown change of log sigma for each patch of cells."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from srcid.common.arrays import Floats, Ints
from srcid.errors import InputError
from srcid.geometry.mesh import Mesh
from srcid.model.uncertainty import Uncertainty
from srcid.pde.conductor import Conductor
from srcid.pde.patches import Patches, extent_of
from srcid.pde.sensitivity import Sensitivity

_FEW = 16  # patches
_STRAIGHT = 0.02  # in log sigma: a change this small has no bend to speak of


@dataclass(frozen=True, eq=False)
class SigmaModes:
    """The changes are root @ z, for independent z of deviation 1."""

    patch: Ints  # (cells,); -1 where sigma is known
    root: Floats  # (patches, modes)

    def on_cells(self, values: Floats) -> Floats:
        """From a value for each patch; 0 where sigma is known."""
        return np.r_[values, 0][self.patch]

    def slopes(self, sensitivity: Sensitivity, potential: Floats) -> Floats:
        """(patches, sensors): the readings' derivatives by log sigma on each patch."""
        return sensitivity.to_coefficient("sigma", potential, self.patch, len(self.root))

    def errors(self, sensitivity: Sensitivity, potential: Floats) -> Floats:
        """Rows whose rows^T rows is the covariance of what the modes do to the readings.

        The readings follow a curve, and the few tangents that tags give leave its bend uncovered.
        So for those the term z^T H z / 2 counts too. A field's many tangents span most of that.
        """
        rows, root = self.root.T @ self.slopes(sensitivity, potential), self.root
        if len(root) > _FEW or np.abs(root).max() < _STRAIGHT:
            return rows
        twice = sensitivity.twice_to_coefficient("sigma", potential, self.patch, len(root))
        return np.vstack([rows, *np.einsum("ka,kls,lb->abs", root, twice, root) / np.sqrt(2)])


def stated_modes(
    body: Conductor, patches: Patches, sensors: Floats, stated: Uncertainty
) -> SigmaModes:
    if body.coefficients.equation:
        raise InputError("uncertainty.sigma: a plugin's equation has no sigma. Leave it out.")
    if isinstance(stated.sigma, dict):
        return tagged_modes(body.mesh, stated.sigma)
    assert stated.sigma is not None
    length = stated.length or extent_of(body.mesh, sensors) / 3
    return _field_modes(body, patches, stated.sigma, length)


def tagged_modes(mesh: Mesh, factors: dict[str, float]) -> SigmaModes:
    patch, tags = np.full(len(mesh.cells), -1, np.int32), list(factors)
    for number, tag in enumerate(tags):
        cells = mesh.region(tag)
        if (other := patch[cells].max(initial=-1)) >= 0:
            raise InputError(f"tag '{tag}' overlaps tag '{tags[other]}'. Keep one of them.")
        patch[cells] = number
    return SigmaModes(patch, np.diag(np.log(list(factors.values()))))


def _field_modes(body: Conductor, patches: Patches, factor: float, length: float) -> SigmaModes:
    """The covariance is exp(-distance / length) within a tissue, and 0 between two."""
    patch, centres = patches
    tissue = np.empty(len(centres))
    tissue[patch] = body.tissue
    correlation = np.exp(-cdist(centres, centres) / length) * (tissue[:, None] == tissue)
    root = np.linalg.cholesky(correlation + 1e-9 * np.eye(len(centres)))
    return SigmaModes(patch, np.log(factor) * root)
