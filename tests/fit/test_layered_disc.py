"""The tutorial's disc, whose readings are exact, with a sigma that is wrong or is said to be."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import srcid
from srcid.locations import CONFIG

TRUTH = np.array([[-50, 40, 1], [-50, 40, 1], [60, -20, 0.8]])


@pytest.fixture(scope="module")
def disc(tmp_path_factory):
    folder = tmp_path_factory.mktemp("disc")
    subprocess.run([sys.executable, CONFIG / "tutorial/make_example.py", folder], check=True)
    return folder


def fit(disc, shell, factor=None, core=0.3, **options):
    case = {
        "domain": {"mesh": disc / "disc.msh"},
        "observe": {"sensors": disc / "sensors.csv"},
        "pde": {"sigma": {"core": core, "shell": shell}, "robin": 0.002},
        "grid": {"source": 12},
        "data": disc / "readings.csv",
        "noise": {"sd": 0.005},
        "uncertainty": {"sigma": factor, "infer": False} if factor else "auto",
        "methods": [{"points": options}],
        "resolution": False,
    }
    results = srcid.run_case(case)
    return pd.DataFrame(results.sources), pd.DataFrame(results.summary).note.fillna("")


def deviations(sources):
    found, sd = sources[["x", "y", "strength"]], sources[["sd_x", "sd_y", "sd_strength"]]
    return np.abs(found.to_numpy() - TRUTH) / sd.to_numpy()


@pytest.mark.parametrize("shell", [0.05, 0.2])
def test_a_layer_that_is_one_deviation_off_is_within_the_bars(disc, shell):
    sources, notes = fit(disc, shell, {"shell": 2})
    assert deviations(sources).max() < 2 and sources.sd_x.max() < 2 and not notes.any()


@pytest.mark.parametrize(("core", "shell"), [(0.15, 0.1), (0.6, 0.1), (0.3, 0.05), (0.3, 0.2)])
def test_with_no_flag_a_region_that_is_wrong_by_two_is_within_the_bars(disc, core, shell):
    sources, _ = fit(disc, shell, core=core)
    assert deviations(sources).max() < 3 and sources.sd_x.max() < 3


def test_a_wide_uncertainty_hides_no_clear_source_and_the_heat_lost_gives_the_total(disc):
    sources, notes = fit(disc, 0.1, 1.7)
    assert deviations(sources).max() < 1 and not notes.any()
    assert sources.strength[1:].sum() == pytest.approx(1.8, abs=0.01)


def test_a_large_misfit_is_not_excused_in_silence(disc):
    notes = fit(disc, 0.1, 1.7, count=1)[1]
    assert ["account for so large a misfit" in note for note in notes] == [False, True]


def test_a_wide_share_suggests_no_offset(disc):
    files = {"matrix": "matrix.npy", "positions": "positions.csv", "data": "readings.csv"}
    case = {key: disc / name for key, name in files.items()}
    case |= {"noise": {"sd": 0.005}, "uncertainty": {"share": 0.15}, "methods": ["points"]}
    summary = srcid.run_case(case | {"resolution": False}).summary
    assert [(row["found"], row["note"] or "") for row in summary] == [(1, ""), (2, "")]


def test_a_source_that_the_sign_holds_at_zero_has_a_bar_and_a_doubt(disc):
    surplus = fit(disc, 0.1, {"shell": 1.2}, count=1, sign="negative")[0].iloc[0]
    assert surplus.strength == 0 and surplus.sd_strength > 0.01
    assert "its strength is poorly known" in surplus.verdict
