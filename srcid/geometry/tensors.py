"""Tensors of conductivity, as arrays (count, dim, dim)."""

import numpy as np

from srcid.common.arrays import Floats

_SKEW = 1e-6  # of the largest entry: room for single precision
_FLATTEST = 1e-12  # of the largest eigenvalue: a smaller one is rounding


def why_no_conductivity(tensors: Floats) -> tuple[int, str] | None:
    """The first that is not symmetric and positive, with the fault and its cure."""
    if (bad := ~np.isfinite(tensors).all(axis=(1, 2))).any():
        return int(bad.argmax()), "is not finite. Give it a value."
    skew = np.abs(tensors - tensors.mT).max(axis=(1, 2))
    if (bad := skew > _SKEW * np.abs(tensors).max(axis=(1, 2))).any():
        return int(bad.argmax()), "is not symmetric. Make each entry equal its mirror image."
    values = np.linalg.eigvalsh(tensors)
    if (bad := values[:, 0] <= _FLATTEST * values[:, -1]).any():
        return int(bad.argmax()), (
            f"is not positive definite: it has the eigenvalue {values[bad][0, 0]:.3g}. "
            "Make it conduct in every direction."
        )
    return None


def size_and_shape(tensors: Floats) -> tuple[Floats, Floats]:
    """The geometric mean of each one's eigenvalues; and the tensors over that, of determinant 1."""
    sizes = np.exp(np.linalg.slogdet(tensors)[1] / tensors.shape[-1])
    return sizes, (tensors + tensors.mT) / (2 * sizes[:, None, None])
