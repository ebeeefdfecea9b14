import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import srcid
from srcid.inverse.api import unwrapped


def with_spectrum(rows, columns, values):
    """A matrix with these singular values, its right singular vectors, and positions."""
    generator = np.random.default_rng(0)
    U, V = (np.linalg.qr(generator.normal(size=(n, len(values))))[0] for n in (rows, columns))
    return U * values @ V.T, V, generator.uniform(size=(columns, 2))


@given(rows=st.integers(8, 90), columns=st.integers(8, 90), unit=st.sampled_from([1e-30, 1, 1e30]))
def test_singular_values_far_below_the_largest_still_count(rows, columns, unit):
    values = unit * np.geomspace(1, 1e-11, 7)
    matrix, V, centres = with_spectrum(rows, columns, values)
    operator = srcid.Operator(matrix, centres)
    assert operator.rank == 7
    np.testing.assert_allclose(operator.singular_values[:7], values, rtol=1e-4)
    np.testing.assert_allclose(operator.weights, np.linalg.norm(V, axis=1), atol=1e-4)
    np.testing.assert_allclose(operator.project(np.eye(columns)), V @ V.T, atol=1e-4)


def test_the_cut_lies_above_the_errors_of_single_precision():
    matrix, V, centres = with_spectrum(30, 50, [1, 0.1, 1e-3])
    operator = srcid.Operator(matrix.astype(np.float32), centres)
    assert operator.rank == 3
    np.testing.assert_allclose(operator.weights, np.linalg.norm(V, axis=1), atol=1e-4)


def test_a_wide_gap_above_the_cut_is_reported_with_a_tolerance_that_mends_it():
    matrix, _, centres = with_spectrum(30, 50, [1, 0.1, 1e-3, 1e-9, 1e-10])
    with pytest.warns(UserWarning, match=r"after number 3.*rank_tolerance to 1e-06"):
        srcid.Operator(matrix, centres)
    mended = srcid.Operator(matrix, centres, rank_tolerance=1e-6)
    assert (mended.rank, unwrapped(mended)[0].warnings(solved=False)) == (3, [])


@pytest.mark.parametrize("method", ["tikhonov", "I", "II", "III", "sloreta"])
@pytest.mark.parametrize("size", [0, 1e-17])
def test_an_invisible_cell_is_reported_and_set_to_zero(method, size):
    matrix, _, centres = with_spectrum(10, 20, np.geomspace(1, 1e-11, 10))
    matrix[:, 4] = size * np.arange(10)
    with pytest.warns(UserWarning, match=r"1 source cell\(s\) are invisible"):
        operator = srcid.Operator(matrix, centres)
    f = srcid.invert(operator, matrix[:, 7], method, 1e-20).f
    assert np.isfinite(f).all()
    assert operator.weights[4] == f[4] == 0


def test_the_callers_arrays_are_neither_changed_nor_shared():
    matrix, _, centres = with_spectrum(5, 8, [1, 0.5])
    given = matrix, centres, np.ones(8)
    copies = [array.copy() for array in given]
    operator = srcid.Operator(*given)
    for array, copy in zip(given, copies, strict=True):
        np.testing.assert_array_equal(array, copy)
        array[:] = 7
    for kept, copy in zip((operator.K, operator.centres, operator.volumes), copies, strict=True):
        np.testing.assert_array_equal(kept, copy)
