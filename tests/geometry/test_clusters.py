import numpy as np
import pytest

from srcid.geometry.clusters import by_weight, clusters
from srcid.geometry.curve import equal_parts


def test_draws_follow_the_weights_and_are_the_same_each_time():
    weights = np.repeat([0.0, 1, 3], 2000)
    drawn = by_weight(weights, 400)
    assert len(set(drawn)) == 400
    assert np.bincount(drawn // 2000) == pytest.approx([0, 100, 300], rel=0.2)
    assert np.array_equal(drawn, by_weight(weights, 400))


def test_a_heavy_point_is_drawn_once():
    assert by_weight(np.array([0, 1e9, 1, 0]), 5).tolist() == [1]


@pytest.mark.parametrize("dim", [2, 3])
def test_clusters_are_compact_and_of_like_size(dim):
    points = np.random.default_rng(0).random((8000, dim))
    cluster = clusters(points, 64)
    sizes = np.bincount(cluster)
    assert len(sizes) == 64
    assert 125 / 4 < sizes.min() <= sizes.max() < 125 * 2.5
    variance = np.mean([points[cluster == each].var(axis=0) for each in range(64)])
    assert variance < 1.3 * 64 ** (-2 / dim) / 12  # that of equal squares or cubes


def test_clusters_crowd_where_the_weight_is():
    points = np.random.default_rng(0).random((20_000, 2))
    left = points[:, 0] < 0.5
    cluster = clusters(points, 100, np.where(left, 9.0, 1.0))
    on_left = np.bincount(cluster, left) > np.bincount(cluster) / 2
    assert 75 <= on_left.sum() <= 90  # from the weights' share, k-means tends to their roots'


def test_few_or_repeated_points_leave_no_gap_in_the_numbers():
    corners = np.eye(3)
    assert clusters(corners, 5).tolist() == [0, 1, 2]
    cluster = clusters(np.tile(corners, (50, 1)), 20).reshape(50, 3)
    assert sorted(cluster[0]) == [0, 1, 2]
    assert (cluster == cluster[0]).all()


@pytest.mark.parametrize("dim", [2, 3])
def test_the_parts_of_a_cube_for_ranks_are_its_corners(dim):
    points = np.random.default_rng(0).permutation(np.indices([6] * dim).reshape(dim, -1).T)
    part = equal_parts(1e6 + points, 2**dim)
    assert all(np.ptp(points[part == k], axis=0).max() == 2 for k in range(2**dim))
    assert np.ptp(np.bincount(equal_parts(points, 7))) == 1
