"""Around each node, a cubic is fitted to a field's values in one tissue.

An element's own gradient jumps between cells, and is off at a lower order than its values. Dipoles
read the gradient, so they read a blend of these cubics. The fit also penalises the residual of
div(sigma grad u) = epsilon u, which fixes the terms that a layer one cell thick leaves open.
"""

from functools import cached_property
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy import sparse

from srcid.common.arrays import Bools, Floats, Ints
from srcid.geometry.mesh import Mesh
from srcid.geometry.search import Located, barycentric
from srcid.pde.conductor import Conductor

_POINTS_PER_TERM = 0.8  # that a stencil should have, for each dimension
_RIDGE = np.array([1e-14, 1e-8, 1e-5])  # by a term's degree: in a thin layer the higher give way
_EQUATION = 0.1  # its weight, as a share of what the points give to a term
_EVEN = 0.01  # the spread of log sigma that halves that weight
_STOPS = np.array([0.25, 0.5, 0.75])  # along a line of sight, where it is tested
_GRAZING = 0.03  # of a cell: a line along a curved wall leaves it by a little
_REMEMBERED = 2000  # stencils


class Stencil(NamedTuple):
    unknowns: Ints  # The node's own comes first.
    to_local: Floats  # (dim, dim): from offsets to coordinates that spread its points evenly
    fitting: Floats  # from its own value and the others' less that, to the terms' coefficients


class Recovery:
    def __init__(self, body: Conductor, degree: int) -> None:
        self._body, self._space, dim = body, body.space(degree), body.mesh.dim
        # A plugin's coefficients may jump anywhere, and a cubic across a jump is far off.
        self.knows_jumps = not body.coefficients.equation
        # Each term is a product of three of 1 and the coordinates.
        factors = np.array(list(combinations_with_replacement(range(dim + 1), 3)))
        powers = (factors[:, :, None] == np.arange(1, dim + 1)).sum(axis=1)
        powers, factors = (
            each[np.argsort(powers.sum(axis=1), stable=True)] for each in (powers, factors)
        )
        self._factors, self._ridge = factors.T, np.diag(_RIDGE[powers[1:].sum(axis=1) - 1])
        # [s, a, t]: the derivative of term t along axis a holds so many of term s.
        lowered = powers - np.eye(dim, dtype=int)[:, None]
        self._once = (powers[:, None, None] == lowered).all(axis=3) * powers.T * 1.0
        self._twice = np.einsum("sau,ubt->sabt", self._once, self._once)
        self._stencils: dict[tuple[int, int], Stencil] = {}

    def keys(self, place: Located) -> list[tuple[int, int]]:
        """The node and the tissue, for each corner of each point's cell in turn."""
        corners = self._space.mesh.cells[place.cells]
        tissues = self._body.tissue[place.cells].repeat(corners.shape[1])
        return list(zip(corners.ravel().tolist(), tissues.tolist(), strict=True))

    def terms_at(self, place: Located, to_local: Floats, order: int) -> tuple[Floats, Floats]:
        """What a source of this order reads of each corner's terms, and the slopes of that.

        They are (points, corners, components, terms) and (points, corners, dim, components, terms).
        """
        mesh = self._space.mesh
        offsets = place.points[:, None] - mesh.nodes[mesh.cells[place.cells]]
        terms = self._terms((offsets[:, :, None] @ to_local)[:, :, 0])
        gradients = to_local @ _contracted(terms, self._once)
        if not order:
            return terms[..., None, :], gradients[..., None, :]
        half = to_local[:, :, None] @ _contracted(terms, self._twice)
        return gradients, (to_local @ half.reshape(*half.shape[:3], -1)).reshape(half.shape)

    def dipole_loads(self, place: Located) -> sparse.csc_array:
        """(unknowns, points x dim), of a unit moment along each axis."""
        if not self.knows_jumps:
            return self._space.point_loads(place, 1)
        stencils = [self.stencil(*key) for key in self.keys(place)]
        count, dim, corners = place.slopes.shape
        to_local = np.reshape([each.to_local for each in stencils], (count, corners, dim, dim))
        read = self.terms_at(place, to_local, 1)[0] * place.weights[:, :, None, None]
        values, rows, columns = [], [], []
        for k, (stencil, terms) in enumerate(zip(stencils, np.concatenate(read), strict=True)):
            weights = terms @ stencil.fitting
            weights[:, 0] -= weights[:, 1:].sum(axis=1)
            values.append(weights.ravel())
            rows.append(np.tile(stencil.unknowns, dim))
            columns.append(k // corners * dim + np.arange(dim).repeat(len(stencil.unknowns)))
        entries = np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))
        return sparse.coo_array(entries, (self._space.size, count * dim)).tocsc()

    def stencil(self, node: int, tissue: int) -> Stencil:
        if (node, tissue) not in self._stencils:
            if len(self._stencils) >= _REMEMBERED:
                del self._stencils[next(iter(self._stencils))]
            self._stencils[node, tissue] = self._fitted(node, tissue)
        return self._stencils[node, tissue]

    def _around(self, node: int, tissue: int) -> tuple[Ints, Ints]:
        """The other unknowns in as few rings of cells as hold enough of them, and those cells."""
        space, mesh, inner = self._space, self._space.mesh, np.array([node])
        starts, members = mesh.incidence.indptr, mesh.incidence.indices
        for ring in range(3):
            cells = _distinct(
                np.concatenate([members[starts[k] : starts[k + 1]] for k in inner.tolist()])
            )
            own = self._body.tissue[cells] == tissue
            at_wall, cells = not own.all() or self._on_boundary[inner].any(), cells[own]
            inner = _distinct(mesh.cells[cells])
            if ring and at_wall:
                inner = inner[_in_sight(mesh, node, inner, cells)]
                cells = cells[np.isin(mesh.cells[cells], inner).all(axis=1)]
            found = _distinct(space.of_cells(cells))
            # At a wall, one ring has too few layers of points across it.
            enough = len(found) > _POINTS_PER_TERM * mesh.dim * len(self._ridge)
            if enough and (ring or not at_wall):
                break
        return found[found != node], cells

    @cached_property
    def _on_boundary(self) -> Bools:
        mesh = self._space.mesh
        return np.bincount(mesh.boundary[0].ravel(), minlength=len(mesh.nodes)) > 0

    def _fitted(self, node: int, tissue: int) -> Stencil:
        others, cells = self._around(node, tissue)
        offsets = self._space.points[others] - self._space.points[node]
        to_local = np.linalg.inv(np.linalg.cholesky(offsets.T @ offsets / len(others))).T
        local = offsets @ to_local
        # What a cubic leaves out grows as the fourth power of the distance.
        weights = (np.einsum("nd,nd->n", local, local)[:, None] + 0.25) ** -2
        design = self._terms(local)[:, 1:] * weights
        normal = design.T @ design
        scale = normal.trace() / len(normal)
        equation = scale**0.5 * self._equation(cells, to_local)
        normal += scale * self._ridge + equation[:, 1:].T @ equation[:, 1:]
        given = np.column_stack([-equation[:, 0] @ equation[:, 1:], (design * weights).T])
        fitting = np.vstack([np.eye(1, given.shape[1]), np.linalg.solve(normal, given)])
        return Stencil(np.append(node, others), to_local, fitting)

    def _equation(self, cells: Ints, to_local: Floats) -> Floats:
        """(1 + dim, terms), weighted: each term's residual at the node, and its slopes."""
        given, sigma, dim = self._body.coefficients, self._body.sigma[cells], len(to_local)
        if given.equation or given.velocity is not None:  # It has other terms, so it is not used.
            return np.zeros((1, self._factors.shape[1]))
        # A coefficient may have one value for all cells, which "clip" then takes.
        leak = np.take(given.epsilon, cells, mode="clip").mean() / sigma.mean()
        metric, uneven = to_local.T @ to_local, np.log(sigma).var()
        if given.anisotropy is not None:
            shapes = given.anisotropy.take(cells, axis=0, mode="clip")
            metric = to_local.T @ shapes.mean(axis=0) @ to_local
            uneven += shapes.var(axis=0).sum()
        # Second derivatives hold only the first terms: the constant and the linear ones.
        rows = metric.ravel() @ self._twice[: dim + 1].reshape(dim + 1, dim**2, -1)
        rows -= leak * np.eye(*rows.shape)
        weight = _EQUATION / (1 + uneven / _EVEN**2)
        return rows * (weight**0.5 / (metric.trace() + abs(leak)))

    def _terms(self, local: Floats) -> Floats:
        with_one = np.concatenate([np.ones((*local.shape[:-1], 1)), local], axis=-1)
        return with_one[..., self._factors].prod(axis=-2)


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


def _contracted(terms: Floats, table: Floats) -> Floats:
    flat = terms.reshape(-1, len(table)) @ table.reshape(len(table), -1)
    return flat.reshape(terms.shape[:-1] + table.shape[1:])
