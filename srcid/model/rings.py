"""The nodes around a node that a cubic is fitted to: along the mesh's edges, within one tissue."""

from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Bools, Ints
from srcid.geometry.mesh import Mesh
from srcid.geometry.search import barycentric
from srcid.model.conductor import Conductor

_STOPS = np.array([0.25, 0.5, 0.75])  # along a line of sight, where it is tested
_GRAZING = 0.03  # of a cell: a line along a curved wall leaves it by a little


class Rings(NamedTuple):
    nodes: Ints  # without the centre
    cells: Ints  # that the rings cover, some more than once


def rings_around(body: Conductor, node: int, tissue: int, enough: float) -> Rings:
    """Two rings, or three where those hold too few nodes, as at a boundary."""
    incidence, nodes = body.mesh.incidence, np.array([node])
    starts, members = incidence.indptr, incidence.indices
    for ring in range(3):
        inner = nodes.tolist()
        cells = np.concatenate([members[starts[each] : starts[each + 1]] for each in inner])
        cells = cells[body.tissue[cells] == tissue]
        nodes = _distinct(body.mesh.cells[cells])
        others = nodes[nodes != node]
        if ring and body.on_wall[inner].any():
            others = others[_in_sight(body.mesh, node, others, _distinct(cells))]
        if ring and len(others) + 1 >= enough:
            break
    return Rings(others, cells)


def _in_sight(mesh: Mesh, node: int, others: Ints, cells: Ints) -> Bools:
    """Whether the straight line to each of the others stays in these cells.

    Rings wind through a gap in a skull, or round a slot, to where the field is quite another.
    """
    weights, slopes = barycentric(mesh, cells, mesh.nodes[node])
    along = (_STOPS[:, None, None] * (mesh.nodes[others] - mesh.nodes[node])).reshape(-1, mesh.dim)
    depth = (along @ slopes.T + weights.T[:, None]).min(axis=0).max(axis=1)
    return (depth.reshape(len(_STOPS), -1) > -_GRAZING).all(axis=0)


def _distinct(numbers: Ints) -> Ints:
    """np.unique hashes, which is slow on so few."""
    rising = np.sort(numbers, axis=None)
    return rising[np.append(True, rising[1:] != rising[:-1])]
