"""The default grids of a built-in box."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from srcid.study.boxes import box_grids, default_source
from srcid.study.case import Case


def grids_of(size, **grid):
    case = {"domain": {"size": size}, "grid": grid, "truth": [{"point": [0.1] * len(size)}]}
    return box_grids(Case.model_validate(case))


@pytest.mark.parametrize(
    ("size", "source"),
    [
        ([1, 1], [16, 16]),
        ([1, 1, 1], [8, 8, 8]),
        ([0.6, 0.3], [16, 16]),
        ([1, 0.2], [64, 16]),
        ([100, 1], [256, 4]),
        ([1, 100], [4, 256]),
        ([100, 1, 1], [128, 2, 2]),
        ([100, 100, 1], [16, 16, 2]),
    ],
)
def test_the_default_grid_follows_the_shape(size, source):
    assert grids_of(size)[1:] == (source, [2 * n for n in source], [4 * n for n in source])


def test_a_given_grid_is_kept_and_the_default_divides_it():
    assert grids_of([100, 1], source=16)[1:] == ([16, 16], [32, 32], [64, 64])
    assert grids_of([100, 1], state=[600, 6]).source == [200, 3]
    assert grids_of([1, 1], state=60).source == [15, 15]


@given(st.lists(st.floats(-6, 6), min_size=2, max_size=3))
def test_any_shape_gets_few_cells_and_none_longer_than_equal_counts_give(powers):
    size = 10 ** np.array(powers)
    counts = np.array(default_source(size.tolist()))
    assert counts.min() >= 2 and counts.prod() <= 1024
    assert np.ptp(np.log(size / counts)) <= np.ptp(np.log(size)) + 1e-9
