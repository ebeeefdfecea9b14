"""The matrices of the form and of its derivatives, assembled by Firedrake.

Firedrake's topology of a whole mesh takes 1 kB and 15 microseconds for each cell. Only a plugin's
form needs it. srcid's own form gets one small mesh of simplices that share no corner, and those
take the place of each piece of the real mesh in turn.
"""

from collections.abc import Iterator
from functools import cache

import firedrake as fd
import numpy as np
from scipy import sparse

from srcid.common.arrays import Bools, Floats, Ints, slices
from srcid.common.plugins import Plugins
from srcid.common.progress import track
from srcid.common.sums import assembled, summed
from srcid.geometry.coefficients import Coefficients
from srcid.geometry.mesh import AT_ONCE, Mesh
from srcid.geometry.observation import Observation
from srcid.pde.conductor import Conductor, Constraints
from srcid.pde.domain import Domain
from srcid.pde.form import plugin_matrix, terms
from srcid.pde.patches import Patches, signatures
from srcid.pde.sensitivity import DIFFERENTIATED, Derivative, Linearised
from srcid.pde.space import Space, local_ends

_PIECE = 4096  # simplices
TERMS = ("sigma", "velocity", "epsilon", "robin")


def matrix_of(
    space: Space,
    coefficients: Coefficients,
    plugins: Plugins | None = None,
    own: Bools | None = None,
    names: tuple[str, ...] = TERMS,
) -> sparse.csr_array:
    """The sum of these terms, or a plugin's form, with no condition on u.

    With `own`, only the rows and columns of those unknowns are sure to be whole. MPI ranks so need
    nothing of each other.
    """
    if equation := coefficients.equation:
        assert plugins is not None
        return plugin_matrix(space, equation, plugins.equations[equation.name].function)
    shape = space.size, space.size
    in_cells = [name for name in names if name != "robin"]
    parts = (
        assembled(local, unknowns, unknowns, shape)
        for group in (in_cells, [name for name in names if name == "robin"])
        for _, unknowns, local in _local_matrices(space, coefficients, group, own)
    )
    return summed(parts, shape)


def linearised(body: Conductor, patches: Patches, plugins: Plugins | None = None) -> Linearised:
    """All that the sensitivities need. Degree 1 gives them to the two digits that matter."""
    space, coefficients, mesh = body.linear, body.coefficients, body.mesh
    # A part lies in one patch and has one set of tags, so any patch or tag is a sum of parts.
    in_cells = signatures(list(mesh.regions.values()), len(mesh.cells), patches.patch)
    derivatives = {}
    for name in () if coefficients.equation else DIFFERENTIATED:
        if np.any(getattr(coefficients, name)):
            parts = in_cells
            if name == "robin":
                tagged = [mesh.on_boundary(facets) for facets in mesh.surfaces.values()]
                parts = signatures(tagged, len(mesh.boundary[0]))
            derivatives[name] = _derivative(space, coefficients, name, parts)
    matrix = Constraints(space, coefficients).imposed(matrix_of(space, coefficients, plugins))
    return Linearised(matrix, derivatives.get, patches)


def _derivative(space: Space, coefficients: Coefficients, name: str, parts: Ints) -> Derivative:
    simplices = space.mesh.boundary[0] if name == "robin" else space.mesh.cells
    count, some = space.size, slices(len(parts), AT_ONCE)

    def keys_of(which: Ints | slice) -> Ints:
        return parts[which, None].astype(np.int64) * count + simplices[which]

    keys = np.unique(np.concatenate([np.unique(keys_of(which)) for which in some]))
    shape = len(keys), count
    rows = (
        assembled(local, np.searchsorted(keys, keys_of(which)), unknowns, shape)
        for which, unknowns, local in _local_matrices(space, coefficients, [name], None)
    )
    member = np.empty(parts.max() + 1, int)
    member[parts] = np.arange(len(parts))
    part, node = np.divmod(keys, count)
    return Derivative(summed(rows, shape), node.astype(np.int32), part.astype(np.int32), member)


def boundary_mass(seen: Observation) -> sparse.csr_array | None:
    """The mass matrix of the observed facets, which is the Robin term for robin = 1."""
    if seen.facets is None:
        return None
    corners, shape = seen.points[seen.facets], (len(seen.points),) * 2
    local = _piece(corners.shape[2], 1).matrices(corners, {"robin": np.ones(seen.facets.shape)})
    return assembled(local, seen.facets, seen.facets, shape)


def _local_matrices(
    space: Space, coefficients: Coefficients, names: list[str], own: Bools | None
) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Some cells at a time, or facets for robin: their numbers, unknowns and element matrices."""
    mesh, names = space.mesh, [name for name in names if np.any(getattr(coefficients, name))]
    simplices = mesh.boundary[0] if "robin" in names else mesh.cells
    shapes = np.eye(mesh.dim) if coefficients.anisotropy is None else coefficients.anisotropy
    shapes = np.broadcast_to(shapes, (len(mesh.cells), mesh.dim, mesh.dim))
    parts = slices(len(simplices), AT_ONCE // space.degree**3) if names else []
    for part in track(parts, "Assembling"):
        which, unknowns = np.arange(part.start, part.stop), space.unknowns(simplices[part])
        if own is not None:
            touching = own[unknowns].any(axis=1)
            which, unknowns = which[touching], unknowns[touching]
        if len(which):
            values = {name: _at_corners(mesh, coefficients, name, which) for name in names}
            if "sigma" in names:
                values["shape"] = shapes[which]
            piece = _piece(mesh.dim, space.degree)
            yield which, unknowns, piece.matrices(mesh.nodes[simplices[which]], values)


def _at_corners(mesh: Mesh, coefficients: Coefficients, name: str, which: Ints) -> Floats:
    """(simplices, corners), with one more axis for a vector. A coefficient is linear in each."""
    count, corners = (mesh.boundary[0] if name == "robin" else mesh.cells).shape
    vector = (mesh.dim,) * (name == "velocity")
    means = np.broadcast_to(getattr(coefficients, name), (count, *vector))[which, None]
    if name == "sigma" and coefficients.within:
        tilts = coefficients.within.tilts[which]
        # A steep formula's linear fit could fall below 0 at a corner.
        return means * (1 + tilts / np.maximum(-tilts.min(axis=1, keepdims=True) / 0.9, 1))
    if name in coefficients.slopes:
        return means + coefficients.slopes[name][which]
    return np.broadcast_to(means, (len(which), corners, *vector))


class _Piece:
    """Firedrake's mesh of loose simplices. The facet of each one's first corners has the tag 1."""

    def __init__(self, dim: int, degree: int) -> None:
        cells = np.arange(_PIECE * (dim + 1), dtype=np.int32).reshape(_PIECE, -1)
        space = Space(Mesh(np.zeros((cells.size, dim)), cells, {}, {"1": cells[:, :-1]}), degree)
        domain = Domain(space)
        scalars, vectors = fd.FunctionSpace(domain.mesh, "CG", 1), domain.mesh.coordinates
        self._inputs = {name: fd.Function(scalars) for name in ("sigma", "epsilon", "robin")}
        self._inputs |= {"velocity": fd.Function(vectors.function_space()), "corners": vectors}
        self._inputs["shape"] = fd.Function(fd.TensorFunctionSpace(domain.mesh, "DG", 0))
        given = {name: self._inputs[name] for name in TERMS}
        given["sigma"] = given["sigma"] * self._inputs["shape"]
        self._terms = terms(domain.u, domain.v, **given)
        # With no reordering, Firedrake keeps the cells' order. Within a cell it has its own.
        self._corners = np.argsort(domain.nodes).reshape(cells.shape)
        self._order = np.argsort(domain.unknowns)[space.of_cells(slice(None))]
        self._on_facet = np.flatnonzero(local_ends(dim + 1, degree).max(axis=1) < dim)

    def matrices(self, corners: Floats, values: dict[str, Floats]) -> Floats:
        """(simplices, unknowns, unknowns), of the sum of the terms that have values."""
        names, order = tuple(name for name in TERMS if name in values), self._order
        if "robin" in names:  # A facet's integral takes no notice of its cell's last corner.
            order = order[:, self._on_facet]
        size, form = self._order.shape[1], sum(self._terms[name] for name in names)
        places = order[:, :, None] * size + order[:, None] % size
        local, matrix = np.empty((len(corners), *places.shape[1:])), None
        for part in slices(len(local), _PIECE):
            count = part.stop - part.start
            for name, given in (values | {"corners": corners}).items():
                data = self._inputs[name].dat.data
                where = slice(count) if name == "shape" else self._corners[:count, : given.shape[1]]
                data[where] = given[part]
            matrix = fd.assemble(form, tensor=matrix, mat_type="aij")
            local[part] = matrix.petscmat.getValuesCSR()[2][places[:count]]
        return local


_piece = cache(_Piece)
