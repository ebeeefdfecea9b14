"""Against the dense covariance."""

import numpy as np
import pytest
from scipy.linalg import fractional_matrix_power

from srcid.model.low_rank import LowRank, fewer_rows

READINGS = 7


@pytest.fixture(params=["none", "few", "repeated", "more than the readings"])
def rows(request):
    every = np.random.default_rng(0).normal(size=(12, READINGS))
    return every[{"none": [], "few": [0, 1, 2], "repeated": [0, 1, 0]}.get(request.param, ...)]


@pytest.mark.parametrize("exponent", [-1, -0.5, 0.5, 1])
def test_a_power(rows, exponent):
    dense = fractional_matrix_power(np.eye(READINGS) + rows.T @ rows / 0.3, exponent)
    values, errors = np.random.default_rng(1).normal(size=(2, 3, READINGS)), LowRank.of_rows(rows)
    np.testing.assert_allclose(errors.power(values, 0.3, exponent), values @ dense, atol=1e-10)


def test_fewer_rows_keep_the_covariance(rows):
    many = np.tile(rows, (4, 1))  # with a low rank, rounding leaves negative eigenvalues
    fewer = fewer_rows(many)
    assert len(fewer) <= READINGS
    np.testing.assert_allclose(fewer.T @ fewer, many.T @ many, atol=1e-10)
