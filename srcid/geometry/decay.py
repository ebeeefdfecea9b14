"""Whether a mesh resolves the lengths over which the potential decays, oscillates or drifts."""

from collections.abc import Callable
from math import factorial

import numpy as np

from srcid.common.arrays import Bools, Floats, Ints
from srcid.errors import InputError
from srcid.geometry.coefficients import Coefficients
from srcid.geometry.mesh import Mesh

# How many edges the length sqrt(sigma / |epsilon|) takes, by the elements' degree. Linear elements
# get the rate of decay, or the wavenumber, wrong by (edge / length)^2 / 24, here 0.5%, and the
# error adds up over every length between a source and a sensor.
_EDGES = {1: 3, 2: 1}
_LARGEST_PECLET = 5  # past 1 the potential oscillates, and past this the oscillations swamp it


def edges_of(mesh: Mesh, cells: Ints | slice = slice(None)) -> Floats:
    """Each cell's edge: that of the square or cube which it would be a part of."""
    return (mesh.volumes[cells] * factorial(mesh.dim)) ** (1 / mesh.dim)


def check_edges(
    found: Coefficients,
    degree: int,
    edges: Floats | float,
    advice: Callable[[int, float], str],
    padding: Bools | bool = False,
) -> list[str]:
    """Notes on edges that are too long. `advice` ends one, given the cell and the edge it needs.

    A decay need not be resolved in the `padding` around the sources and the sensors. A wave or a
    flow must be, since its error comes back from there.
    """
    least = 1 if found.anisotropy is None else np.linalg.eigvalsh(found.anisotropy)[:, 0]
    drift = np.zeros((1, 1)) if found.velocity is None else found.velocity
    if found.anisotropy is not None and found.velocity is not None:
        drift = np.linalg.solve(found.anisotropy, drift[:, :, None])[:, :, 0]
    edges, squared, drift = np.broadcast_arrays(
        edges, found.epsilon / (found.sigma * least), np.linalg.norm(drift, axis=1) / found.sigma
    )

    def needing(cell: int, edge: float) -> str:
        lengths = f"edges of at most {edge:.2g}, and they are {edges[cell]:.2g}"
        return f"that takes {lengths}{advice(cell, edge)}"

    notes = []
    rates = np.where(padding & (squared > 0), 0, np.sqrt(np.abs(squared)))
    worst = int(np.argmax(rates * edges))
    if rates[worst] and edges[worst] > (length := 1 / rates[worst]) / _EDGES[degree]:
        what = f"sqrt(sigma / epsilon) = {length:.2g}"
        if squared[worst] < 0:
            what = f"the wavelength, 2 pi sqrt(sigma / |epsilon|) = {2 * np.pi * length:.2g}"
        notes.append(
            f"The mesh does not resolve {what}, so strengths and places may be far off: "
            f"{needing(worst, length / _EDGES[degree])}"
        )
    worst = int(np.argmax(drift * edges))
    if (peclet := drift[worst] * edges[worst] / (2 * degree)) > 1:
        finding = (
            f"cell Peclet number, |velocity| edge / (2 sigma degree), is {peclet:.3g}, so the "
            "computed potential oscillates. It should be at most 1: "
            f"{needing(worst, 2 * degree / drift[worst])}"
        )
        if peclet > _LARGEST_PECLET:
            raise InputError(f"the {finding}")
        notes.append(f"The {finding}")
    return notes
