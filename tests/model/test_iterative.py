import numpy as np
import pytest
from scipy import sparse

from srcid.model.iterative import conjugate_gradients


@pytest.mark.parametrize(("dtype", "tolerance"), [(float, 1e-10), (np.float32, 1e-4)])
def test_each_column_reaches_the_tolerance_whatever_its_size(dtype, tolerance):
    matrix = sparse.diags_array([-1, 2.1, -1], offsets=[-1, 0, 1], shape=(200, 200)).tocsr()
    loads = np.random.default_rng(0).normal(size=(200, 4)) * [1, 1e-8, 1e8, 0]
    loads[:, 0] = np.sin(np.pi * np.arange(1, 201) / 201)  # an eigenvector: done in one step
    given = loads.astype(dtype)
    found = conjugate_gradients(matrix.astype(dtype), given, lambda same: same, tolerance)
    exact = np.linalg.solve(matrix.toarray(), loads)
    errors, sizes = np.linalg.norm([found - exact, exact], axis=1)
    assert (errors <= 41 * tolerance * sizes).all()  # the condition number
    assert found.dtype == dtype
    np.testing.assert_array_equal(given, loads.astype(dtype))


def test_it_takes_a_step_for_each_distinct_eigenvalue_that_the_preconditioner_leaves():
    diagonal, steps = np.geomspace(1, 1e6, 30)[:, None], []

    def precondition(residual):
        steps.append(None)
        return residual / diagonal * np.tile([1, 10, 100], 10)[:, None]

    matrix = sparse.diags_array(diagonal[:, 0]).tocsr()
    found = conjugate_gradients(matrix, np.ones((30, 1)), precondition, 1e-9)
    np.testing.assert_allclose(found, 1 / diagonal)
    assert len(steps) == 1 + 3
