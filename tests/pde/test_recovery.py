"""Against functions that are known everywhere."""

import numpy as np
import pytest

from srcid.geometry.coefficients import Coefficients
from srcid.geometry.grid import cut_box
from srcid.geometry.mesh import Mesh
from srcid.pde import field
from srcid.pde.conductor import Conductor
from srcid.pde.field import Field

pytestmark = pytest.mark.parametrize("degree", [1, 2])


def box(dim, count):
    return cut_box([1] * dim, [count] * dim)[0].mesh()


def cubics(points):
    """(points, 1 + dim, 2): two harmonic cubics, and their gradients.

    Any power of k . x is harmonic if k . k = 0.
    """
    dim, rng = points.shape[1], np.random.default_rng(0)
    axes = np.linalg.qr(rng.normal(size=(8, dim, 2)))[0]
    waves, powers = axes @ [1, 1j], np.arange(4)
    along = (points @ waves.T)[:, None, :, None]
    slopes = waves.T[:, :, None] * powers * along ** np.abs(powers - 1)
    terms = np.concatenate([along**powers, slopes], axis=1).reshape(len(points), 1 + dim, -1)
    return (terms @ rng.normal(size=(32, 2))).real / 5


def screened(points, epsilon):
    """(points, 3): a solution in the plane for sigma 1, and its gradient."""
    wave = np.array([np.sqrt(epsilon + 9), 3j])
    return (np.exp(points @ wave)[:, None] * [1, *wave]).real


def conductor(mesh, sigma=1.0, epsilon=0.0):
    return Conductor(mesh, Coefficients(sigma, epsilon))


def field_of(body, degree, function):
    return Field(body, degree, function(body.space(degree).points))


def between(body, degree, function, points):
    return field_of(body, degree, function).recovered(body.locator.locate(points))[:, :, 0]


def rough(points):
    return np.random.default_rng(0).normal(size=(len(points), 2))


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("stretch", [1, 1000])
def test_a_cubic_and_its_slopes_come_back_even_in_stretched_cells(degree, dim, stretch):
    mesh, rng = box(dim, 7), np.random.default_rng(1)
    nodes = mesh.nodes + rng.uniform(-0.02, 0.02, mesh.nodes.shape)
    points, scale = rng.uniform(0.03, 0.97, (60, dim)), np.array([stretch, 1, 1][:dim])
    body = conductor(Mesh(nodes / scale, mesh.cells))
    found = between(body, degree, lambda at: cubics(at)[:, 0], points / scale)
    np.testing.assert_allclose(found[:, 0], cubics(points / scale)[:, 0], atol=1e-4)
    slopes = (found - cubics(points / scale))[:, 1:] / scale[:, None]
    np.testing.assert_allclose(slopes, 0, atol=2e-3)


@pytest.mark.parametrize("epsilon", [0, 20])
def test_values_converge_at_fourth_order_and_slopes_at_third(degree, epsilon):
    points, errors = np.random.default_rng(0).random((2000, 2)), []
    for mesh in (box(2, 12), box(2, 24)):
        found = between(
            conductor(mesh, 2.0, 2.0 * epsilon),
            degree,
            lambda at: screened(at, epsilon)[:, :1],
            points,
        )
        errors.append(np.linalg.norm(found[:, :, 0] - screened(points, epsilon), axis=0))
    assert (np.log2(errors[0] / errors[1]) > [3.7, 2.7, 2.7]).all()


def test_a_sigma_that_varies_is_not_held_to_laplace(degree):
    """With sigma = exp(3 x), exp(-3 x) is a solution."""
    mesh, points = box(2, 24), np.random.default_rng(0).random((200, 2))
    body = conductor(mesh, np.exp(3 * mesh.centroids[:, 0]))
    found = between(body, degree, lambda at: np.exp(-3 * at[:, :1]), points)[:, 1, 0]
    np.testing.assert_allclose(found, -3 * np.exp(-3 * points[:, 0]), rtol=5e-3)


@pytest.mark.parametrize("epsilon", [0, 20])
def test_slopes_are_right_across_a_curved_layer_one_cell_thick(degree, epsilon):
    """As in a cortex. Two sheets of nodes cannot tell how the field bends between them."""

    def bent(points):
        return (1 + points[:, :1]) * np.column_stack([np.cos(points[:, 1]), np.sin(points[:, 1])])

    flat, rng = cut_box([0.04, 1], [1, 25])[0].mesh(), np.random.default_rng(0)
    mesh, points = Mesh(bent(flat.nodes), flat.cells), bent(rng.random((100, 2)) * [0.03, 1] + 1e-3)
    points = (body := conductor(mesh, 1.0, epsilon)).locator.locate(points).points
    found = between(body, degree, lambda at: screened(at, epsilon)[:, :1], points)[:, 1:, 0]
    exact = screened(points, epsilon)[:, 1:]
    assert (np.linalg.norm(found - exact, axis=1) < 0.01 * np.linalg.norm(exact, axis=1)).all()


@pytest.mark.parametrize("filled", [False, True])
def test_a_field_is_not_taken_from_the_far_side_of_a_wall(degree, filled):
    """The wall is another tissue or a slot, and the mesh's edges lead round its end."""
    mesh = box(2, 20)
    x, y = mesh.centroids.T
    wall = (x < 0.5) & (y > 0.5) & (y < 0.55)
    whole = conductor(mesh, np.where(wall, 0.01, 1))
    body = whole if filled else conductor(mesh.part(np.flatnonzero(~wall)).compact())
    above = np.random.default_rng(0).uniform([0.41, 0.551], [0.499, 0.6], (20, 2))
    found = between(body, degree, lambda at: 1.0 * (at < [0.49, 0.51]).all(axis=1)[:, None], above)
    np.testing.assert_allclose(found, 0, atol=1e-12)


@pytest.mark.parametrize("dim", [2, 3])
def test_rough_values_are_kept_at_the_nodes_and_the_slopes_are_the_values_own(degree, dim):
    body, points = conductor(box(dim, 4)), np.random.default_rng(0).random((10, dim))
    nodes = body.mesh.nodes
    np.testing.assert_allclose(between(body, degree, rough, nodes)[:, 0], rough(nodes), atol=1e-10)
    slopes = between(body, degree, rough, points)[:, 1:]
    for axis, step in enumerate(1e-6 * np.eye(dim)):
        ahead, behind = (between(body, degree, rough, points + way * step)[:, 0] for way in (1, -1))
        np.testing.assert_allclose(slopes[:, axis], (ahead - behind) / 2e-6, atol=1e-5)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_kink_between_tissues_is_kept_even_in_a_layer_one_cell_thick(degree, dim):
    mesh = box(dim, 8)
    body = conductor(mesh, np.array([1, 0.02, 2])[np.digitize(mesh.centroids[:, 0], [0.5, 0.625])])
    points = np.random.default_rng(0).uniform(0.35, 0.75, (40, dim))

    def potential(at):  # of a current of 1 across the layers
        knots = [0, 0.5, 0.625, 1], np.cumsum([0, 0.5, 0.125 / 0.02, 0.375 / 2])
        return np.interp(at[:, :1], *knots)

    found = between(body, degree, potential, points)[:, :, 0]
    sigma = body.sigma[body.locator.locate(points).cells]
    assert len(set(sigma)) == 3
    np.testing.assert_allclose(found[:, :1], potential(points), atol=1e-3)
    np.testing.assert_allclose(found[:, 1] * sigma, 1, atol=1e-3)


def test_forgetting_cubics_to_save_memory_changes_nothing(degree, monkeypatch):
    body, points = conductor(box(2, 5)), np.random.default_rng(0).random((20, 2))
    expected = between(body, degree, rough, points)
    monkeypatch.setattr(field, "_KEPT", 50)
    np.testing.assert_array_equal(between(body, degree, rough, points), expected)


def test_the_cubics_disagree_by_about_their_error(degree):
    body, points = conductor(box(2, 10)), np.random.default_rng(0).random((200, 2))
    place = body.locator.locate(points)
    fields = field_of(body, degree, lambda at: np.c_[screened(at, 0)[:, 0], cubics(at)[:, 0, 0]])
    read = fields.recovered(place)[:, 0]
    error = np.linalg.norm(read[:, 0, 0] - screened(points, 0)[:, 0])
    of_wave, of_cubic = np.linalg.norm(fields.disagreement(place, 0, read)[:, :, 0], axis=(0, 1))
    assert 0.5 < of_wave / error < 4 and of_cubic < 0.01 * of_wave


@pytest.mark.parametrize("dim", [2, 3])
def test_a_dipoles_load_reads_the_recovered_gradient(degree, dim):
    body = conductor(box(dim, 4))
    place = body.locator.locate(np.random.default_rng(0).random((5, dim)))
    fields = field_of(body, degree, rough)
    found = (fields.recovery.dipole_loads(place).T @ fields.values).reshape(5, dim, 2)
    np.testing.assert_allclose(found, fields.recovered(place, 1)[:, 0], atol=1e-9)
