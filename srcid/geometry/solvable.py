"""Whether the coefficients fix the potential, or fix it too weakly to compute with."""

import numpy as np

from srcid.errors import InputError
from srcid.geometry.coefficients import Coefficients
from srcid.geometry.mesh import Mesh, measures


def check_solvable(mesh: Mesh, coefficients: Coefficients) -> None:
    """Refuse a mesh of several pieces, unless something fixes the potential in each."""
    if coefficients.equation or np.all(coefficients.epsilon):
        return
    piece = mesh.pieces()
    count = len(np.unique(piece))
    if count == 1:
        return
    held = np.broadcast_to(coefficients.epsilon, len(mesh.cells)) != 0
    owners = mesh.boundary[1]
    held[owners[np.broadcast_to(coefficients.robin, len(owners)) > 0]] = True
    if coefficients.dirichlet is not None:
        held[owners[coefficients.dirichlet]] = True
    if len(np.unique(piece[held])) < count:
        raise InputError(
            f"the domain is in {count} separate pieces, and with epsilon = 0 and robin = 0 nothing "
            "ties their potentials together. Join the pieces, keep one, "
            "or make epsilon or robin positive in each."
        )


def check_leak(mesh: Mesh, coefficients: Coefficients) -> list[str]:
    """A tiny epsilon or robin leaves a huge constant in the potential, which swamps the rest."""
    is_fixed = coefficients.dirichlet is not None or mesh.survey
    if coefficients.singular or coefficients.equation or is_fixed:
        return []
    leak = np.sum(np.abs(coefficients.epsilon) * mesh.volumes)
    if np.any(coefficients.robin):
        leak += np.sum(coefficients.robin * measures(mesh.nodes[mesh.boundary[0]]))
    share = leak * mesh.size**2 / np.sum(coefficients.sigma * mesh.volumes)
    finding = (
        f"epsilon and robin are tiny beside sigma in a body of this size ({share:.1g} of it), so "
        "a constant swamps the potential. For an insulated body, set both to 0."
    )
    if share < 1e-11:
        raise InputError(finding)
    return [finding] if share < 1e-5 else []
