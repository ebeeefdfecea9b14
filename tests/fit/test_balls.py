"""`radii`, where Method I's peaks are not the balls."""

import numpy as np
import pytest

import srcid

PAIR = [(0.25, 0.25, 0.08), (0.75, 0.75, 0.08)]


def fitted(balls, level, value=1):
    """The last ball has this value, and the others 1."""
    truth = [{"ball": {"centre": [x, y], "radius": radius}} for x, y, radius in balls]
    truth[-1]["value"] = value
    case = {"pde": {"epsilon": 1}, "truth": truth, "noise": {"level": level}, "alpha": 1e-3}
    results = srcid.run_case(case | {"methods": ["I", {"radii": {"magnitude": 1}}]})
    return results.summary, [row for row in results.sources if row["method"] == "radii"]


@pytest.mark.parametrize("level", [None, 0.01])
@pytest.mark.parametrize("balls", [PAIR, [*PAIR, (0.25, 0.75, 0.06)]], ids=["two", "three"])
def test_balls_behind_one_merged_peak_are_all_found(balls, level):
    (peaks, fit), found = fitted(balls, level)
    assert peaks["found"] == 1 and fit["note"] is None
    rows = sorted([round(row[key], 2) for key in ("x", "y", "radius")] for row in found)
    np.testing.assert_allclose(rows, sorted(balls), atol=0.011)


@pytest.mark.parametrize("level", [None, 0.01])
def test_a_source_that_no_ball_can_be_is_called_out(level):
    (_, fit), (ball,) = fitted(PAIR, level, value=-0.6)
    assert "some may be false or missing" in fit["note"]
    assert ball["verdict"] == "misfit far above the noise; no second opinion"


def test_one_ball_without_noise_is_not_split_to_fit_the_meshs_error():
    (_, fit), found = fitted([(0.31, 0.62, 0.08)], None)
    assert len(found) == 1 and fit["note"] is None
