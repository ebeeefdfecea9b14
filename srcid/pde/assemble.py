"""The matrix of

    -div(sigma grad u) + epsilon u = f  in the domain,    sigma du/dn + robin u = 0  on its boundary

for continuous, piecewise linear u, assembled by Firedrake. The solver adds any part where u = 0.
"""

from typing import Any

import firedrake as fd
import numpy as np

from srcid.common.arrays import Floats, Ints
from srcid.geometry.coefficients import Coefficients
from srcid.geometry.mesh import Mesh, facet_keys, simplex_keys


def assemble(mesh: Mesh, coefficients: Coefficients, comm: Any) -> tuple[Any, Ints]:
    """The PETSc matrix, and the node of `mesh` for each row that this rank owns."""
    domain, nodes = _firedrake_mesh(mesh, comm)
    space = fd.FunctionSpace(domain, "CG", 1)
    u, v = fd.TrialFunction(space), fd.TestFunction(space)
    cell_nodes = space.cell_node_map().values_with_halo

    def on_cells(values: Floats | float) -> Any:
        if np.isscalar(values):
            return fd.Constant(values)
        if np.shape(values) == (1, mesh.dim, mesh.dim):
            return fd.Constant(np.squeeze(values))
        keys = simplex_keys(nodes[cell_nodes], len(mesh.nodes))[:, None]
        return _field(domain, "DG", keys, simplex_keys(mesh.cells, len(mesh.nodes)), values)

    def on_facets(values: Floats | float) -> Any:
        if np.isscalar(values):
            return fd.Constant(values)
        # A cell's i-th facet is the one opposite its i-th corner, here and in Firedrake.
        keys = facet_keys(nodes[cell_nodes], len(mesh.nodes))
        known = simplex_keys(mesh.boundary[0], len(mesh.nodes))
        return _field(domain, "HDiv Trace", keys, known, values)

    flow = fd.grad(u)
    if coefficients.anisotropy is not None:
        flow = fd.dot(on_cells(coefficients.anisotropy), flow)
    form = on_cells(coefficients.sigma) * fd.inner(flow, fd.grad(v)) * fd.dx
    form += on_cells(coefficients.epsilon) * u * v * fd.dx
    if np.any(coefficients.robin):
        form += on_facets(coefficients.robin) * u * v * fd.ds
    matrix = fd.assemble(form, mat_type="aij").petscmat
    return matrix, nodes[: matrix.getLocalSize()[0]]


def _firedrake_mesh(mesh: Mesh, comm: Any) -> tuple[Any, Ints]:
    """Firedrake's mesh, and the node of `mesh` for each of its own on this rank.

    Firedrake renumbers and distributes the nodes. So it is given each node's number as a
    coordinate, and the true coordinates are put in once the numbers have been read back.
    """
    numbers = np.zeros(mesh.nodes.shape)
    numbers[:, 0] = np.arange(len(numbers))
    plex = fd.mesh.plex_from_cell_list(mesh.dim, mesh.cells.astype(np.int32), numbers, comm)
    domain = fd.Mesh(plex, comm=comm, reorder=False)
    coordinates = domain.coordinates.dat.data_with_halos
    nodes = np.rint(coordinates[:, 0]).astype(int)
    coordinates[:] = mesh.nodes[nodes]
    return domain, nodes


def _field(domain: Any, family: str, keys: Ints, known: Ints, values: Any) -> Any:
    """A piecewise constant function that is `values` on the simplices `known`, and 0 elsewhere."""
    space = (fd.TensorFunctionSpace if values.ndim == 3 else fd.FunctionSpace)(domain, family, 0)
    order = np.argsort(known)
    match = order[np.minimum(np.searchsorted(known, keys, sorter=order), len(known) - 1)]
    function = fd.Function(space)
    where, found = space.cell_node_map().values_with_halo, known[match] == keys
    function.dat.data_with_halos[where[found]] = values[match[found]]
    return function
