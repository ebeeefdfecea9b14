"""Nodes that lie in one place, and joining the parts of a mesh that meet at them."""

from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.geometry.box_tree import BoxTree
from srcid.geometry.mesh import Mesh, components, simplex_keys

_ROUNDING = 5e-6  # of the coordinates: what six digits in a text file leave
_OF_AN_EDGE = 1e-4  # where cells are small, a smaller gap is meant
_FAR = 20  # sizes from the origin: such a mesh was moved there, as map coordinates are


class Places(NamedTuple):
    """Where the nodes lie, as far as their coordinates can tell."""

    blur: Floats  # (nodes, dim): how far rounding may have moved each node of the boundary
    first: Ints  # the first node that lies in the same place as each

    @property
    def shared(self) -> bool:
        return bool((self.first != np.arange(len(self.first))).any())


def single_steps(nodes: Floats) -> Floats:
    """(nodes, dim): the step of single precision, for nodes that were rounded to it, else 0."""
    with np.errstate(over="ignore"):
        single = nodes.astype(np.float32)
    exact = (single == nodes).all(axis=1)
    # Round numbers are exact too, but they leave the last bit unused.
    odd = (single[exact].view(np.uint32) & 1).sum(axis=0)
    if np.count_nonzero(odd > max(0.1 * exact.sum(), 1)) < 2:
        return np.zeros(nodes.shape)
    return np.where(exact[:, None], np.spacing(np.abs(single)), 0).astype(float)


def places_of(mesh: Mesh) -> Places:
    """Only nodes of the boundary are compared: unmerged cells have it between them."""
    outer = np.zeros(len(mesh.nodes), bool)
    outer[mesh.boundary[0]] = True
    shortest = np.full(len(mesh.nodes), mesh.size)
    near = mesh.cells[outer[mesh.cells].any(axis=1)]
    for one, other in combinations(near.T, 2):
        lengths = np.linalg.norm(mesh.nodes[one] - mesh.nodes[other], axis=1)
        np.minimum.at(shortest, one, lengths)
        np.minimum.at(shortest, other, lengths)
    largest = np.abs(mesh.nodes).max()
    scale = max(largest, mesh.size) if largest < _FAR * mesh.size else mesh.size
    least = np.minimum(_ROUNDING * scale, _OF_AN_EDGE * shortest) + 4 * np.spacing(largest)
    blur = np.maximum(least[:, None], single_steps(mesh.nodes))
    np.minimum(blur, shortest[:, None] / 4, out=blur)

    first, nodes = np.arange(len(mesh.nodes)), np.flatnonzero(outer)
    if not len(nodes):
        return Places(blur, first)
    # Exact copies go first: a file that repeats the nodes of each cell has dozens in one place.
    nodes = nodes[np.lexsort(mesh.nodes[nodes].T)]
    is_new = np.r_[True, np.diff(mesh.nodes[nodes], axis=0).any(axis=1)]
    first[nodes] = nodes[is_new][np.cumsum(is_new) - 1]
    nodes = nodes[is_new]
    reach = 0.51 * blur[nodes]
    for one, other in BoxTree(mesh.nodes[nodes] - reach, mesh.nodes[nodes] + reach).pairs():
        ends = np.sort([nodes[one], nodes[other]], axis=0)
        np.minimum.at(first, ends[1], ends[0])
    while (first[first] != first).any():
        first = first[first]
    return Places(blur, first)


def joined(mesh: Mesh, places: Places) -> tuple[Mesh, Ints]:
    """The mesh with coincident facets made one, and the cells that have those facets.

    Bodies that meet at a point, or in 3D along a line, stay apart: no current passes there.
    """
    if not places.shared:
        return mesh, np.zeros(0, int)
    (facets, owners), count = mesh.boundary, len(mesh.nodes)
    keys = simplex_keys(places.first[facets], count)
    order = np.argsort(keys)
    twins = np.flatnonzero(keys[order[1:]] == keys[order[:-1]])
    if not len(twins):
        return mesh, twins
    twins = np.array([order[twins], order[twins + 1]])
    corners = facets[twins]
    corners = np.take_along_axis(corners, places.first[corners].argsort(axis=2), axis=2)
    group = components(count, corners[0].ravel(), corners[1].ravel())
    leaders = np.unique(group, return_index=True)[1]
    kept = np.sort(leaders)
    number = np.searchsorted(kept, leaders).astype(np.int32)[group]
    surfaces = {}
    for tag, tagged in mesh.surfaces.items():  # a tag may hold both sides of the seam
        once = np.unique(simplex_keys(number[tagged], count), return_index=True)[1]
        surfaces[tag] = number[tagged[np.sort(once)]]
    whole = replace(mesh, nodes=mesh.nodes[kept], cells=number[mesh.cells], surfaces=surfaces)
    return whole, owners[twins].ravel()
