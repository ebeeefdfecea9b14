"""How the potentials at the sensors follow errors in the model, for given sources.

With u the sources' potential and g a sensor's adjoint field, raising log sigma by t on a patch
changes the reading by -t times the integral there of sigma grad u . grad g. Moving the sensor by s
changes it by s . grad u.
"""

from functools import cached_property

import numpy as np

from srcid.common.arrays import Floats
from srcid.geometry.search import Located
from srcid.model.conductor import Conductor
from srcid.model.elements import assembled, conductances
from srcid.model.sigma_modes import SigmaModes

_AT_ONCE = 500_000  # cells


class Sensitivity:
    def __init__(self, body: Conductor, sensors: Floats, fields: Floats) -> None:
        self._body, self._sensors, self._fields = body, sensors, fields

    def potential(self, positions: Floats, strengths: Floats) -> Floats:
        """u, (nodes,)."""
        load = self._body.locator.interpolation(positions) @ strengths
        return self._body.solve(load[:, None], 1e-4)[:, 0]

    def to_sigma(self, potential: Floats, modes: SigmaModes) -> Floats:
        """(patches, sensors), by log sigma on each patch."""
        body, shape = self._body, (len(modes.root) + 1, len(potential))
        result = np.zeros((shape[0], len(self._sensors)))
        for start in range(0, len(modes.patch), _AT_ONCE):
            part = slice(start, start + _AT_ONCE)
            cells = body.mesh.cells[part]
            local = conductances(body.mesh, part, body.sigma[part]) if start else self._first_part
            currents = np.einsum("cij,cj->ci", local, potential[cells])
            rows = modes.patch[part, None] + 1
            result -= assembled(currents[:, None], rows, cells, shape) @ self._fields
        return result[1:]

    def to_sensors(self, potential: Floats) -> Floats:
        """(sensors,): |grad u| at each."""
        at_corners = potential[self._body.mesh.cells[self._place.cells]]
        return np.linalg.norm(np.einsum("pdc,pc->pd", self._place.slopes, at_corners), axis=1)

    @cached_property
    def _first_part(self) -> Floats:
        """Which is all of most meshes."""
        part = slice(_AT_ONCE)
        return conductances(self._body.mesh, part, self._body.sigma[part])

    @cached_property
    def _place(self) -> Located:
        return self._body.locator.locate(self._sensors)
