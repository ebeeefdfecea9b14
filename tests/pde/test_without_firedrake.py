"""What `srcid.model` assembles and solves by itself, against Firedrake."""

from dataclasses import replace
from functools import cache
from importlib import import_module
from itertools import pairwise, starmap

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree

from srcid.geometry.coefficients import Coefficients, coefficients_on
from srcid.geometry.equation import Pde
from srcid.model import conductor, portions, quadratic
from srcid.model.conductor import Conductor
from srcid.model.quadratic import corrections

KINDS = ["insulated", "leaky", "held"]
SHAPE = np.array([[1.25, 0.5, 0], [0.5, 1, 0], [0, 0, 1]])  # of determinant 1


@pytest.fixture(scope="module")
def fd(solver_class):
    return import_module("firedrake")


@pytest.fixture(scope="module", params=[2, 3])
def mesh(request, ball_mesh):
    return ball_mesh({2: 10, 3: 4}[request.param], request.param)


def body_of(mesh, kind):
    """A core that conducts 20 times as well. A leaky body has epsilon and a Robin term in parts.

    A held one has a tensor times exp(x), and u = 0 where y > 0 on its boundary.
    """
    if kind == "held":
        found = coefficients_on(mesh, Pde(sigma={"formula": "exp(x)"}))
        held = np.flatnonzero(facet_middles(mesh)[:, 1] > 0)
        found = replace(found, anisotropy=SHAPE[None, : mesh.dim, : mesh.dim], dirichlet=held)
        return Conductor(mesh, found, found.sigma)
    sigma = np.full(len(mesh.cells), 0.1)
    sigma[mesh.regions["core"]] = 2
    if kind == "insulated":
        return Conductor(mesh, Coefficients(sigma), sigma)
    epsilon, robin = 0.8 * (mesh.centroids[:, 0] > 0), 0.5 * (facet_middles(mesh)[:, 1] > 0)
    return Conductor(mesh, Coefficients(sigma, epsilon, robin), sigma)


def facet_middles(mesh):
    return mesh.nodes[mesh.boundary[0]].mean(axis=1)


def sensors_in(mesh):
    """On the surface, inside a cell, and on a node."""
    points = np.vstack([facet_middles(mesh)[[0, 31]], mesh.centroids[[5, 200]], mesh.nodes[[131]]])
    points[:, 1] = -np.abs(points[:, 1])  # away from any part that is held
    return points


def fields_of(body, points):
    return body.solve(body.locator.interpolation(points).toarray(), 1e-11)


def missed(found, expected):
    """For the worst column."""
    return (np.linalg.norm(found - expected, axis=0) / np.linalg.norm(expected, axis=0)).max()


def as_scipy(matrix):
    return sparse.csr_array(matrix.getValuesCSR()[::-1])


def test_the_matrix(fd, mesh, monkeypatch):
    """Firedrake's is made in several pieces and in three ranks' rows, which are renumbered."""
    assembly = import_module("srcid.pde.assemble")
    monkeypatch.setattr(conductor, "AT_ONCE", 300)
    monkeypatch.setattr(assembly, "AT_ONCE", 700)
    monkeypatch.setattr(assembly, "_PIECE", 128)
    monkeypatch.setattr(assembly, "_piece", cache(assembly._Piece))
    rng, cells = np.random.default_rng(0), len(mesh.cells)
    own = Coefficients(*rng.uniform(0.1, 3, (2, cells)), rng.random(len(mesh.boundary[0])))
    roots = rng.normal(size=(cells, mesh.dim, mesh.dim))
    own = replace(own, anisotropy=roots @ roots.mT)
    number = rng.permutation(len(mesh.nodes))
    ranks = starmap(range, pairwise([0, 100, 100, len(number)]))
    theirs = sparse.vstack([assembly.assemble(mesh, own, number, rows) for rows in ranks], "csr")
    theirs = theirs[number][:, number]
    assert abs(Conductor(mesh, own, own.sigma)._matrix() - theirs).max() < 1e-12


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("factored_up_to", [10**6, 100], ids=["factored", "iterative"])
def test_solves(solver_class, mesh, kind, factored_up_to, monkeypatch):
    monkeypatch.setitem(conductor._FACTORED_UP_TO, mesh.dim, factored_up_to)
    body = body_of(mesh, kind)
    loads = body.locator.interpolation(sensors_in(mesh))
    expected = solver_class(mesh, body.coefficients).fields(loads)
    assert missed(body.solve(loads.toarray(), 1e-11), expected) < 1e-9
    assert missed(body.solve(loads.toarray(), 1e-3), expected) < 1e-2  # as `Sensitivity` asks


def quadratic_fields(fd, mesh, kind, points):
    """At the mesh's nodes, by Firedrake's elements of degree 2, with `body_of` stated anew."""
    domain = fd.Mesh(fd.mesh.plex_from_cell_list(mesh.dim, mesh.cells, mesh.nodes, fd.COMM_WORLD))
    space, x = fd.FunctionSpace(domain, "CG", 2), fd.SpatialCoordinate(domain)
    u, v = fd.TrialFunction(space), fd.TestFunction(space)
    sigma = fd.Function(fd.FunctionSpace(domain, "DG", 0))
    corners = domain.coordinates.dat.data_ro[domain.coordinates.cell_node_map().values]
    cells = KDTree(mesh.centroids).query(corners.mean(axis=1))[1]
    sigma.dat.data[sigma.cell_node_map().values[:, 0]] = body_of(mesh, kind).sigma[cells]
    leak = fd.Constant(kind == "leaky")
    form = sigma * fd.inner(fd.grad(u), fd.grad(v)) * fd.dx
    if kind == "held":
        shape = fd.Constant(SHAPE[: mesh.dim, : mesh.dim])
        form = fd.exp(x[0]) * fd.inner(shape * fd.grad(u), fd.grad(v)) * fd.dx(degree=4)
    form += leak * fd.conditional(x[0] > 0, 0.8, 0) * u * v * fd.dx
    form += leak * fd.conditional(x[1] > 0, 0.5, 0) * u * v * fd.ds
    matrix = as_scipy(fd.assemble(form, mat_type="aij").petscmat)

    # Lagrange's basis in each point's cell, found by where its functions are 1.
    places = fd.Function(fd.VectorFunctionSpace(domain, "CG", 2)).interpolate(x).dat.data_ro
    tree, loads = KDTree(places), np.zeros((len(places), len(points)))
    place = body_of(mesh, kind).locator.locate(points)
    for load, cell, hats in zip(loads.T, place.cells, place.weights, strict=True):
        ends = mesh.nodes[mesh.cells[cell]]
        values = np.where(np.eye(len(hats)), hats * (2 * hats - 1), 4 * np.outer(hats, hats))
        load[tree.query((ends[:, None] + ends) / 2)[1]] = values
    if kind == "insulated":  # the mean is 0, and a multiplier takes the load's mean off
        means = fd.assemble(v * fd.dx).dat.data_ro[None]
        matrix = sparse.block_array([[matrix, means.T], [means, None]])
        loads = np.vstack([loads, np.zeros(len(points))])
    if kind == "held":
        ends = mesh.nodes[mesh.boundary[0][facet_middles(mesh)[:, 1] > 0]]
        held = np.isin(range(len(places)), tree.query((ends[:, :, None] + ends[:, None]) / 2)[1])
        matrix = sparse.diags_array(~held * 1.0) @ matrix + sparse.diags_array(held * 1.0)
        loads[held] = 0
    factors = splu(sparse.csc_array(matrix), "MMD_AT_PLUS_A", diag_pivot_thresh=1e-3)
    return factors.solve(loads)[tree.query(mesh.nodes)[1]]


@pytest.mark.parametrize("kind", KINDS)
def test_what_quadratic_elements_add(fd, mesh, kind, monkeypatch):
    monkeypatch.setattr(quadratic, "COLUMNS", 2)
    monkeypatch.setattr(portions, "COLUMNS", 3)
    body, points = body_of(mesh, kind), sensors_in(mesh)
    linear = fields_of(body, points)
    expected = quadratic_fields(fd, mesh, kind, points) - linear
    assert missed(corrections(body, points, linear), expected) < {2: 0.08, 3: 0.2}[mesh.dim]
    # All that is missed comes from stopping early, or from sigma's slope between two bubbles.
    monkeypatch.setattr(quadratic, "_STEPS", (1, 1.5, 3) * 6)
    for tolerance in ("_FIRST", "_LATER", "_NODES"):
        monkeypatch.setattr(quadratic, tolerance, 1e-5)
    assert missed(corrections(body, points, linear), expected) < (0.1 if kind == "held" else 1e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_pieces_give_the_first_sweep_of_the_whole(mesh, kind, monkeypatch):
    body, points = body_of(mesh, kind), sensors_in(mesh)
    linear = fields_of(body, points)
    monkeypatch.setattr(quadratic, "_STEPS", ())
    whole = corrections(body, points, linear)
    monkeypatch.setattr(quadratic, "PIECE", len(mesh.cells) // 5)
    assert 0 < missed(corrections(body, points, linear), whole) < 0.08
