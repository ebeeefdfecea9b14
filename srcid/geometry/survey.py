"""What a mesh of the ground has that others lack: depths, and a boundary that acts as infinity."""

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.geometry.mesh import Mesh, centroids, measures
from srcid.geometry.search import Locator

TOP, FAR = "top", "far"  # the tags of its boundary


def far_robin(mesh: Mesh, far: Ints, sigma: Floats | float, anisotropy: Floats | None) -> Floats:
    """For these boundary facets, the robin under which a source at the survey's centre is exact.

    At an offset r its potential is a multiple of (r . sigma^-1 r)^(-1/2), for any tensor sigma,
    so robin = (r . n) / (r . sigma^-1 r).
    """
    assert mesh.survey is not None
    facets, owners = (each[far] for each in mesh.boundary)
    corners = mesh.nodes[facets] - mesh.survey.centre
    offsets = centroids(mesh.nodes, facets) - mesh.survey.centre
    outward = np.abs(np.linalg.det(corners)) / (2 * measures(corners))  # r . n
    inverse = offsets
    if anisotropy is not None:
        tensors = np.broadcast_to(anisotropy, (len(mesh.cells), 3, 3))[owners]
        inverse = np.linalg.solve(tensors, offsets[:, :, None])[:, :, 0]
    own = np.broadcast_to(sigma, len(mesh.cells))[owners]
    return own * outward / np.einsum("fd,fd->f", offsets, inverse)


class Surface:
    """The top of such a mesh, as a height over x and y."""

    def __init__(self, mesh: Mesh) -> None:
        self._heights = mesh.nodes[:, 2]
        self._plan = Locator(Mesh(mesh.nodes[:, :2], mesh.surfaces[TOP]))

    def depths(self, points: Floats) -> tuple[Floats, Floats]:
        """How far each point lies below it, and the gradient of that."""
        if not len(points):
            return np.empty(0), points
        place = self._plan.locate(points[:, :2])
        local = np.einsum(
            "prc,pc->pr", place.hats, self._heights[self._plan.mesh.cells[place.cells]]
        )
        return local[:, 0] - points[:, 2], np.column_stack([local[:, 1:], -np.ones(len(points))])
