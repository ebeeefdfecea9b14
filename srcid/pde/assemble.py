"""The matrix of

    -div(sigma grad u) + epsilon u = f  in the domain,    sigma du/dn + robin u = 0  on its boundary

for continuous, piecewise linear u, assembled by Firedrake. The solver adds any part where u = 0.

Firedrake's topology of a whole mesh would take 1 kB and 15 microseconds for each cell. So it gets
one small mesh of simplices that share no corner, and those take the place of each piece of the
real mesh in turn. The Robin term is the same form on the boundary's facets.
"""

from collections.abc import Iterator
from functools import cache

import firedrake as fd
import numpy as np
from scipy import sparse

from srcid.common.arrays import Floats, Ints, slices
from srcid.common.progress import track
from srcid.common.sums import assembled, summed
from srcid.geometry.coefficients import Coefficients
from srcid.geometry.mesh import AT_ONCE, Mesh

_PIECE = 4096  # simplices


def assemble(mesh: Mesh, coefficients: Coefficients, number: Ints, rows: range) -> sparse.csr_array:
    """Some rows of the matrix, in which each node has the row and the column `number`.

    Only the simplices with a corner in those rows are visited, so ranks need nothing of each other.
    """
    dim, cells, facets = mesh.dim, len(mesh.cells), mesh.boundary[0]
    is_own, shape = (number >= rows.start) & (number < rows.stop), (len(number),) * 2
    sigma, epsilon = (np.broadcast_to(c, cells) for c in (coefficients.sigma, coefficients.epsilon))
    shapes = np.eye(dim) if coefficients.anisotropy is None else coefficients.anisotropy
    shapes = np.broadcast_to(shapes, (cells, dim, dim))
    robin = np.broadcast_to(coefficients.robin, len(facets))

    def term(simplices: Ints, tensors: Floats, leaks: Floats) -> sparse.csr_array:
        local = _piece(simplices.shape[1], dim).matrices(mesh.nodes[simplices], tensors, leaks)
        return assembled(local, number[simplices], number[simplices], shape)

    def terms() -> Iterator[sparse.csr_array]:
        for part in track(slices(cells, AT_ONCE), "Assembling"):
            if len(own := part.start + np.flatnonzero(is_own[mesh.cells[part]].any(axis=1))):
                yield term(mesh.cells[own], sigma[own, None, None] * shapes[own], epsilon[own])
        if len(own := np.flatnonzero((robin != 0) & is_own[facets].any(axis=1))):
            yield term(facets[own], np.zeros((len(own), dim, dim)), robin[own])

    return summed(terms(), shape)[rows.start : rows.stop]


class _Piece:
    """Firedrake's mesh of loose simplices. Unless it reorders them, it keeps their order."""

    def __init__(self, corners: int, dim: int) -> None:
        simplices = np.arange(_PIECE * corners, dtype=np.int32).reshape(_PIECE, corners)
        nodes = np.zeros((simplices.size, dim))
        plex = fd.mesh.plex_from_cell_list(corners - 1, simplices, nodes, fd.COMM_SELF)
        domain = fd.Mesh(plex, dim=dim, comm=fd.COMM_SELF, reorder=False)
        space = fd.FunctionSpace(domain, "CG", 1)
        u, v = fd.TrialFunction(space), fd.TestFunction(space)
        sigma = fd.Function(fd.TensorFunctionSpace(domain, "DG", 0))
        leak = fd.Function(fd.FunctionSpace(domain, "DG", 0))
        self._form = (fd.inner(fd.dot(sigma, fd.grad(u)), fd.grad(v)) + leak * u * v) * fd.dx
        self._inputs, self._matrix = (domain.coordinates, sigma, leak), None

    def matrices(self, corners: Floats, tensors: Floats, leaks: Floats) -> Floats:
        """(simplices, corners, corners), for any number of simplices."""
        local = np.empty((*corners.shape[:2], corners.shape[1]))
        for part in slices(len(local), _PIECE):
            for function, values in zip(self._inputs, (corners, tensors, leaks), strict=True):
                data = function.dat.data.reshape(_PIECE, *values.shape[1:])
                count = len(values[part])
                data[:count], data[count:] = values[part], values[0]
            self._matrix = matrix = fd.assemble(self._form, tensor=self._matrix, mat_type="aij")
            local[part] = matrix.petscmat.getValuesCSR()[2].reshape(-1, *local.shape[1:])[:count]
        return local


_piece = cache(_Piece)
