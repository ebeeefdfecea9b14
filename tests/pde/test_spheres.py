"""Layered balls, from the study's keys to the readings, against the exact series."""

import numpy as np
import pytest
from elements import linear_readings
from small_studies import run_study, write_rows

from config.tutorial.spheres import potentials, spread_sensors
from srcid.store.synthetic import load_clean

RADII, SIGMAS = [0.08, 0.086, 0.092], [0.33, 0.01, 0.33]
POLES = np.array([[0.03, 0.01, 0.04], [-0.02, -0.03, 0.035]])
SENSORS = spread_sensors(40, RADII[-1])


def error(readings, exact):
    return np.std(readings - exact) / np.std(exact)


def test_the_series_gives_the_closed_form_of_a_uniform_ball():
    def green(source):
        distance = np.linalg.norm(SENSORS - source, axis=1)
        logarithm = np.log(2 * 0.092**2 / (0.092**2 - SENSORS @ source + 0.092 * distance))
        return (2 / distance + logarithm / 0.092) / (4 * np.pi * 0.33)

    series = potentials(POLES, [1, -1], SENSORS, RADII, [0.33] * 3)
    assert series == pytest.approx(green(POLES[0]) - green(POLES[1]), abs=1e-10)


def test_a_pair_of_poles_in_three_spheres(tmp_path):
    rows = [[f"E{k}", *point] for k, point in enumerate(SENSORS.round(5).tolist())]
    write_rows(tmp_path / "sensors.csv", [["name", *"xyz"], *rows])
    case = {
        "domain": {"ball": RADII, "edge": 0.015},
        "pde": {"sigma": dict(zip("123", SIGMAS, strict=True))},
        "observe": {"sensors": "sensors.csv"},
        "truth": [{"point": POLES[0].tolist()}, {"point": POLES[1].tolist(), "value": -1}],
        "methods": "I",
    }
    for stage in ("forward", "synthesize"):
        folder, manifest = run_study(tmp_path, {"head": case}, stage)
    (variant,) = manifest.variants
    assert variant.notes == []

    exact = potentials(POLES, [1, -1], SENSORS, RADII, SIGMAS)
    coarse = error([1, -1] @ linear_readings(folder / variant.files["forward"], POLES), exact)
    fine = error(load_clean(folder / variant.files["synthetic"], 0, 1)[0][0], exact)
    assert fine < coarse / 2.5 < 0.02 / 2.5
