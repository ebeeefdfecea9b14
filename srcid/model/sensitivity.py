"""How the potentials at the sensors follow errors in the model, for given sources.

With u the sources' potential and g a sensor's adjoint field, raising log sigma by t on a patch
changes the reading by -t times the integral there of sigma grad u . grad g. Moving the sensor by s
changes it by s . grad u.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from srcid.common.arrays import Floats, Ints
from srcid.geometry.search import Located
from srcid.model.conductor import Conductor
from srcid.model.elements import conductances
from srcid.model.sigma_modes import SigmaModes

_AT_ONCE = 500_000  # cells


class _Part(NamedTuple):
    """Some of the cells whose sigma is uncertain."""

    corners: Ints
    conductances: Floats
    slots: Ints  # for each corner, its entry in `pattern`
    pattern: sparse.csr_array  # (patches, nodes)


class Sensitivity:
    def __init__(self, body: Conductor, sensors: Floats, fields: Floats) -> None:
        self._body, self._sensors, self._fields = body, sensors, fields
        self._first: tuple[Ints, _Part] | None = None

    def potential(self, positions: Floats, strengths: Floats) -> Floats:
        """u, (nodes,)."""
        load = self._body.locator.interpolation(positions) @ strengths
        return self._body.solve(load[:, None], 1e-3)[:, 0]

    def to_sigma(self, potential: Floats, modes: SigmaModes) -> Floats:
        """(patches, sensors), by log sigma on each patch."""
        result = np.zeros((len(modes.root), len(self._sensors)))
        for start in range(0, len(modes.patch), _AT_ONCE):
            corners, local, slots, pattern = self._part(modes.patch, start)
            currents = np.einsum("cij,cj->ci", local, potential[corners])
            pattern.data = np.bincount(slots, currents.ravel(), pattern.nnz)
            result[: pattern.shape[0]] -= pattern @ self._fields
        return result

    def to_sensors(self, potential: Floats) -> Floats:
        """(sensors,): |grad u| at each."""
        at_corners = potential[self._body.mesh.cells[self._place.cells]]
        return np.linalg.norm(np.einsum("pdc,pc->pd", self._place.slopes, at_corners), axis=1)

    def _part(self, patch: Ints, start: int) -> _Part:
        """The first part, which is all of most meshes, is kept for the next sources."""
        if start == 0 and self._first and self._first[0] is patch:
            return self._first[1]
        mesh, cells = self._body.mesh, start + np.flatnonzero(patch[start : start + _AT_ONCE] >= 0)
        corners, count = mesh.cells[cells], len(mesh.nodes)
        keys = (patch[cells, None].astype(np.int64) * count + corners).ravel()
        keys, slots = np.unique(keys, return_inverse=True)
        shape = int(patch.max()) + 1, count
        pattern = sparse.csr_array((np.ones(len(keys)), np.divmod(keys, count)), shape)
        part = _Part(corners, conductances(mesh, cells, self._body.sigma[cells]), slots, pattern)
        if start == 0:
            self._first = patch, part
        return part

    @cached_property
    def _place(self) -> Located:
        return self._body.locator.locate(self._sensors)
