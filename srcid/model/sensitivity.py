"""How the potentials at the sensors follow errors in the model, for given sources.

With u the sources' potential and g a sensor's adjoint field, raising log sigma by t on a patch
changes the reading by -t times the integral there of sigma grad u . grad g. Moving the sensor by s
changes it by s . grad u. In matrices, with A_k for patch k's part of the stiffness A, the first is
-g A_k u, and its derivative by patch l is g A_k A^-1 A_l u + g A_l A^-1 A_k u - [k = l] g A_k u.
"""

import operator
from collections.abc import Iterator
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
from scipy import sparse

from srcid.common.arrays import Floats, Ints, slices
from srcid.common.rows import Rows, times
from srcid.geometry.search import Located
from srcid.model.conductor import Conductor
from srcid.model.cubics import Cubics
from srcid.model.portions import SIGMA_CELLS
from srcid.model.sigma_modes import SigmaModes

_FEW = 16  # patches
_STRAIGHT = 0.02  # in log sigma: a change this small has no bend to speak of


class _Part(NamedTuple):
    """Some of the cells whose sigma is uncertain."""

    corners: Ints
    conductances: Floats
    slots: Ints  # for each corner, its entry in `pattern`
    pattern: sparse.csr_array  # (patches, nodes)


class Sensitivity:
    def __init__(self, body: Conductor, sensors: Floats, fields: Rows) -> None:
        self._body, self._sensors, self._fields = body, sensors, fields
        self._cubics = Cubics(body)
        self._first: tuple[Ints, _Part] | None = None

    def potentials(self, positions: Floats, strengths: Floats) -> Floats:
        """u, (samples, nodes), for strengths or moments (sources, samples, components)."""
        locator = self._body.locator
        if strengths.shape[2] > 1:
            unit = self._cubics.loads(locator.locate(positions), 1)
        else:
            unit = locator.interpolation(positions)
        return self._body.solve(unit @ strengths.mT.reshape(unit.shape[1], -1), 1e-3).T

    def to_sigma(self, potential: Floats, modes: SigmaModes) -> Floats:
        """(patches, sensors), by log sigma on each patch."""
        parts = self._currents(potential, modes)
        return -np.sum([times(part, self._fields) for part in parts], axis=0)

    def twice_to_sigma(self, potential: Floats, modes: SigmaModes) -> Floats:
        """(patches, patches, sensors). It takes a solve for each patch."""
        loads = reduce(operator.add, self._currents(potential, modes))
        changes = self._body.solve(loads.toarray().T, 1e-3).T
        half = -np.array([self.to_sigma(change, modes) for change in changes])
        own = np.eye(len(half))[:, :, None] * times(loads, self._fields)
        return half + half.swapaxes(0, 1) - own

    def errors_by_sigma(self, potential: Floats, modes: SigmaModes) -> Floats:
        """Rows whose rows^T rows is the covariance of what the modes do to the readings.

        The readings follow a curve, and the few tangents that tags give leave its bend uncovered.
        So for those the term z^T H z / 2 counts too. A field's many tangents span most of that.
        """
        rows, root = modes.root.T @ self.to_sigma(potential, modes), modes.root
        if len(root) > _FEW or np.abs(root).max() < _STRAIGHT:
            return rows
        bends = np.einsum("ka,kls,lb->abs", root, self.twice_to_sigma(potential, modes), root)
        return np.vstack([rows, *bends / np.sqrt(2)])

    def to_sensors(self, potential: Floats) -> Floats:
        """(sensors, dim): grad u at each."""
        at_corners = potential[self._body.mesh.cells[self._place.cells]]
        return np.einsum("pdc,pc->pd", self._place.slopes, at_corners)

    def errors_by_sensors(self, potential: Floats, sd: float) -> Floats:
        """(dim x sensors, sensors): what moving one sensor by `sd` along one axis does."""
        return np.vstack([np.diag(slopes) for slopes in sd * self.to_sensors(potential).T])

    def _currents(self, potential: Floats, modes: SigmaModes) -> Iterator[sparse.csr_array]:
        """A_k u, (patches, nodes), as the terms of a sum."""
        for some in slices(len(modes.patch), SIGMA_CELLS):
            corners, local, slots, pattern = self._part(modes, some)
            currents = np.einsum("cij,cj->ci", local, potential[corners])
            sums = np.bincount(slots, currents.ravel(), pattern.nnz)
            yield sparse.csr_array((sums, pattern.indices, pattern.indptr), pattern.shape)

    def _part(self, modes: SigmaModes, some: slice) -> _Part:
        """The first part, which is all of most meshes, is kept for the next sources."""
        patch = modes.patch
        if some.start == 0 and self._first and self._first[0] is patch:
            return self._first[1]
        mesh, cells = self._body.mesh, some.start + np.flatnonzero(patch[some] >= 0)
        corners, count = mesh.cells[cells], len(mesh.nodes)
        keys = (patch[cells, None].astype(np.int64) * count + corners).ravel()
        keys, slots = np.unique(keys, return_inverse=True)
        shape = len(modes.root), count
        pattern = sparse.csr_array((np.ones(len(keys)), np.divmod(keys, count)), shape)
        part = _Part(corners, self._body.conductances(cells), slots, pattern)
        if some.start == 0:
            self._first = patch, part
        return part

    @cached_property
    def _place(self) -> Located:
        return self._body.locator.locate(self._sensors)
