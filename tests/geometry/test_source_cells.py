import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from srcid.geometry.cells import scattered_cells
from srcid.geometry.grid import cut_box
from srcid.geometry.grouping import allowed_cells, group_cells, source_cells
from srcid.geometry.search import Locator
from srcid.geometry.truth import Random, draw_points
from srcid.pde.space import Space

both_dimensions = pytest.mark.parametrize("dim", [2, 3])


def regular_cells(dim):
    mesh = cut_box([1] * dim, [10] * dim)[0].mesh()
    group = group_cells(mesh, np.arange(len(mesh.cells)), [5] * dim)
    loads = Space(mesh, 1).cell_loads(group)
    return mesh, source_cells(mesh, group, loads), loads


@both_dimensions
def test_source_cells_on_a_grid(dim):
    mesh, cells, loads = regular_cells(dim)
    centres = (np.array(list(np.ndindex(*[5] * dim)))[:, ::-1] + 0.5) / 5
    np.testing.assert_allclose(cells.centres, centres)
    np.testing.assert_allclose(cells.volumes, 0.2**dim)
    np.testing.assert_allclose(loads.sum(axis=0), 1)
    np.testing.assert_allclose(loads.T @ mesh.nodes, centres)
    touching = np.isclose(cdist(centres, centres, "chebyshev"), 0.2)
    np.testing.assert_array_equal(cells.neighbours.toarray(), touching)
    np.testing.assert_array_equal(cells.on_boundary, np.abs(centres - 0.5).max(axis=1) > 0.3)


@both_dimensions
def test_bare_positions_on_a_grid_get_its_neighbours_and_its_rim(dim):
    cells = regular_cells(dim)[1]
    bare = scattered_cells(cells.centres, cells.volumes)
    np.testing.assert_array_equal(bare.neighbours.toarray(), cells.neighbours.toarray())
    np.testing.assert_array_equal(bare.on_boundary, cells.on_boundary)


@both_dimensions
def test_the_inside_of_a_random_cloud_is_not_taken_for_its_rim(dim):
    points = np.random.default_rng(0).uniform(-1, 1, (2000, dim))
    rim, reach = scattered_cells(points, np.ones(2000)).on_boundary, np.abs(points).max(axis=1)
    assert rim[reach < 0.7].mean() < 0.02
    assert rim[reach > 0.995].mean() > 0.8


@pytest.mark.parametrize("size", [[1, 1], [20, 1], [1, 2, 3], [1, 1, 0.001]])
def test_the_default_grid_has_a_few_thousand_cells(size):
    counts = [120, 120] if len(size) == 2 else [20] * 3 if size[2] > 1 else [100, 100, 1]
    mesh = cut_box(size, counts)[0].mesh()
    assert 2000 < group_cells(mesh, np.arange(len(mesh.cells)), None).max() < 4000


@both_dimensions
@pytest.mark.parametrize("depth", [0.04, 0.21])
def test_min_depth_is_the_distance_from_the_boundary(dim, depth):
    mesh = cut_box([1] * dim, [7] * dim)[0].mesh()
    deep = np.flatnonzero(0.5 - np.abs(mesh.centroids - 0.5).max(axis=1) >= depth)
    np.testing.assert_array_equal(allowed_cells(Locator(mesh), None, depth), deep)


def test_random_sources_keep_to_their_region_box_distance_and_values():
    region = Locator(cut_box([1, 1], [2, 2], [[[0.5, 0.5], [1, 1]]])[0].mesh())
    random = Random(count=3, within=[[0.1, 0.1], [0.9, 0.9]], apart=0.3, value=[0.5, 1.5])
    draws = [draw_points(random, region, 0, draw) for draw in range(50)]
    points = np.array([[shape.point for shape in shapes] for shapes in draws])
    assert min(pdist(each).min() for each in points) > 0.3
    assert 0.35 < np.abs(points - 0.5).max() <= 0.4
    assert points.min(axis=2).max() <= 0.5
    assert all(0.5 <= shape.value <= 1.5 for shapes in draws for shape in shapes)
    assert len(np.unique(points)) == points.size
    assert draw_points(random, region, 0, 7) == draws[7] != draw_points(random, region, 1, 7)
