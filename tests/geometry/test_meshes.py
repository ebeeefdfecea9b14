"""Built-in grids, refinement, and where points lie."""

import numpy as np
import pytest
from elements import pde_module
from hypothesis import given
from hypothesis import strategies as st

from srcid.errors import InputError
from srcid.geometry import search
from srcid.geometry.coefficients import coefficients_on
from srcid.geometry.equation import Pde
from srcid.geometry.grid import cut_box
from srcid.geometry.mesh import Mesh, centroids, measures
from srcid.geometry.observation import observe_boundary
from srcid.geometry.refine import refine
from srcid.geometry.search import Locator
from srcid.pde.space import Space

both_dimensions = pytest.mark.parametrize("dim", [2, 3])


def surface(mesh):
    return measures(mesh.nodes[mesh.boundary[0]]).sum()


def test_rectangles_are_cut_from_lower_left_to_upper_right():
    mesh = cut_box([2, 1], [1, 1])[0].mesh()
    triangles = {frozenset(map(tuple, corners)) for corners in mesh.nodes[mesh.cells].tolist()}
    assert triangles == {frozenset({(0, 0), (2, 1), third}) for third in [(2, 0), (0, 1)]}


@both_dimensions
def test_a_box_less_a_corner_keeps_its_region_on_any_grid(dim):
    grid, notes = cut_box([1] * dim, [4] * dim, [[[0.5] * dim, [2] * dim]])
    assert notes == []
    for mesh in (grid.mesh(), grid.refined([8, 12, 4][:dim]).mesh(), grid.coarsest().mesh()):
        assert mesh.volumes.sum() == pytest.approx(1 - 0.5**dim)
        assert surface(mesh) == pytest.approx(2 * dim)  # so the cells conform
        assert set(mesh.cells.ravel()) == set(range(len(mesh.nodes)))


def test_a_removed_box_moves_to_the_state_grid_and_stays_there_on_a_finer_one():
    grid, (note,) = cut_box([1, 1], [4, 4], [[[0.6, 0.4], [1, 1]]])
    assert "[[0.5, 0.5], [1.0, 1.0]]" in note
    assert grid.refined([20, 20]).mesh().volumes.sum() == pytest.approx(0.75)


@both_dimensions
def test_refinement_conforms_and_hands_down_tags_and_arrays(ball_mesh, dim):
    ball = ball_mesh(2, dim, whole=False)
    numbers = np.arange(len(ball.cells))
    mesh = Mesh(ball.nodes, ball.cells, ball.regions, ball.surfaces, {"parent": numbers})
    fine = refine(mesh)
    parents = Locator(mesh).holding(fine.centroids)
    np.testing.assert_array_equal(fine.cell_arrays["parent"], parents)
    np.testing.assert_allclose(fine.volumes, mesh.volumes[parents] / 2**dim)
    assert surface(fine) == pytest.approx(surface(mesh))
    assert set(fine.region("core")) == set(np.flatnonzero(np.isin(parents, mesh.region("core"))))
    rim = fine.boundary[0][fine.boundary_part("rim")]
    assert len(rim) == 2 ** (dim - 1) * len(mesh.surfaces["rim"])
    assert centroids(fine.nodes, rim).min() > 0


@both_dimensions
@pytest.mark.parametrize("balls", [10**6, 7], ids=["plain", "bundled"])
@given(seed=st.integers(0, 1000), unit=st.sampled_from([1e-9, 1, 1e6]))
def test_points_are_placed_in_their_cell_or_at_the_nearest_point(dim, balls, seed, unit):
    box = cut_box([1] * dim, [5] * dim)[0].mesh()
    mesh = Mesh(unit * box.nodes**3, box.cells)  # cells of very different size and shape
    points = unit * np.random.default_rng(seed).uniform(-0.5, 1.5, (40, dim))
    points = np.vstack([points, mesh.nodes[seed % 7 :: 7]])
    locator, nearest = Locator(mesh), points.clip(0, unit)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(search, "MOST_BALLS", balls)
        cells, place = locator.holding(points), locator.locate(points)
    np.testing.assert_array_equal(cells >= 0, (points == nearest).all(axis=1))
    assert place.weights.min() > -1e-9
    np.testing.assert_allclose(place.points, nearest, atol=1e-9 * unit)
    rebuilt = Space(mesh, 1).point_loads(place).T @ mesh.nodes
    np.testing.assert_allclose(rebuilt, nearest, atol=1e-9 * unit)


@both_dimensions
def test_the_observed_facets_carry_the_l2_norm(dim):
    mesh = cut_box([2, 1, 1][:dim], [4] * dim)[0].mesh()
    bottom = observe_boundary(mesh, [[[0] * dim, [2, 0, 1][:dim]]])
    assert len(bottom.points) == 5 ** (dim - 1)
    x = bottom.points[:, 0]
    assert x @ pde_module("assemble").boundary_mass(bottom) @ x == pytest.approx(8 / 3)


@pytest.mark.parametrize(("stored", "typed"), [("\xe9", "e\u0301"), ("e\u0301", "\xe9")])
def test_an_accent_in_a_tag_matches_however_it_is_encoded(stored, typed):
    box = cut_box([1, 1], [1, 1])[0].mesh()
    tags = {stored: np.arange(2)}, {stored: box.boundary[0]}, {stored: np.array([4, 5])}
    mesh = Mesh(box.nodes, box.cells, *tags)
    found = coefficients_on(mesh, Pde(sigma={typed: 2}, epsilon=typed, robin={typed: 3}))
    assert [*found.sigma, *found.epsilon, *found.robin] == [2, 2, 4, 5, 3, 3, 3, 3]


def test_an_inner_interface_is_no_part_of_the_boundary():
    box = cut_box([1, 1], [1, 1])[0].mesh()
    with pytest.raises(InputError, match="inner interface"):
        Mesh(box.nodes, box.cells, surfaces={"cut": np.array([[0, 3]])}).boundary_part("cut")
