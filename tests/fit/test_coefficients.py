"""Fits and their error bars under tensors, formulas and Dirichlet parts."""

import numpy as np
import pytest

import srcid
from srcid.inverse.chi_square import ellipse_95

SENSORS = {"observe": {"sensors": {"count": 48}}, "methods": "points"}


def distances_in_bars(results, truth):
    """The squared ones, of each source found from the nearest true place."""
    for row in results.sources:
        error = min(np.subtract(truth, [row["x"], row["y"]]), key=np.linalg.norm)
        covariance = [[row["sd_x"] ** 2, row["cov_xy"]], [row["cov_xy"], row["sd_y"] ** 2]]
        yield error @ np.linalg.solve(covariance, error)


def test_a_fit_is_not_drawn_onto_a_dirichlet_part():
    """There, one source of any strength would excuse the misfit of these two."""
    hole, truth = [[0.4, 0.4], [0.6, 0.4], [0.6, 0.6], [0.4, 0.6]], [[0.571, 0.252], [0.231, 0.379]]
    case = {"domain": {"polygon": [[0, 0], [1, 0], [1, 1], [0, 1]], "holes": [hole], "edge": 0.03}}
    case |= {"pde": {"dirichlet": "hole1"}, "truth": [{"point": point} for point in truth]}
    results = srcid.run_case({**case, **SENSORS, "noise": {"level": 0.001, "draws": 2}})
    assert [(row["missed"], row["spurious"]) for row in results.summary] == [(0, 0)] * 2
    assert max(distances_in_bars(results, truth)) < 2 * ellipse_95(2)


@pytest.mark.parametrize("moment", [None, [1, -2]])
@pytest.mark.parametrize("sigma", [[[4, 1.5], [1.5, 1]], {"formula": "exp(sin(4*x) * cos(3*y))"}])
def test_the_bars_hold_where_the_mesh_limits_the_fit(sigma, moment):
    case = {"pde": {"sigma": sigma, "epsilon": 1}, "grid": {"source": 12, "state": 24, "data": 96}}
    case |= {"truth": {"point": [0.37, 0.61], "moment": moment}, "noise": {"level": 1e-4}}
    results = srcid.run_case({**case, **SENSORS, "source": "dipole" if moment else "monopole"})
    (distance,) = distances_in_bars(results, [[0.37, 0.61]])
    assert distance < ellipse_95(2) and results.summary[0]["position_error"] < 1e-3


def test_calibration_finds_the_factor_on_a_tensor():
    tensor = np.array([[2, 0.6], [0.6, 1]])
    case = {"domain": {"disc": [0.7, 1], "edge": 0.1}, "truth": {"random": {"count": 1}}}
    case |= {
        "pde": {"sigma": {1: tensor, 2: 1}, "robin": 1},
        "true_pde": {"sigma": {1: 1.6 * tensor}},
    }
    case |= {
        "uncertainty": {"sigma": {1: 2}, "calibrate": True},
        "noise": {"level": 0.002, "draws": 3},
    }
    results = srcid.run_case({**case, **SENSORS})
    sigma = float((results.folder / "calibration.csv").read_text().splitlines()[1].split(",")[2])
    assert sigma == pytest.approx(1.6 * np.linalg.det(tensor) ** 0.5, 0.03)
