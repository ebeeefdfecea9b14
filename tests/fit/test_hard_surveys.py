"""Surveys that invite a wrong answer with small bars. The readings are exact ones, plus noise."""

import numpy as np
import pandas as pd
import pytest

import srcid

ORIGIN = np.array([512300, 6612400, 140])


@pytest.fixture(scope="module")
def faults(shared_data):
    if not (folder := shared_data.parent / "faults").is_dir():
        pytest.skip("the faulty inputs are not in ../shared/faults")
    return folder


def fit(mesh, sensors, data, **keys):
    files = {"domain": {"mesh": mesh}, "observe": {"sensors": sensors}, "data": data}
    results = srcid.run_case({**files, "methods": ["points"], "resolution": False, **keys})
    return pd.DataFrame(results.sources), pd.DataFrame(results.summary).set_index("frame").note


def in_the_disc(faults, sensors, data, noise=0.005, **pde):
    files = (faults / "disc" / name for name in ("disc.msh", sensors, data))
    pde = {"sigma": {"core": 0.3, "shell": 0.1}, **(pde or {"robin": 0.002})}
    return fit(*files, pde=pde, grid={"source": 20}, noise={"sd": noise})


def in_the_field(faults, tmp_path, sensors, data, frames, **keys):
    folder, readings = faults / "field", pd.read_csv(faults / "field" / data)
    readings[readings.frame.str.match(frames)].to_csv(tmp_path / data, index=False)
    keys |= {"pde": {"sigma": 0.01, "robin": {"far": 2e-5}}, "grid": {"tags": ["core"]}}
    files = folder / "ground.msh", folder / sensors, tmp_path / data
    return fit(*files, noise={"sd": 0.005}, **keys)


def deviations(sources, truth):
    axes = list("xyz"[: np.shape(truth)[-1]])
    return np.abs(sources[axes].to_numpy() - truth) / sources[[f"sd_{a}" for a in axes]].to_numpy()


def test_five_readings_are_too_few_to_tell(faults):
    (note,) = in_the_disc(faults, "five_sensors.csv", "five_readings.csv", noise=None)[1]
    assert "too few readings" in note and "only noise" not in note


@pytest.mark.parametrize("value", [0.7, 3.1])
def test_one_faulty_sensor_is_named_even_if_its_value_is_no_loggers_code(faults, tmp_path, value):
    readings = pd.read_csv(faults / "disc/outlier_readings.csv").assign(E5=value)
    readings.to_csv(tmp_path / "data.csv", index=False)
    sources, (note,) = in_the_disc(faults, "sensors.csv", tmp_path / "data.csv")
    assert note.endswith(": E5") and len(sources) == 1
    assert deviations(sources, [-50, 40]).max() < 3


def test_a_tiny_epsilon_does_no_harm(faults):
    sources, notes = in_the_disc(faults, "sensors.csv", "small_epsilon_readings.csv", epsilon=1e-10)
    assert deviations(sources, [[-50, 40], [60, -20]]).max() < 3 and notes.isna().all()


@pytest.mark.long
def test_a_graded_ground_splits_no_source(faults, tmp_path):
    sources, notes = in_the_field(faults, tmp_path, "sensors.csv", "single.csv", "s_")
    assert list(sources.frame) == list(notes.index) and len(sources) == 12
    truth = ORIGIN + np.array([name.split("_")[1:] for name in sources.frame], float)
    assert np.mean(deviations(sources, truth) < 3) > 0.94


@pytest.mark.long
def test_an_unknown_cover_is_within_the_bars(faults, tmp_path):
    files = "sensors.csv", "readings.csv", "layer_(cond|res)2"
    sources, _ = in_the_field(faults, tmp_path, *files, uncertainty={"sigma": 2})
    assert len(sources) == 2 and deviations(sources, ORIGIN + np.array([8, -5, -15])).max() < 2
    assert sources.sd_z.max() < 5


def test_a_line_fixes_the_distance_from_it_only(faults, tmp_path):
    sources, notes = in_the_field(faults, tmp_path, "line_sensors.csv", "line_readings.csv", "")
    truth = ORIGIN + np.array([[8, 0, -15], [8, 15, -8], [-5, 20, -20]])
    assert deviations(sources, truth).max() < 2.8 and sources.sd_x.max() < 0.5
    assert notes.str.contains("arc|elsewhere").all()
