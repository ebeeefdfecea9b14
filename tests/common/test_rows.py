"""Arrays on the disk, against the same arrays in memory."""

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from srcid.common import rows
from srcid.common.sums import summed
from srcid.store.hdf5 import get_rows, put

VALUES = np.random.default_rng(0).normal(size=(57, 7))


@pytest.fixture(scope="module")
def on_disk(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scratch")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rows, "HELD_UP_TO", 100)
        patch.setattr(rows, "_AT_ONCE", 500)
        found = rows.side_by_side(np.split(VALUES, [3, 4], axis=1), VALUES.shape, folder)
        assert isinstance(found, rows.DiskRows) and not list(folder.iterdir())
        yield found


@given(seed=st.integers(0, 1000), shape=st.lists(st.integers(0, 9), min_size=1, max_size=3))
def test_any_rows_come_back_in_the_order_asked(on_disk, seed, shape):
    asked = np.random.default_rng(seed).integers(len(VALUES), size=shape)
    np.testing.assert_array_equal(on_disk[asked], VALUES[asked], strict=True)
    np.testing.assert_array_equal(on_disk[seed % 50 :: 3], VALUES[seed % 50 :: 3])


@pytest.mark.parametrize("density", [0, 0.05, 1])
def test_a_product(on_disk, density):
    matrix = sparse.random_array((4, len(VALUES)), density=density, rng=0).tocsr()
    np.testing.assert_allclose(rows.times(matrix, on_disk), matrix @ VALUES, atol=1e-13)


def test_a_large_array_is_a_plain_dataset_that_outlasts_its_file(on_disk, tmp_path):
    path = tmp_path / "file.h5"
    with h5py.File(path, "w") as file:
        put(file, small=VALUES[:1], copied=on_disk)
        file["single"] = single = VALUES.astype(np.float32)  # with no checksum, as it once was
    with h5py.File(path) as file:
        np.testing.assert_array_equal(file["copied"], VALUES)
        small, *large = (get_rows(file[name]) for name in ("small", "copied", "single"))
    path.unlink()
    np.testing.assert_array_equal(small, VALUES[:1])
    for found, expected in zip(large, (VALUES, single), strict=True):
        assert isinstance(found, rows.DiskRows)
        np.testing.assert_array_equal(found[:], expected, strict=True)


@given(densities=st.lists(st.floats(0, 1), max_size=12))
def test_a_sum_of_sparse_matrices(densities):
    terms = [sparse.random_array((5, 6), density=d, rng=k).tocsr() for k, d in enumerate(densities)]
    expected = sum((term.toarray() for term in terms), np.zeros((5, 6)))
    np.testing.assert_allclose(summed(terms, (5, 6)).toarray(), expected, atol=1e-14)
