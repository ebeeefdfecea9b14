"""Sigma fitted with the sources, on data from a body whose sigma srcid is not told."""

import numpy as np
import pandas as pd
import pytest

import srcid
from benchmarks import square_models as square
from benchmarks.studies import write_sensors
from benchmarks.trials import draw_in_square, fitted, measured, scores
from srcid.geometry.grid import cut_box
from srcid.store.calibration import load_calibration


def calibration_of(results):
    return load_calibration(next(results.folder.glob("calibrations/*.h5")))


@pytest.fixture
def case(tmp_path):
    angles = np.arange(32) * np.pi / 16
    return {
        "domain": {"disc": [0.7, 0.85, 1], "edge": 0.08},
        "pde": {"sigma": {1: 1, 2: 0.05, 3: 1}},
        "true_pde": {"sigma": {2: 0.025}},
        "observe": {
            "sensors": write_sensors(tmp_path / "s.csv", np.c_[np.cos(angles), np.sin(angles)])
        },
        "grid": {"tags": [1]},
        "truth": [{"point": [0.5, 0.2]}, {"point": [-0.3, -0.45], "value": -1}],
        "noise": {"level": 0.002, "draws": 4},
        "methods": ["I", "points"],
    }


def test_a_layers_sigma_is_found_and_the_maps_use_it(case):
    stated = {"uncertainty": {"sigma": {2: 2}, "calibrate": True, "infer": False}}
    results = srcid.run_case(case | stated)
    found = calibration_of(results)
    cell = found.factor.argmax()
    assert found.settled and found.factor[cell] < 1.2
    assert abs(np.log(found.sigma[cell] / 0.025)) < 3 * np.log(found.factor[cell])
    assert (found.sigma[found.given == 1] == 1).all()
    fits = pd.DataFrame(results.sources).query("method == 'points'").sort_values("strength")
    errors = fits[["x", "y"]].to_numpy() - np.repeat([[-0.3, -0.45], [0.5, 0.2]], 4, axis=0)
    assert (np.abs(errors) < 3 * fits[["sd_x", "sd_y"]].to_numpy()).all()
    assert fits[["sd_x", "sd_y"]].max(axis=None) < 0.02
    fitted_sigma = {"sigma": {1: 1, 2: found.sigma[cell], 3: 1}}
    told = srcid.run_case(case | {"pde": fitted_sigma, "uncertainty": "none"})
    ours, theirs = (each.operator(each.summary[0]).K for each in (results, told))
    assert ours == pytest.approx(theirs, abs=1e-8 * np.abs(theirs).max())


@pytest.mark.long
def test_repeated_frames_do_not_average_out_the_sensors_errors(case):
    case |= {"methods": [{"points": {"count": 2}}], "resolution": False}
    case |= {"uncertainty": {"sigma": {2: 2}, "sensors": 0.01, "calibrate": True, "infer": False}}
    runs = [srcid.run_case(case | {"noise": {"level": 0.002, "draws": n}}) for n in (1, 9)]
    once, repeated = (np.log(calibration_of(each).factor.max()) for each in runs)
    assert 0.7 * once < repeated < 0.9 * np.log(2)


@pytest.mark.long
def test_a_field_is_found_where_one_frame_could_not_find_it(tmp_path):
    generator, mesh = np.random.default_rng(0), cut_box([1, 1], [48, 48])[0].mesh()
    sigma = square.random_field(generator, mesh, 0.6)
    truths = [draw_in_square(generator, 2) for _ in range(8)]
    clean = np.array([square.readings_in(mesh, sigma, *truth) for truth in truths])
    case = {"pde": {"epsilon": 1}, "grid": {"source": 8, "state": 24}}
    case |= measured(tmp_path, square.SENSORS, clean, 0.005)
    case |= {"methods": [{"points": {"count": 2}}]}
    places = [at for at, _ in truths]
    blind = scores(fitted(case | {"uncertainty": "none"})[0], places)["median error"]
    found, results = fitted(case)
    error, held, _ = scores(found, places).values()
    assert error < blind / 3 and held >= 80
    coarse = cut_box([1, 1], [24, 24])[0].mesh()
    truth = square.random_field(np.random.default_rng(0), coarse, 0.6)
    assert np.corrcoef(np.log(truth), np.log(calibration_of(results).sigma))[0, 1] > 0.8


@pytest.mark.long
def test_the_bars_hold_beside_a_sharp_core_that_calibration_can_only_blur(tmp_path):
    """The readings are the series for a core of radius 0.4 that conducts three times as well."""
    generator, angles = np.random.default_rng(14), np.arange(30) * np.pi / 15
    order, truths, clean = np.arange(1, 200)[:, None, None], [], []
    for _ in range(24):
        turns = generator.uniform(0, 2 * np.pi) + np.array([0, generator.uniform(1.5, 3)])
        radii = generator.uniform(0.5, 0.8, 2)
        sizes = (radii**order - (0.4**2 / radii) ** order / 2) / (1 + 0.4 ** (2 * order) / 2)
        waves = np.cos(order * (angles[:, None] - turns))
        clean.append((sizes * waves / order).sum(axis=0) @ [1, -1] / np.pi)
        truths.append(radii[:, None] * np.c_[np.cos(turns), np.sin(turns)])
    sensors = np.c_[np.cos(angles), np.sin(angles)]
    case = {
        "domain": {"disc": 1, "edge": 0.05},
        **measured(tmp_path, sensors, np.array(clean), 0.006),
    }
    found, results = fitted(case)
    error, held, counted = scores(found, truths).values()
    assert calibration_of(results) and error < 0.015 and held >= 80 and counted >= 90


def test_a_body_that_changes_between_frames_is_not_calibrated(tmp_path):
    generator, mesh = np.random.default_rng(1), cut_box([1, 1], [48, 48])[0].mesh()
    truths = [draw_in_square(generator, 1) for _ in range(10)]
    clean = [
        square.readings_in(mesh, square.random_field(generator, mesh, 0.2), *t) for t in truths
    ]
    case = {"pde": {"epsilon": 1}, **measured(tmp_path, square.SENSORS, np.array(clean), 0.01)}
    found, results = fitted(case)
    assert calibration_of(results) is None
    _, held, counted = scores(found, [at for at, _ in truths]).values()
    assert held >= 80 and counted >= 90
    sizes = pd.read_csv(results.folder / "model_errors.csv").set_index("term")["size"]
    assert 0.1 < np.linalg.norm(sizes[["sigma", "sigma_smooth"]]) < 0.4


def test_noise_alone_calibrates_nothing(tmp_path):
    case = measured(tmp_path, square.SENSORS, np.tile([1e-9, 0], (1, 32)), 1e6)
    with pytest.raises(srcid.InputError, match="no frame holds a source"):
        srcid.run_case(case | {"uncertainty": {"sigma": 2, "calibrate": True}})
