"""Whether a mesh resolves sqrt(sigma / epsilon), over which the potential falls by a factor e."""

from math import factorial

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.geometry.coefficients import Coefficients
from srcid.geometry.grid import within
from srcid.geometry.mesh import Mesh, place_in

# Linear elements get the rate of that fall wrong by (edge / length)^2 / 24, here 0.5%, and the
# error adds up over every length between a source and a sensor.
_EDGES = 3


def edges_of(mesh: Mesh) -> Floats:
    """Each cell's edge: that of the square or cube which it would be a part of."""
    return (mesh.volumes * factorial(mesh.dim)) ** (1 / mesh.dim)


def check_decay_in_box(
    size: list[float], state: list[int], found: Coefficients, halved: float
) -> list[str]:
    """`halved` is what `domain.refine` leaves of an edge. `state` counts that already."""
    length, edge = float(_lengths(found).min()), float(np.divide(size, state).max())
    if edge <= length / _EDGES:
        return []
    counts = np.ceil(np.divide(size, length / _EDGES * np.array(state))).astype(int) * state
    return [
        f"{_finding(length, edge, '')} Set grid.state to {(counts * halved).astype(int).tolist()}."
    ]


def check_decay_in_body(edge: float, found: Coefficients) -> list[str]:
    length = float(_lengths(found).min())
    return [] if edge <= length / _EDGES else [f"{_finding(length, edge, '')} Lower domain.edge."]


def check_decay(
    mesh: Mesh, found: Coefficients, allowed: Ints, sensors: Floats, halved: float
) -> list[str]:
    """Only the cells among the sources and the sensors count, and not a padding around them."""
    if not np.any(found.epsilon):
        return []
    ends = np.vstack([mesh.centroids[allowed], sensors])
    among = within(
        mesh.centroids, [ends.min(axis=0).tolist(), ends.max(axis=0).tolist()], mesh.size
    )
    lengths, edges = np.broadcast_to(_lengths(found), len(among)), edges_of(mesh) * halved
    worst = np.argmax(among * edges / lengths)
    if edges[worst] <= lengths[worst] / _EDGES:
        return []
    place = f" near {place_in(mesh.size, mesh.centroids[worst])}"
    return [f"{_finding(lengths[worst], edges[worst], place)} Refine the mesh."]


def _lengths(found: Coefficients) -> Floats:
    """Along the direction that conducts least."""
    least = 1 if found.anisotropy is None else np.linalg.eigvalsh(found.anisotropy)[:, 0]
    with np.errstate(divide="ignore", over="ignore"):
        return np.sqrt(np.divide(found.sigma * least, np.atleast_1d(found.epsilon)))


def _finding(length: float, edge: float, place: str) -> str:
    return (
        f"The mesh does not resolve sqrt(sigma / epsilon) = {length:.2g}, so strengths and places "
        f"may be far off: that takes edges of at most {length / _EDGES:.2g}, and they are "
        f"{edge:.2g}{place}."
    )
