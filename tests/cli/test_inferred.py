"""What `locate` infers of the model's errors, and the flags that say otherwise."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from srcid.cli import locating
from srcid.errors import InputError

PLACES = [(0.35, -0.2), (-0.4, 0.1), (0.1, 0.5)]


@pytest.mark.parametrize(
    ("flags", "key", "value"),
    [
        ("", "uncertainty", None),
        ("--exact-model", "uncertainty", {"infer": False}),
        ("--exact-model --sigma-factor 2", "uncertainty", {"infer": False, "sigma": 2}),
        ("--calibrate", "uncertainty", {"calibrate": True}),
        ("--no-calibrate", "uncertainty", {"calibrate": False}),
        ("--sigma-length 2", "uncertainty", {"length": 2}),
        ("--robin 1 --robin-factor rim=2", "uncertainty", {"robin": {"rim": 2}}),
        ("--epsilon 1 --epsilon-factor 1.5", "uncertainty", {"epsilon": 1.5}),
        (
            "--method radii --magnitude 1 --no-move",
            "methods",
            [{"radii": {"magnitude": 1, "move": False}}],
        ),
    ],
)
def test_each_flag_gives_its_key(locate, monkeypatch, flags, key, value):
    cases, make_case = [], locating._case

    def stop_at_the_case(given):
        cases.append(make_case(given))
        raise InputError("the case is all that is wanted.")

    monkeypatch.setattr(locating, "_case", stop_at_the_case)
    locate(*flags.split())
    assert [case.get(key) for case in cases] == [value]


def test_the_plain_command_lists_the_errors_and_an_exact_run_takes_the_list_away(locate):
    assert locate("--method", "points").status == 0
    errors = pd.read_csv("out/model_errors.csv")
    assert list(errors) == ["case", "term", "size", "low", "high", "stated", "share"]
    assert {"noise", "sigma", "sensors"} <= set(errors.term) and not errors.stated.any()
    assert (errors["size"].between(errors.low, errors.high)).all()
    assert pd.read_csv("out/sources.csv").probability.tolist() == [pytest.approx(1, abs=0.01)]

    assert locate("--method", "points", "--exact-model").status == 0
    assert not Path("out/model_errors.csv").exists()
    study = yaml.safe_load(Path("out/study.yaml").read_text())
    assert study["cases"]["locate"]["uncertainty"] == {"infer": False}


def test_a_stated_term_keeps_its_size_and_the_others_are_inferred(disc):
    results = disc.run(uncertainty={"sensors": 0.002})
    errors = pd.read_csv(results.folder / "model_errors.csv").set_index("term")
    assert errors.index[errors.stated].tolist() == ["sensors"]
    assert errors["size"]["sensors"] == pytest.approx(0.002) and "sigma" in errors.index


@pytest.mark.parametrize(
    ("core", "stated", "folder", "fitted"),
    [
        (1, {}, "calibrations", False),
        (2, {}, "calibrations", True),
        (2, {"calibrate": False}, "model_errors", False),
    ],
)
def test_sigma_is_fitted_only_if_the_frames_call_for_it(disc, core, stated, folder, fitted):
    """The true sigma is 1 everywhere."""
    disc.readings = pd.concat(disc.readings_of(at, str(k)) for k, at in enumerate(PLACES))
    disc.readings["value"] += np.random.default_rng(0).normal(0, 1e-3, len(disc.readings))
    keys = {"pde": {"sigma": {"core": core, "shell": 1}}, "noise": {"sd": 1e-3}}
    results = disc.run(**keys, uncertainty=stated, methods=["points"], resolution=False)
    assert len(list(results.folder.glob(f"{folder}/*.h5"))) == 1
    assert (results.folder / "calibration.csv").exists() is fitted
    found = np.array([(row["x"], row["y"]) for row in results.sources])
    bars = np.array([(row["sd_x"], row["sd_y"]) for row in results.sources])
    assert (abs(found - PLACES) < 3 * bars).all()
