"""pyGIMLi's potentials on a Gaussian hill: python gimli_hill.py SETUP.npz POTENTIALS.npy

It imports nothing of srcid's, so that it can run in an environment of its own. Its mesh is of
quadratic tetrahedra, with a node at each sensor and source, under the true hill.
"""

import sys

import numpy as np
import pygimli as pg
from pygimli.physics import ert


def main(setup: str, output: str) -> None:
    given = np.load(setup)
    sensors, sources = given["sensors"], given["sources"]  # x, y and -depth

    def ticks(places: np.ndarray, low: float, high: float) -> np.ndarray:
        marks = np.unique(np.r_[places, low, high].round(6))
        steps = np.ceil(np.diff(marks) / given["edge"]).astype(int)
        core = [
            np.linspace(marks[k], marks[k + 1], count, endpoint=False)
            for k, count in enumerate(steps)
        ]
        padding = given["edge"] * np.cumsum(1.8 ** np.arange(1, 10))
        return np.r_[low - padding[::-1], *core, high, high + padding]

    points = np.vstack([sensors, sources])
    x, y = (ticks(axis, axis.min(), axis.max()) for axis in points.T[:2])
    z = ticks(points[:, 2], points[:, 2].min(), 0)
    mesh = pg.meshtools.refineHex2Tet(pg.createGrid(x, y, z[z <= 0]))
    mesh.createNeighborInfos()
    for side in mesh.boundaries():
        if side.outside():
            on_top = side.center()[2] == 0
            side.setMarker(
                pg.core.MARKER_BOUND_HOMOGEN_NEUMANN if on_top else pg.core.MARKER_BOUND_MIXED
            )
    nodes = [mesh.node(mesh.findNearestNode(point)) for point in points]
    flat = np.array(mesh.positions())
    hill = given["height"] * np.exp(-np.square(flat[:, :2]).sum(axis=1) / (2 * given["width"] ** 2))
    mesh.deform(np.column_stack([0 * hill, 0 * hill, hill]))
    scheme = pg.DataContainerERT()
    for node in nodes:
        node.setMarker(pg.core.MARKER_NODE_ELECTRODE)
        scheme.createSensor(node.pos())
    for source in range(len(sources)):
        for sensor in range(len(sensors)):
            scheme.createFourPointData(scheme.size(), len(sensors) + source, -1, sensor, -1)
    scheme["k"] = np.ones(scheme.size())
    found = ert.simulate(mesh.createP2(), scheme=scheme, res=1.0, sr=False, calcOnly=True)
    np.save(output, np.array(found["u"]).reshape(len(sources), -1))


if __name__ == "__main__":
    main(*sys.argv[1:])
