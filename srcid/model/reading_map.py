"""The linear map that takes model and readings alike to orthonormal coordinates."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse

from srcid.common.arrays import Floats, Ints
from srcid.common.lu import symmetric_lu
from srcid.model.noise import NoiseModel

_ROUNDING = 1e-14  # of a frame's norm
_DEPENDENT = 1e-3  # a stored pattern may have few digits


@dataclass(frozen=True, eq=False)
class ReadingMap:
    """Reading k is u(sensor[k]) - u(reference[k]), where a reference of -1 is none.

    With L the noise's root, R that of the boundary's mass matrix, and Q the projection off an
    unknown constant, the readings d become b = Q R L^-1 d. Readings run along the last axis.
    """

    sensor: Ints
    reference: Ints
    noise: NoiseModel = field(default_factory=NoiseModel)
    mass_root: sparse.csr_array | None = None  # boundary data: R, with R^T R the mass matrix
    singular: bool = False  # the potential is fixed only up to a constant
    offset: bool = False  # the readings hold an unknown constant of their own
    removed: Floats | None = None  # (k, m): patterns that a projection took out of the readings

    @classmethod
    def of_all(
        cls,
        count: int,
        noise: NoiseModel,
        mass: sparse.csr_array | None = None,
        singular: bool = False,
    ) -> "ReadingMap":
        """Every sensor or boundary node is read once, in order."""
        root = None if mass is None else _cholesky(mass)
        return cls(np.arange(count), np.full(count, -1), noise, root, singular)

    def part(self, kept: Ints) -> "ReadingMap":
        """For these of the readings alone."""
        root, removed = self.mass_root, None if self.removed is None else self.removed[:, kept]
        if root is not None:
            root = _cholesky(sparse.csc_array(sparse.csr_array(root.T @ root)[kept][:, kept]))
        rows, noise = (self.sensor[kept], self.reference[kept]), self.noise.part(kept)
        return ReadingMap(*rows, noise, root, self.singular, self.offset, removed)

    def select(self, potentials: Floats) -> Floats:
        """The readings that these potentials at the sensors give."""
        if self._reads_in_order and potentials.shape[-1] == len(self.sensor):
            return potentials
        references = potentials.take(self.reference, axis=-1) * (self.reference >= 0)
        return potentials.take(self.sensor, axis=-1) - references

    @cached_property
    def constants(self) -> Floats:
        """(k, m): what each unknown constant, or removed pattern, adds to the whitened readings."""
        plain = self.reference < 0
        patterns = [np.ones(len(plain))] if self.offset else []
        if self.singular and plain.any() and not (self.offset and plain.all()):
            patterns.append(plain.astype(float))
        unknown = np.reshape(patterns, (-1, len(plain)))
        if self.removed is not None:
            unknown = np.vstack([unknown, span_of(without(self.removed, basis_of(unknown)), 1)])
        return self.noise.whiten(unknown)

    def orthonormal(self, readings: Floats) -> Floats:
        """b = Q R L^-1 d, in which the plain norm is the one that the methods minimise."""
        whole = self._weighted(self.noise.whiten(readings))
        if not len(self.constants):
            return whole
        data = without(whole, self._unseen)
        # A constant leaves rounding errors behind, in which a method would find sources.
        left, before = (np.einsum("...i,...i", values, values) for values in (data, whole))
        data[left < _ROUNDING**2 * before] = 0
        return data

    def signal(self, whitened: Floats) -> Floats:
        """The whitened readings, less any unknown constant."""
        return without(whitened, basis_of(self.constants))

    def unweighted(self, data: Floats) -> Floats:
        """Whitened readings that have these orthonormal coordinates."""
        if self.mass_root is None:
            return data
        from scipy.sparse.linalg import splu

        return splu(sparse.csc_array(self.mass_root)).solve(data.T).T

    @property
    def dof(self) -> int:
        """The degrees of freedom: how many numbers the readings hold, once the constant is gone."""
        return len(self.sensor) - len(self.constants)

    @cached_property
    def noise_norm(self) -> float:
        """The expected norm, in orthonormal coordinates, of whitened noise of deviation 1."""
        if self.mass_root is None:
            return float(np.sqrt(self.dof))
        lost = np.square(self._unseen @ self.mass_root).sum()
        return float(np.sqrt(np.square(self.mass_root.data).sum() - lost))

    @cached_property
    def _reads_in_order(self) -> bool:
        in_order = (self.sensor == np.arange(len(self.sensor))).all()
        return bool(in_order and (self.reference < 0).all())

    @cached_property
    def _unseen(self) -> Floats:
        return basis_of(self._weighted(self.constants))

    def _weighted(self, values: Floats) -> Floats:
        return values if self.mass_root is None else (self.mass_root @ values.T).T


def basis_of(patterns: Floats) -> Floats:
    """Orthonormal rows with the span of these independent rows."""
    if len(patterns) == 1 and (length := np.linalg.norm(patterns)):
        return patterns / length
    return np.linalg.qr(patterns.T)[0].T if len(patterns) else patterns


def span_of(patterns: Floats, length: float | None = None) -> Floats:
    """The same for any rows. What is tiny beside `length`, or the longest, is taken as rounding."""
    if not len(patterns):
        return patterns
    _, values, modes = np.linalg.svd(patterns, full_matrices=False)
    return modes[values > _DEPENDENT * (length or values[0])]


def without(values: Floats, basis: Floats) -> Floats:
    """Less their part, along the last axis, in the span of the orthonormal rows `basis`."""
    if not len(basis):
        return values
    flat = values.reshape(-1, values.shape[-1])  # one product, where a stack would take many
    return (flat - flat @ basis.T @ basis).reshape(values.shape)


def _cholesky(mass: sparse.sparray) -> sparse.csr_array:
    """A sparse R with R^T R = mass."""
    factors = symmetric_lu(mass)
    root = sparse.diags_array(1 / np.sqrt(factors.U.diagonal())) @ factors.U
    return sparse.csr_array(sparse.csc_array(root)[:, factors.perm_c])
