"""Dipoles on a matrix: the block weights, the maps, the group lasso, and a given covariance."""

import numpy as np
import pandas as pd
import pytest
from disc import GRID, SENSORS, of_dipoles, of_monopoles, readings
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag, sqrtm

import srcid

MATRIX = of_dipoles(GRID)
VOLUMES = np.random.default_rng(0).uniform(0.5, 2, len(GRID))
ROOTS = np.sqrt(VOLUMES)[:, None]


@pytest.fixture(scope="module")
def operator():
    return srcid.Operator(MATRIX, GRID, VOLUMES)


def blocks_of(matrix):
    return [sqrtm(matrix[k : k + 2, k : k + 2]) for k in range(0, len(matrix), 2)]


@given(st.integers(0, len(GRID) - 1), st.floats(0, 2 * np.pi))
def test_a_cells_own_block_peaks_at_that_cell_for_any_moment(operator, cell, angle):
    data = MATRIX[:, cell] @ [np.cos(angle), np.sin(angle)]
    for method, alpha in (("I", 1e-20), ("sloreta", 1.0), ("I", "auto")):
        assert srcid.invert(operator, data, method, alpha).sources[0].position == tuple(GRID[cell])


@pytest.mark.parametrize("method", ["tikhonov", "I", "II", "III", "sloreta"])
def test_each_map_is_its_formula(operator, method):
    K, alpha = (MATRIX * ROOTS).reshape(32, -1), 0.05
    data = np.random.default_rng(1).standard_normal(32)

    def tikhonov(A):
        return A.T @ np.linalg.inv(A @ A.T + alpha * np.eye(32))

    weights = blocks_of(np.linalg.pinv(K, 1e-12) @ K)
    W = np.linalg.inv(block_diag(*weights))
    inverse = {
        "tikhonov": tikhonov(K),
        "I": W @ tikhonov(K),
        "II": tikhonov(K @ W),
        "III": W @ tikhonov(K @ W),
        "sloreta": np.linalg.solve(block_diag(*blocks_of(tikhonov(K) @ K)), tikhonov(K)),
    }
    result = srcid.invert(operator, data, method, alpha)
    np.testing.assert_allclose(operator.weights, weights, atol=1e-9)
    np.testing.assert_allclose(result.f * ROOTS, (inverse[method] @ data).reshape(-1, 2), atol=1e-6)
    assert result.sources[0].strength == pytest.approx(np.hypot(*result.sources[0].moment))


def test_the_group_lasso_meets_the_conditions_of_optimality(operator):
    data, alpha, rank = readings(GRID[[40, 170]], [[1, 0.5], [0, -1]]).sum(axis=0), 1e-3, 16
    result = srcid.invert(operator, data, "sparse", alpha, rank=rank)
    V, x = operator.V[:, :rank], result.f * ROOTS
    y = V.T @ np.linalg.pinv(operator.K, 1e-12) @ data
    W = np.array(blocks_of(V @ V.T))
    pull = np.linalg.solve(W, (V @ (y - V.T @ x.ravel())).reshape(-1, 2, 1))[:, :, 0] / alpha
    z, used = np.einsum("nij,nj->ni", W, x), x.any(axis=1)
    assert np.linalg.norm(pull, axis=1).max() < 1.01
    np.testing.assert_allclose(pull[used], z[used] / np.hypot(*z[used].T)[:, None], atol=0.02)
    assert {s.position for s in result.sources} == {*map(tuple, GRID[[40, 170]])}


def test_upper_bounds_the_length_of_the_moment(operator):
    data = readings(GRID[[110]], [[3, 4]])[0]
    f = srcid.invert(operator, data, "sparse", 1e-3, rank=10, upper=1.0).f
    assert np.linalg.norm(f, axis=1).max() == pytest.approx(1, abs=1e-5)
    assert VOLUMES @ f == pytest.approx([3, 4], rel=0.05)


def test_points_gives_the_moments_in_either_shape_of_matrix():
    moments = np.array([[2e-8, 1e-8], [0, -1e-8]])
    data = readings(GRID[[40, 170]], moments).sum(axis=0)
    for matrix in (MATRIX, MATRIX.reshape(32, -1)):
        found = srcid.invert(srcid.Operator(matrix, GRID), data, "points", noise=1e-11).sources
        assert [s.position for s in found] == [*map(tuple, GRID[[40, 170]])]
        np.testing.assert_allclose([s.moment for s in found], moments, atol=1e-12)


def test_a_clean_dipole_between_the_positions_is_still_one(operator):
    generator = np.random.default_rng(2)
    points = generator.uniform(-0.5, 0.5, (6, 2))
    data = readings(points, generator.standard_normal((6, 2)))
    found = srcid.invert(operator, data, "points", noise=1e-6).sources
    assert [len(each) for each in found] == [1] * 6
    assert np.abs([each[0].position for each in found] - points).max() < 0.1


def test_two_poles_are_called_a_dipole_only_if_the_data_cannot_tell():
    poles = srcid.Operator(of_monopoles(GRID), GRID)
    noise = 0.003 * np.random.default_rng(3).standard_normal(32)
    apart = of_monopoles(np.array([[-0.4, 0.1], [0.4, 0.3]])) @ [1, -1]
    for data, said in ((readings([[0.25, 0.1]], [[0.3, 0]])[0], True), (apart, False)):
        result = srcid.invert(poles, data + noise, "points", noise=0.003, count=2)
        assert any("are one dipole" in note for note in result.notes) == said


@pytest.mark.parametrize("method", ["I", "sloreta"])
def test_a_covariance_equals_whitening_by_hand_under_the_average_reference(method):
    generator, reference = np.random.default_rng(4), np.eye(32) - 1 / 32
    root = reference @ generator.standard_normal((32, 50)) * 0.01
    data = reference @ readings(GRID[[60]], [[1, 1]])[0] + root @ generator.standard_normal(50)
    variances, modes = np.linalg.eigh(root @ root.T)
    whitening = (modes[:, 1:] / np.sqrt(variances[1:])).T
    shifted = (MATRIX + generator.standard_normal(MATRIX.shape[1:])).reshape(32, -1)
    by_hand = srcid.Operator(whitening @ shifted, GRID)
    names, order = [f"E{k}" for k in range(32)], generator.permutation(32)
    covariance = pd.DataFrame(root @ root.T, names, names).iloc[order, order[::-1]]
    named = srcid.Operator(pd.DataFrame(shifted, names), GRID)
    result = srcid.invert(named, data, method, covariance=covariance)
    expected = srcid.invert(by_hand, whitening @ data, method, noise=1)
    np.testing.assert_allclose(result.f, expected.f, atol=1e-6 * np.abs(expected.f).max())


@pytest.mark.parametrize(("fault", "robust"), [(0.1, False), (3, True)])
def test_a_faulty_reading_is_named_under_correlated_noise(operator, fault, robust):
    generator = np.random.default_rng(5)
    covariance = 1e-4 * np.exp(-np.linalg.norm(SENSORS[:, None] - SENSORS, axis=2) / 0.5)
    data = generator.multivariate_normal(readings(GRID[[60]], [[1, 1]])[0], covariance)
    data[7] += fault
    result = srcid.invert(operator, data, "points", covariance=covariance, robust=robust)
    assert len(result.sources) == 1 and result.notes[0].endswith("reading 7")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"method": "points", "sign": "positive"}, "sign has no meaning for dipoles"),
        ({"method": "sparse", "total": 0}, "total has no meaning for dipoles"),
        ({"covariance": np.eye(31)}, r"covariance: it has the shape \(31, 31\)"),
        ({"covariance": -np.eye(32)}, "covariance: it has the negative eigenvalue"),
        ({"covariance": np.triu(np.ones((32, 32)))}, "covariance: it is not symmetric"),
        ({"covariance": np.eye(32), "noise": 1}, "both state the noise"),
    ],
)
def test_what_cannot_be_meant_is_refused(operator, keys, message):
    with pytest.raises(srcid.InputError, match=message):
        srcid.invert(operator, np.ones(32), **keys)


def test_a_matrix_that_is_not_quite_of_dipoles_is_refused():
    with pytest.raises(srcid.InputError, match="stands 2 times, as for dipoles"):
        srcid.Operator(MATRIX.reshape(32, -1), GRID.repeat(2, axis=0))
    with pytest.raises(srcid.InputError, match=r"give \(readings, positions, 2\)"):
        srcid.Operator(MATRIX[:, :, [0, 1, 1]], GRID)
