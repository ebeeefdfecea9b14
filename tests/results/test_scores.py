from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from srcid.inverse.solution import Sources
from srcid.results.scores import position_errors


@given(count=st.integers(0, 6), dim=st.sampled_from([2, 3]), seed=st.integers(0, 1000))
def test_position_error_is_the_largest_distance_in_the_best_match(count, dim, seed):
    generator = np.random.default_rng(seed)
    listed = generator.integers(max(count - 1, 0), count + 3, 5)
    rows, truth = np.arange(5).repeat(listed), generator.uniform(size=(5, count, dim))
    positions = generator.uniform(size=(len(rows), dim))
    sources = Sources(rows, positions, np.ones(len(rows)), np.zeros(len(rows), bool))
    for row, error in enumerate(position_errors(sources, truth)):
        matches = permutations(positions[rows == row][:count], count)
        worst = [
            max(map(np.linalg.norm, map(np.subtract, m, truth[row])), default=0) for m in matches
        ]
        assert error == pytest.approx(min(worst, default=np.inf))
