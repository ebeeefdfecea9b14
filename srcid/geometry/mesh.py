"""A mesh of triangles or tetrahedra, as plain arrays."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import factorial
from typing import TYPE_CHECKING, NamedTuple, TypeVar
from unicodedata import normalize

import numpy as np

from srcid.common.arrays import Floats, Ints, slices
from srcid.common.values import Corners
from srcid.errors import InputError, suggestion

if TYPE_CHECKING:
    from scipy import sparse

Entry = TypeVar("Entry")

AT_ONCE = 200_000  # cells, in work that would take too much memory for all of a large mesh's

# The entries a, b, c and d of a flat 3 x 3 matrix, for each of its cofactors a b - c d.
_COFACTORS = np.array(
    [
        [3 * ((row + i) % 3) + (column + j) % 3 for row in range(3) for column in range(3)]
        for i, j in ((1, 1), (2, 2), (1, 2), (2, 1))
    ]
)


class Survey(NamedTuple):
    """The part of a mesh of the ground that is searched. The rest is padding."""

    centre: Floats  # on the surface
    box: Floats  # (2, 3)
    depth: float  # below the surface


@dataclass(frozen=True, eq=False)
class Mesh:
    """Cells may have either orientation. For a PDE, every node must belong to a cell.

    A tag is a key of `regions` (to cell numbers) or of `surfaces` (to facets, as rows of node
    numbers). A group with a number and a name stands under both, the number as text.
    """

    nodes: Floats  # (nodes, dim)
    cells: Ints  # (cells, dim + 1), int32
    regions: dict[str, Ints] = field(default_factory=dict)
    surfaces: dict[str, Ints] = field(default_factory=dict)
    cell_arrays: dict[str, Floats] = field(default_factory=dict)  # numbers, or (dim, dim) tensors
    survey: Survey | None = field(default=None, kw_only=True)
    # Why each of the file's other arrays is no coefficient, and the cure. It is not stored.
    unusable_arrays: dict[str, str] = field(default_factory=dict, kw_only=True)
    section: str = field(default="", kw_only=True)  # the file's axes, if "xz" or "yz"; not stored

    @property
    def dim(self) -> int:
        return int(self.nodes.shape[1])

    @cached_property
    def size(self) -> float:
        """The longest side of the bounding box; for the ground, of the surveyed part's."""
        return float(np.ptp(self.survey.box if self.survey else self.nodes, axis=0).max())

    @cached_property
    def volumes(self) -> Floats:
        volumes = np.empty(len(self.cells))
        for part in slices(len(volumes), AT_ONCE):
            volumes[part] = measures(self.nodes[self.cells[part]])
        return volumes

    @cached_property
    def volume(self) -> float:
        return float(self.volumes.sum())

    @cached_property
    def centroids(self) -> Floats:
        return centroids(self.nodes, self.cells)

    def middles(self, cells: Ints | slice) -> Floats:
        """The centroids of these cells alone."""
        return centroids(self.nodes, self.cells[cells])

    @cached_property
    def incidence(self) -> "sparse.csr_array":
        """(nodes, cells): true where the node is a corner of the cell."""
        from scipy import sparse  # slow to import, and most users of a mesh do without

        cells = self.cells
        kind = np.min_scalar_type(-cells.size - 1)  # SciPy would widen the indices to match
        starts = np.arange(0, cells.size + 1, cells.shape[1], dtype=kind)
        marks = np.ones(cells.size, bool), cells.ravel(), starts
        return sparse.csr_array(sparse.csc_array(marks, (len(self.nodes), len(cells))))

    @cached_property
    def boundary(self) -> tuple[Ints, Ints]:
        """The facets that belong to one cell only, and that cell for each."""
        keys = facet_keys(self.cells, len(self.nodes)).ravel()
        order = np.argsort(keys)
        keys = keys[order]
        differs = np.concatenate([[True], keys[1:] != keys[:-1], [True]])
        owners, opposite = np.divmod(np.sort(order[differs[1:] & differs[:-1]]), self.dim + 1)
        corners = (opposite[:, None] + np.arange(1, self.dim + 1)) % (self.dim + 1)
        return self.cells[owners[:, None], corners], owners

    @property
    def relative_spacing(self) -> float:
        """The typical edge, as a share of the size."""
        return float((self.volumes.mean() * factorial(self.dim)) ** (1 / self.dim)) / self.size

    def searched(self, box: Corners | None) -> Corners | None:
        """The box that may hold sources: as given, but the ground was built with its own."""
        return self.survey.box.tolist() if self.survey else box

    def scaled(self, factor: float) -> "Mesh":
        if factor == 1:
            return self
        mesh = replace(self, nodes=self.nodes * factor)
        if "boundary" in self.__dict__:  # its cache, which reading a mesh has filled
            mesh.__dict__["boundary"] = self.boundary
        return mesh

    def part(self, cells: Ints) -> "Mesh":
        """The bare mesh of these distinct cells, which keeps all the nodes and their numbers."""
        if len(cells) == len(self.cells):
            return self
        return Mesh(self.nodes, self.cells[cells], survey=self.survey)

    def compact(self) -> "Mesh":
        """The bare mesh without the nodes that no cell uses."""
        used = np.zeros(len(self.nodes), bool)
        used[self.cells] = True
        if used.all():
            return Mesh(self.nodes, self.cells)
        return Mesh(self.nodes[used], (np.cumsum(used, dtype=np.int32) - 1)[self.cells])

    def pieces(self) -> Ints:
        """A number for each cell, the same for cells that a chain of nodes connects."""
        links = self.cells[:, 0].repeat(self.dim), self.cells[:, 1:].ravel()
        return components(len(self.nodes), *links)[self.cells[:, 0]]

    def region(self, tag: str) -> Ints:
        """The cells with this tag."""
        return _tagged(self.regions, tag, "region")

    def boundary_part(self, tag: str) -> Ints:
        """Which of the boundary's facets have this tag."""
        if not len(part := self.on_boundary(_tagged(self.surfaces, tag, "boundary"))):
            raise InputError(f"tag '{tag}' marks an inner interface. Name a part of the boundary.")
        return part

    def on_boundary(self, facets: Ints) -> Ints:
        """Which of the boundary's facets are among these."""
        own, given = (simplex_keys(each, len(self.nodes)) for each in (self.boundary[0], facets))
        return np.flatnonzero(np.isin(own, given))


def _tagged(groups: dict[str, Ints], tag: str, kind: str) -> Ints:
    if (found := named(groups, tag)) is None:
        cure = suggestion(tag, groups) if groups else "Tag the mesh, or leave this setting out."
        raise InputError(f"the mesh has no {kind} tag '{tag}'. {cure}")
    return found


def named(arrays: dict[str, Entry], name: str) -> Entry | None:
    """The entry of this name, in whichever of Unicode's two ways its accents are spelt."""
    alike = (key for key in arrays if normalize("NFC", key) == normalize("NFC", name))
    return arrays[name] if name in arrays else arrays.get(next(alike, name))


def place_in(size: float, point: Floats) -> str:
    """To a ten-thousandth of a mesh's size, however far that lies from the origin."""
    decimals = max(0, 4 - int(np.floor(np.log10(size or 1))))
    return f"({', '.join(f'{value + 0.0:.12g}' for value in point.round(decimals))})"


def centroids(nodes: Floats, simplices: Ints) -> Floats:
    """(simplices, dim): the mean of each one's corners."""
    total = nodes.take(simplices[:, 0], axis=0)
    for corner in simplices.T[1:]:
        total += nodes.take(corner, axis=0)
    return total / simplices.shape[1]


def measures(corners: Floats) -> Floats:
    """The length, area or volume of simplices given as (simplices, corners, dim)."""
    edges = corners[:, 1:] - corners[:, :1]
    order, dim = edges.shape[1:]
    if order < dim:
        spanned = np.sqrt(np.abs(np.linalg.det(edges @ edges.transpose(0, 2, 1))))
    else:
        spanned = np.abs(determinants(edges))
    return spanned / factorial(order)


def determinants(edges: Floats) -> Floats:
    """Written out, since LAPACK is slow on tiny matrices."""
    if edges.shape[1] == 1:
        return edges[:, 0, 0]
    if edges.shape[1] == 2:
        return edges[:, 0, 0] * edges[:, 1, 1] - edges[:, 0, 1] * edges[:, 1, 0]
    return np.einsum("cd,cd->c", edges[:, 0], np.cross(edges[:, 1], edges[:, 2]))


def hat_gradients(corners: Floats) -> tuple[Floats, Floats]:
    """The gradient of each corner's hat function, shaped as `corners`; and the volumes."""
    dim, edges = corners.shape[2], corners[:, 1:] - corners[:, :1]
    gradients = np.empty(corners.shape)
    if dim == 2:
        gradients[:, 1:] = edges[:, ::-1, ::-1] * [[1, -1], [-1, 1]]
    else:
        a, b, c, d = edges.reshape(-1, 9).T[_COFACTORS]
        gradients[:, 1:] = (a * b - c * d).T.reshape(-1, 3, 3)
    signed = np.einsum("cd,cd->c", edges[:, 0], gradients[:, 1])
    gradients[:, 0] = -gradients[:, 1:].sum(axis=1)
    return gradients / signed[:, None, None], np.abs(signed) / factorial(dim)


def components(count: int, first: Ints, second: Ints) -> Ints:
    """A number for each of `count` things, the same for those that a chain of links joins."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    graph = sparse.csr_array((np.ones(len(first), bool), (first, second)), (count, count))
    return connected_components(graph, directed=False)[1]


def edge_keys(simplices: Ints, node_count: int) -> Ints:
    """(simplices, edges): a number for each edge. Its divmod by `node_count` gives the two ends."""
    first, second = (simplices[:, ends] for ends in np.triu_indices(simplices.shape[1], 1))
    return np.minimum(first, second).astype(np.int64) * node_count + np.maximum(first, second)


def _node_keys(node_count: int) -> Ints:
    return np.random.default_rng(0).integers(0, 2**64, node_count, dtype=np.uint64)


def simplex_keys(simplices: Ints, node_count: int) -> Ints:
    """A 64-bit name for each set of nodes, whatever their order.

    It is the sum of a random number per node, so matching simplices takes one flat sort. On a
    million nodes, the chance that a boundary facet shares its key is below 1e-7.
    """
    return _node_keys(node_count)[simplices].sum(axis=1)


def facet_keys(cells: Ints, node_count: int) -> Ints:
    """`simplex_keys` of the facet opposite each corner of each cell."""
    keys = _node_keys(node_count)[cells]
    return np.subtract(keys.sum(axis=1, keepdims=True), keys, out=keys)
