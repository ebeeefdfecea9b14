"""What the body adds to the adjoint fields: accurate values, and the errors that are left."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.common.rows import Rows
from srcid.geometry.search import Located
from srcid.model.conductor import Conductor
from srcid.model.cubics import Cubics
from srcid.model.elements import edges_of
from srcid.model.quadratic import corrections
from srcid.model.sensitivity import Sensitivity
from srcid.model.sigma_modes import SigmaModes, stated_modes
from srcid.model.smooth import SmoothFields
from srcid.model.uncertainty import Uncertainty


class RefinedFields:
    """`stored` fetches the mesh's error at the nodes; without it, that is measured when needed.

    `calibrated` is what a calibration left unknown of sigma, and replaces what is stated.
    """

    def __init__(
        self,
        body: Conductor,
        sensors: Floats,
        linear: Rows,
        stored: Callable[[], Rows] | None = None,
        calibrated: SigmaModes | None = None,
    ) -> None:
        self.body, self.sensors, self._linear = body, sensors, linear
        self._calibrated = calibrated
        # Nothing here refers back to this object, so that its memory is freed with its last use.
        self._added = added = cache(stored or partial(corrections, body, sensors, linear))
        self._quadratic: Callable[[Ints], Floats] = lambda nodes: linear[nodes] + added()[nodes]
        self.sensitivity = Sensitivity(body, sensors, linear)
        cubics = Cubics(body)
        self.smooth = SmoothFields(body, self._quadratic, cubics)
        self.smooth_linear = SmoothFields(body, linear.__getitem__, cubics)
        self.smooth_corrections = SmoothFields(body, lambda nodes: added()[nodes], cubics)
        self._modes: dict[str, SigmaModes] = {}

    @property
    def corrections(self) -> Rows:
        """(nodes, sensors): what quadratic elements add to the linear ones."""
        return self._added()

    def changes(self, place: Located) -> tuple[Floats, Floats]:
        """How far the linear elements are off: at the points, and at their cells' edges.

        The first is (points, 1, sensors). The second, (points, edges, 1, sensors), is what a
        straight line between the nodes misses in the middle of each edge.
        """
        mesh, corners = self.body.mesh, self.body.mesh.cells[place.cells]
        middles = np.eye(mesh.dim + 1)[edges_of(mesh.dim + 1)].mean(axis=1)
        middles = np.broadcast_to(middles, (len(corners), *middles.shape))
        hats = np.concatenate([place.weights[:, None], middles], axis=1)
        count = hats.shape[1]
        every = Located(
            place.cells.repeat(count),
            (hats @ mesh.nodes[corners]).reshape(-1, mesh.dim),
            hats.reshape(-1, mesh.dim + 1),
            place.slopes.repeat(count, axis=0),
        )
        values = self.smooth.evaluate(every)[:, 0].reshape(len(corners), count, -1)
        whole = values[:, 0] - (hats[:, :1] @ self._linear[corners])[:, 0]
        return whole[:, None], (values[:, 1:] - middles @ self._quadratic(corners))[:, :, None]

    def modes(self, uncertainty: Uncertainty) -> SigmaModes:
        key = repr((uncertainty.sigma, uncertainty.length))
        if not self._calibrated and key not in self._modes:
            self._modes = {key: stated_modes(self.body, self.sensors, uncertainty)}
        return self._calibrated or self._modes[key]
