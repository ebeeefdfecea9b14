"""The elements hold every polynomial of their degree, and their loads integrate it exactly."""

from dataclasses import replace

import numpy as np
import pytest
from elements import body_of, load_of, pde_module
from scipy import sparse

from srcid.geometry.coefficients import Coefficients
from srcid.geometry.grid import cut_box
from srcid.geometry.search import Locator
from srcid.geometry.shapes import TrueSource
from srcid.pde.field import Field
from srcid.pde.space import Space


@pytest.fixture(scope="module", params=[2, 3])
def mesh(request):
    """Its cells have their corners in any order."""
    mesh = cut_box([1] * request.param, [4] * request.param)[0].mesh()
    return replace(mesh, cells=np.random.default_rng(0).permuted(mesh.cells, axis=1))


def test_a_quadratic_comes_back_with_its_derivatives(mesh):
    generator, space = np.random.default_rng(0), Space(mesh, 2)
    half, points = generator.normal(size=(mesh.dim,) * 2), generator.random((30, mesh.dim))
    hessian, place = half + half.T, Locator(mesh).locate(points)
    field = Field(body_of(mesh), 2, ((space.points @ half) * space.points).sum(axis=1)[:, None])
    monopoles, dipoles = (field.raw(place, order)[..., 0] for order in (0, 1))
    np.testing.assert_allclose(monopoles[:, 0, 0], ((points @ half) * points).sum(axis=1))
    np.testing.assert_allclose(monopoles[:, 1:, 0], points @ hessian)
    np.testing.assert_allclose(dipoles[:, 0], points @ hessian)
    np.testing.assert_allclose(dipoles[:, 1:] - hessian, 0, atol=1e-10)


def test_the_loads_of_source_cells(mesh):
    space, group = Space(mesh, 2), np.where(mesh.centroids[:, 0] < 0.5, 0, -1)
    squares = space.points[:, 0] ** 2
    assert squares @ space.cell_loads(group) == pytest.approx([1 / 12])
    assert squares @ space.cell_loads(group, dipoles=True) == pytest.approx([0.5, 0, 0][: mesh.dim])
    assert squares @ space.means == pytest.approx(1 / 3)


def test_the_loads_of_true_sources(mesh):
    dim, squares = mesh.dim, Space(mesh, 2).points[:, 0] ** 2
    gaussian = {"centre": [0.45] * dim, "rates": [200] * dim}
    for source, expected in (
        ({"point": [0.3] * dim, "value": 2}, 0.18),
        ({"box": [[0.1] * dim, [0.7] * dim]}, (0.7**3 - 0.1**3) / 3 * 0.6 ** (dim - 1)),
        ({"formula": "x * y"}, 1 / 8),
        ({"gaussian": gaussian}, (np.pi / 200) ** (dim / 2) * (0.45**2 + 1 / 400)),
    ):
        load = load_of([TrueSource.checked(source)], Locator(mesh), 2)
        assert squares @ load == pytest.approx(expected, 1e-4), source


@pytest.mark.parametrize("degree", [1, 2])
def test_the_matrix_from_loose_pieces_is_that_of_the_whole_mesh(mesh, degree, monkeypatch):
    """The pieces are many, and two ranks each make their own rows."""
    assemble, domain = pde_module("assemble"), pde_module("domain").Domain(Space(mesh, degree))
    import firedrake as fd

    monkeypatch.setattr(assemble, "AT_ONCE", 100)
    tensor, velocity = np.array([[2, 0.5, 0], [0.5, 1, 0], [0, 0, 1]]), np.array([1.0, -2, 3])
    tensor, velocity = tensor[: mesh.dim, : mesh.dim], velocity[: mesh.dim]
    u, v, x = domain.u, domain.v, fd.SpatialCoordinate(domain.mesh)
    form = 0.7 * fd.inner(fd.Constant(tensor) * fd.grad(u), fd.grad(v)) * fd.dx
    form += (fd.dot(fd.Constant(velocity), fd.grad(u)) - x[0] * u) * v * fd.dx + 3 * u * v * fd.ds
    along = mesh.nodes[mesh.cells, 0]
    slopes = {"epsilon": along.mean(axis=1, keepdims=True) - along}
    own = Coefficients(0.7, -along.mean(axis=1), 3.0, tensor[None], velocity=velocity[None])
    space, own = Space(mesh, degree), replace(own, slopes=slopes)
    first = space.points[:, 0] < 0.4
    ours = sum(
        sparse.diags_array(1.0 * rows) @ assemble.matrix_of(space, own, own=rows)
        for rows in (first, ~first)
    )
    assert abs(ours - domain.matrix(form)).max() < 1e-12
