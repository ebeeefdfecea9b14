"""The unit square with 64 sensors: meshes of other kinds, and bodies whose sigma is not 1."""

from pathlib import Path

import meshio
import numpy as np
from scipy import sparse

from srcid.common.arrays import Floats
from srcid.geometry.coefficients import Coefficients
from srcid.geometry.grid import BoxGrid, cut_box
from srcid.geometry.mesh import Mesh
from srcid.pde.conductor import Conductor
from srcid.pde.environment import load_firedrake

_ALONG = (np.arange(16) + 0.37) / 16  # so that no sensor is a node
SENSORS = np.array([point for t in _ALONG for point in ((t, 0), (1, t), (1 - t, 1), (0, 1 - t))])
_EVEN = np.linspace(0, 1, 17)
TICKS = {
    "uniform": [_EVEN, _EVEN],
    "graded": [np.r_[_EVEN[:12], np.linspace(0.75, 1, 65)], _EVEN],
    "stretched": [np.linspace(0, 1, 73), np.linspace(0, 1, 13)],
    "padded": [np.r_[_EVEN, 1 + np.cumsum(1.6 ** np.arange(1, 12)) / 16], _EVEN],
}


def write_mesh(path: Path, kind: str) -> Path:
    ticks = TICKS[kind]
    mesh = BoxGrid(ticks, np.ones([len(axis) - 1 for axis in ticks], bool)).mesh()
    nodes = np.column_stack([mesh.nodes, np.zeros(len(mesh.nodes))])
    meshio.write(path, meshio.Mesh(nodes, [("triangle", mesh.cells)]))
    return path


def fine_square() -> Mesh:
    return cut_box([1, 1], [96, 96])[0].mesh()


def random_field(generator: np.random.Generator, mesh: Mesh, sd: float) -> Floats:
    """A log-normal sigma, as a sum of waves. Its correlation, a Gaussian, is not srcid's own."""
    waves = generator.normal(0, 1 / 0.25, (2, 200))
    phases = generator.uniform(0, 2 * np.pi, 200)
    return np.exp(sd * np.sqrt(2 / 200) * np.cos(mesh.centroids @ waves + phases).sum(axis=1))


def random_disc(generator: np.random.Generator, mesh: Mesh, radius: float) -> Floats:
    """Twice or half as conductive in it."""
    inside = np.linalg.norm(mesh.centroids - generator.uniform(0.2, 0.8, 2), axis=1) < radius
    return np.where(inside, generator.choice([0.5, 2]), 1)


def moved_sensors(generator: np.random.Generator, sd: float) -> Floats:
    """Each is moved along its own side."""
    along = (SENSORS > 0) & (SENSORS < 1)
    return (SENSORS + along * generator.normal(0, sd, SENSORS.shape)).clip(0, 1)


def readings_in(
    mesh: Mesh, sigma: Floats, sources: Floats, strengths: Floats, sensors: Floats = SENSORS
) -> Floats:
    """With epsilon 1."""
    load_firedrake()
    from srcid.pde.problem import Problem

    body = Conductor(mesh, Coefficients(sigma, 1.0))
    load = body.linear.point_loads(body.locator.locate(sources)) @ sparse.csc_array(
        strengths[:, None]
    )
    readings = Problem(body).readings(1, body.locator.locate(sensors), load)
    assert readings is not None
    return readings[:, 0]
