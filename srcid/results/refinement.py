"""Where a finer mesh would help most."""

import numpy as np

from srcid.common.arrays import Floats
from srcid.geometry.decay import edges_of
from srcid.geometry.mesh import Mesh, place_in
from srcid.inverse.solution import Sources
from srcid.results.outcome import Outcome

_MOST_SOURCES, _MOST_SENSORS = 8, 32  # each takes a pass over the mesh


def where_to_refine(outcome: Outcome, sources: Sources) -> str:
    """A sentence, for the sources of frames that the mesh limits."""
    if not outcome.path("mesh"):
        return "A matrix's mesh is its positions: give a matrix with closer positions."
    if outcome.in_box:
        return (
            "Give a larger grid.state: twice the cells a side cut the error to a quarter or less."
        )
    mesh, sensors = outcome.mesh, outcome.sensors
    if sources.mesh_limited is not None and sources.mesh_limited.any():
        sources = sources[sources.mesh_limited]
    if mesh is None or sensors is None or not len(sources):
        return "Refine the mesh."
    places = sources.position[np.argsort(-np.abs(sources.strength))[:_MOST_SOURCES]]
    cell = error_shares(mesh, places, sensors[:: -(-len(sensors) // _MOST_SENSORS)]).argmax()
    centre, edge = mesh.centroids[cell], float(edges_of(mesh)[cell])
    to_source, to_sensor = (np.linalg.norm(p - centre, axis=1).min() for p in (places, sensors))
    beside = ""
    if min(to_source, to_sensor) < 2 * edge:
        beside = f", beside a {'source' if to_source < to_sensor else 'sensor'}"
    how = " Lower --edge (domain.edge)."
    if "mesh" in outcome.variant.inputs:
        how = " Or halve every edge with --refine (domain.refine)."
    return (
        f"Refine it most of all near {place_in(1000 * edge, centre)}{beside}, where its edges "
        f"are {float(f'{edge:.2g}'):g} long.{how}"
    )


def error_shares(mesh: Mesh, sources: Floats, sensors: Floats) -> Floats:
    """Each cell's part in the readings' error, up to a factor.

    Linear elements miss the curvature of both the source's field and the sensor's, and each
    curvature falls as distance^-dim.
    """
    edges = edges_of(mesh)

    def curvature(points: Floats) -> Floats:
        each = (np.linalg.norm(mesh.centroids - point, axis=1) + edges for point in points)
        return np.asarray(sum(distance**-mesh.dim for distance in each))

    return mesh.volumes * edges**2 * curvature(sources) * curvature(sensors)
