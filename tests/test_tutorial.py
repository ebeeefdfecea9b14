"""docs/tutorial.md, run as it is written."""

import re

import meshio
import numpy as np
import pandas as pd
import pytest
from manual import CHECKOUT, blocks, run_block

from srcid.geometry.bodies.mesher import require_gmsh

pytestmark = pytest.mark.long

PAGE = "docs/tutorial.md"


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tutorial")
    (folder / "config").symlink_to(CHECKOUT / "config")
    printed = [run_block(block, folder) for block in blocks(PAGE, "sh")]
    return folder / "results/disc", printed


def fitted(folder):
    sources = pd.read_csv(folder / "sources.csv")
    return sources[sources.method == "points"].reset_index(drop=True)


@pytest.mark.parametrize("results", ["found", "layouts"])
def test_the_heaters_are_found_within_their_error_bars(tutorial, results):
    disc, _ = tutorial
    found, truth = fitted(disc / results), pd.read_csv(disc / "truth.csv")
    assert list(found.frame) == list(truth.frame)
    for key in ("x", "y", "strength"):
        assert (abs(found[key] - truth[key]) < 3 * found[f"sd_{key}"]).all()
    # The plain command doubts each region's sigma, which two frames can hardly tell.
    assert found[["sd_x", "sd_y"]].max(axis=None) < 2


def test_the_cores_sigma_is_calibrated(tutorial):
    disc, _ = tutorial
    (core,) = pd.read_csv(disc / "calibrated/calibration.csv").itertuples()
    assert core.sigma == pytest.approx(0.3, abs=0.005)
    errors = fitted(disc / "calibrated")[["x", "y"]] - pd.read_csv(disc / "truth.csv")[["x", "y"]]
    assert np.linalg.norm(errors, axis=1).max() < 1


def test_the_matrix_finds_the_heaters_own_positions(tutorial):
    disc, _ = tutorial
    found, truth = fitted(disc / "from_matrix"), pd.read_csv(disc / "truth.csv")
    columns = ["x", "y", "strength"]
    np.testing.assert_allclose(found[columns], truth[columns], atol=0.02)


def test_the_terminal_says_what_the_page_shows(tutorial):
    number = r"-?\d+\.\d+"
    shown = blocks(PAGE, "text")[0].splitlines()
    for expected, line in zip(shown, tutorial[1][1].splitlines()[: len(shown)], strict=True):
        words = [re.sub(f"{number}|─", "", text).split() for text in (expected, line)]
        assert words[0] == words[1]
        numbers = [[float(x) for x in re.findall(number, text)] for text in (expected, line)]
        assert numbers[1] == pytest.approx(numbers[0], abs=0.1)


def test_the_layouts_have_the_bounds_that_the_page_gives(tutorial):
    bounds = pd.read_csv(tutorial[0] / "layouts/resolution.csv").query("case == 'layouts'")
    stated = re.findall(r"\| ([\d.]+) mm \| ([\d.]+) mm \|", (CHECKOUT / PAGE).read_text())
    assert list(bounds["observe.sensors"]) == ["sensors.csv", "sensors_top.csv"]
    measured = bounds[["median_position_sd", "p90_position_sd"]]
    np.testing.assert_allclose(measured, np.array(stated, float), rtol=0.1)
    assert "sensors_top.csv" in tutorial[1][2]


def test_the_files_that_the_page_names_exist(tutorial):
    found, text = tutorial[0] / "found", (CHECKOUT / PAGE).read_text()
    pictures, exports = re.findall(r"`(\w+_locate)`", text), re.findall(r"`(locate\.[\w.]+)`", text)
    assert len(pictures) == 3 and len(exports) == 4
    names = [f"figures/{name}.png" for name in pictures] + [f"paraview/{name}" for name in exports]
    assert [n for n in [*names, "study.yaml", "report.html"] if not (found / n).is_file()] == []


def test_paraview_shows_method_i_peaking_at_the_lone_heater(tutorial):
    shown = meshio.read(tutorial[0] / "found/paraview/locate.vtu")
    peak = shown.cells[0].data[shown.cell_data["score_I"][0].argmax()]
    assert np.linalg.norm(shown.points[peak].mean(axis=0) - [-50, 40, 0]) < 5


def test_the_eeg_page(tmp_path):
    require_gmsh()  # skips without importing it, which would change this process for later tests
    (tmp_path / "config").symlink_to(CHECKOUT / "config")
    printed = [run_block(block, tmp_path) for block in blocks("docs/eeg.md", "sh")][1]
    assert blocks("docs/eeg.md", "text")[0].splitlines()[0] in printed
    head = tmp_path / "results/head"
    found, truth = fitted(head / "found"), pd.read_csv(head / "truth.csv")
    peaks = truth.merge(found.assign(time=found.time.round(3)), on="time", suffixes=("_true", ""))
    peaks = peaks.iloc[[0, 3]]  # dipole 1 at the first time, and dipole 2 at the second
    assert list(peaks.source) == [1, 2] and peaks.sd_x.max() < 0.003  # It doubts the skull.
    for axis in "xyz":
        assert (abs(peaks[axis] - peaks[f"{axis}_true"]) < 3 * peaks[f"sd_{axis}"]).all()
        assert abs(peaks[f"moment_{axis}"] - peaks[f"moment_{axis}_true"]).max() < 3e-9
    pictures = re.findall(r"`(\w+_locate)`", (CHECKOUT / "docs/eeg.md").read_text())
    assert [(head / f"found/figures/{name}.png").is_file() for name in pictures] == [True] * 3
    arrows = meshio.read(head / "found/paraview/locate.sources_points.vtu").point_data["moment"]
    np.testing.assert_allclose(arrows, found[["moment_x", "moment_y", "moment_z"]])
