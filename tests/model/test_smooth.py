"""Against functions that are known everywhere."""

from itertools import product

import numpy as np
import pytest

from srcid.geometry.grid import cut_box
from srcid.geometry.mesh import Mesh
from srcid.model import smooth
from srcid.model.smooth import SmoothFields


def box(dim, count):
    return cut_box([1] * dim, [count] * dim)[0].mesh()


def cubics(points):
    """(points, 1 + dim, 2): two polynomials with every term, and their gradients."""
    dim = points.shape[1]
    powers = np.array([p for p in product(range(4), repeat=dim) if sum(p) <= 3])
    terms = [(points[:, None] ** powers).prod(axis=2)]
    for axis in np.eye(dim, dtype=int):
        terms.append(powers @ axis * (points[:, None] ** np.abs(powers - axis)).prod(axis=2))
    return np.stack(terms, axis=1) @ np.random.default_rng(0).normal(size=(len(powers), 2))


def between(body, at_nodes, points):
    return SmoothFields(body, at_nodes.__getitem__).evaluate(body.locator.locate(points))[:, :, 0]


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("stretch", [1, 1000])
def test_a_cubic_and_its_slopes_come_back_even_in_stretched_cells(conductor, dim, stretch):
    mesh, rng = box(dim, 7), np.random.default_rng(1)
    nodes = mesh.nodes + rng.uniform(-0.02, 0.02, mesh.nodes.shape)
    points, scale = rng.uniform(0.03, 0.97, (60, dim)), np.array([stretch, 1, 1][:dim])
    body = conductor(Mesh(nodes * scale, mesh.cells))
    found = between(body, cubics(nodes)[:, 0], points * scale)
    found[:, 1:] *= scale[:, None]
    np.testing.assert_allclose(found[:, 0], cubics(points)[:, 0], atol=1e-4)
    np.testing.assert_allclose(found[:, 1:], cubics(points)[:, 1:], atol=2e-3)


def test_values_converge_at_fourth_order_and_slopes_at_third(conductor):
    points, errors = np.random.default_rng(0).random((200, 2)), []
    wave, meshes = np.array([5.0, 3.0]), (box(2, 12), box(2, 24))
    exact = np.column_stack([np.sin(points @ wave), np.outer(np.cos(points @ wave), wave)])
    for mesh in meshes:
        found = between(conductor(mesh), np.sin(mesh.nodes @ wave)[:, None], points)
        errors.append(np.linalg.norm(found[:, :, 0] - exact, axis=0))
    assert (np.log2(errors[0] / errors[1]) > [3.7, 2.7, 2.7]).all()


@pytest.mark.parametrize("dim", [2, 3])
def test_rough_values_are_kept_at_the_nodes_and_the_slopes_are_the_values_own(conductor, dim):
    body, rng = conductor(box(dim, 4)), np.random.default_rng(0)
    rough, points = rng.normal(size=(len(body.mesh.nodes), 2)), rng.random((10, dim))
    np.testing.assert_allclose(between(body, rough, body.mesh.nodes)[:, 0], rough, atol=1e-10)
    slopes = between(body, rough, points)[:, 1:]
    for axis, step in enumerate(1e-6 * np.eye(dim)):
        ahead, behind = (between(body, rough, points + way * step)[:, 0] for way in (1, -1))
        np.testing.assert_allclose(slopes[:, axis], (ahead - behind) / 2e-6, atol=1e-5)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_kink_between_tissues_is_kept_even_in_a_layer_one_cell_thick(conductor, dim):
    mesh = box(dim, 8)
    body = conductor(mesh, np.array([1, 0.02, 2])[np.digitize(mesh.centroids[:, 0], [0.5, 0.625])])
    points = np.random.default_rng(0).uniform(0.35, 0.75, (40, dim))

    def potential(x):  # of a current of 1 across the layers
        return np.interp(x, [0, 0.5, 0.625, 1], np.cumsum([0, 0.5, 0.125 / 0.02, 0.375 / 2]))

    found = between(body, potential(mesh.nodes[:, :1]), points)[:, :, 0]
    sigma = body.sigma[body.locator.locate(points).cells]
    assert len(set(sigma)) == 3
    np.testing.assert_allclose(found[:, 0], potential(points[:, 0]), atol=1e-3)
    np.testing.assert_allclose(found[:, 1] * sigma, 1, atol=1e-3)


def test_forgetting_cubics_to_save_memory_changes_nothing(conductor, monkeypatch):
    body, rng = conductor(box(2, 5)), np.random.default_rng(0)
    rough, points = rng.normal(size=(36, 2)), rng.random((20, 2))
    expected = between(body, rough, points)
    monkeypatch.setattr(smooth, "_KEPT", 50)
    np.testing.assert_array_equal(between(body, rough, points), expected)


def test_the_cubics_disagree_by_about_their_error(conductor):
    body, points = conductor(box(2, 10)), np.random.default_rng(0).random((200, 2))
    wave, place = np.array([5.0, 3.0]), body.locator.locate(points)
    at_nodes = np.column_stack([np.sin(body.mesh.nodes @ wave), cubics(body.mesh.nodes)[:, 0, 0]])
    fields = SmoothFields(body, at_nodes.__getitem__)
    error = np.linalg.norm(fields.evaluate(place)[:, 0, 0, 0] - np.sin(points @ wave))
    of_wave, of_cubic = np.linalg.norm(fields.disagreement(place)[:, :, 0], axis=(0, 1))
    assert 0.5 < of_wave / error < 4 and of_cubic < 0.01 * of_wave
