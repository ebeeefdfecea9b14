"""Good files on which the plain command once gave wrong sources. See ../shared/faults/README.md."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linear_sum_assignment

import srcid
from benchmarks.earth import on_two_layers, square_survey
from benchmarks.trials import first_frames, measured

BARS = 3  # standard deviations, within which a truth is "within the bars"
FAULTY = {"S7", "S22", "S33"}
CHIPS = pd.DataFrame({"x": [0.035, 0.085, 0.09], "y": [0.05, 0.025, 0.06], "strength": [2, 1, 0.4]})
WIDTHS = np.array([0.02, 0.01, 0.006])
IN_MM = "--scale", 0.001, "--sensor-scale", 0.001


class Located(NamedTuple):
    folder: Path
    said: str

    def table(self, name):
        return pd.read_csv(self.folder / f"{name}.csv")

    @property
    def sources(self):
        return self.table("sources")

    @property
    def notes(self):
        return self.table("summary").set_index("frame").note.fillna("")

    def size_of(self, term):
        return self.table("model_errors").set_index("term").loc[term, "size"]


@pytest.fixture(scope="module")
def faults(shared_data):
    if not (folder := shared_data.parent / "faults").is_dir():
        pytest.skip("the faulty inputs are not in ../shared/faults")
    return folder


@pytest.fixture
def locate(command, tmp_path_factory):
    def locate(sensors, data, *flags):
        # The folder's name is printed, so it must not hold the test's own words.
        out = tmp_path_factory.mktemp("found")
        files = "--sensors", sensors, "--data", data, "--out", out
        finished = command("locate", *files, "--method", "points", "--cores", 1, *flags)
        assert finished.status == 0, finished.err
        return Located(out, finished.out + finished.err)

    return locate


@pytest.fixture
def in_the_disc(locate, faults):
    folder = faults / "uniform_disc"
    body = "--mesh", folder / "disc.vtu", "--sigma", 0.3, "--robin", 0.002
    return lambda data, *flags: locate(folder / "sensors.csv", folder / data, *body, *flags)


@pytest.fixture
def on_the_plate(locate, faults):
    folder = faults / "plate"
    body = "--mesh", folder / "plate.vtu", "--sigma", 20
    return lambda sensors, data, *flags: locate(folder / sensors, folder / data, *body, *flags)


def paired(sources, truth):
    """The sources in the order of the truth, of which there must be as many."""
    assert len(sources) == len(truth), sources
    places = (each[["x", "y"]].to_numpy() for each in (truth, sources))
    distances = np.linalg.norm(next(places)[:, None] - next(places), axis=2)
    return sources.iloc[linear_sum_assignment(distances)[1]].reset_index(drop=True)


def errors(sources, truth):
    return (paired(sources, truth)[truth.columns] - truth).abs()


def assert_within_bars(sources, truth):
    bars = paired(sources, truth).assign(sd_depth=lambda table: table.get("sd_z"))
    deviations = errors(sources, truth) / bars[[f"sd_{key}" for key in truth]].to_numpy()
    assert (deviations < BARS).all(axis=None), deviations


def assert_near(sources, truth, distance, strength):
    off = errors(sources, truth)
    assert (np.hypot(off.x, off.y) < distance).all() and (off.strength < strength).all(), off


def of_strength_1(places):
    return pd.DataFrame(places, columns=["x", "y"]).assign(strength=1)


def test_four_sources_are_not_one_at_the_centre(in_the_disc):
    sources = in_the_disc("four_sources.csv", "--noise", 0.005).sources
    for frame, places in (
        ("square", [(50, 50), (-50, 50), (-50, -50), (50, -50)]),
        ("uneven", [(55, 45), (-48, 52), (-52, -44), (46, -55)]),
    ):
        assert_near(sources[sources.frame == frame], of_strength_1(places), 2, 0.1)
        assert_within_bars(sources[sources.frame == frame], of_strength_1(places))


def test_a_close_pair_is_found_under_an_overstated_noise(in_the_disc):
    found, truth = in_the_disc("close_pair.csv", "--noise", 0.05), [(-20, 40), (20, 40)]
    assert_near(found.sources, of_strength_1(truth), 8, 0.35)
    assert_within_bars(found.sources, of_strength_1(truth))
    assert 0.05 < found.size_of("noise") < 0.2


def test_a_source_outside_the_searched_region_is_one_and_is_said_to_be(in_the_disc):
    found = in_the_disc("outside.csv", "--noise", 0.02, "--within=-70,-70,40,70")
    for x in (43, 46, 50, 60):
        own, truth = found.sources.query(f"frame == 'true_x={x}'"), of_strength_1([(x, -20)])
        assert_near(own, truth, 3, 0.1)
        assert "outside" in f"{found.notes[f'true_x={x}']} {own.verdict.item()}"


def test_a_conductive_core_hides_no_source(locate, faults):
    folder = faults / "conductive_core_count"
    flags = "--mesh", folder / "body.vtk", "--sigma", "1=0.05,2=0.005", "--noise", 0.05
    sources = locate(folder / "sensors.csv", folder / "readings.csv", *flags).sources
    truth = pd.DataFrame({"x": [0.4, -0.3], "y": [0.3, -0.4], "strength": [1, -1]})
    assert_near(sources, truth, 0.02, 0.1)  # The noise alone leaves a strength ±0.03.


@pytest.mark.long
@pytest.mark.parametrize("survey", ["grid", "line"])
def test_a_cover_an_offset_and_faulty_sensors_make_no_source(locate, faults, survey):
    files = (faults / "hill" / f"{survey}_{name}.csv" for name in ("st", "point"))
    found = locate(*files, "--ground", "--sigma", 0.01)
    truth = pd.DataFrame({"x": [500010], "y": [4000005], "depth": [12], "strength": [-0.04]})
    assert_within_bars(found.sources, truth)
    assert set(re.findall(r"\bS\d+\b", found.notes.item())) == FAULTY


@pytest.mark.long
def test_a_chip_is_one_source_with_an_extent(on_the_plate):
    sources = on_the_plate("px.csv", "px_rise.csv", *IN_MM, "--robin", 12).sources
    assert_near(sources, CHIPS, WIDTHS / 4, CHIPS.strength / 10)
    assert_within_bars(sources, CHIPS)
    # A square's RMS radius is its width over the root of 6.
    assert paired(sources, CHIPS).extent[0] == pytest.approx(WIDTHS[0] / 6**0.5, 0.3)


def test_thermocouples_find_the_chips_over_a_stated_ambient(on_the_plate):
    sources = on_the_plate("tc.csv", "tc_abs.csv", *IN_MM, "--robin", 12, "--ambient", 22).sources
    assert_near(sources, CHIPS, 0.01, 0.2)
    assert_within_bars(sources, CHIPS)


def test_an_unstated_ambient_is_within_the_bars(on_the_plate):
    assert_within_bars(on_the_plate("tc.csv", "tc_abs.csv", *IN_MM, "--robin", 12).sources, CHIPS)


def test_a_robin_of_half_the_truth_is_named(on_the_plate):
    found = on_the_plate("tc.csv", "tc_rise.csv", *IN_MM, "--robin", 6, "--noise", 0.15)
    assert_within_bars(found.sources, CHIPS)
    assert "robin" in found.said.lower()
    assert np.log(1.3) < found.size_of("robin") < np.log(4)


def test_a_mesh_in_other_units_is_not_taken_for_noise(on_the_plate):
    found = on_the_plate("tc.csv", "tc_abs.csv", "--robin", 12)
    assert "only noise" not in found.said + found.notes.item()
    assert "units" in found.said


def test_sources_in_a_long_box_are_within_their_bars():
    truth = pd.DataFrame({"x": [30, 70], "y": [0.3, 0.6], "strength": 1})
    case = {
        "domain": {"size": [100, 1]},
        "pde": {"epsilon": 0.01},
        "observe": {"sensors": {"count": 32}},
        "truth": [{"point": place} for place in truth[["x", "y"]].to_numpy().tolist()],
        "noise": {"level": 0.01, "draws": 5},
        "methods": ["points"],
    }
    sources = pd.DataFrame(srcid.run_case(case).sources)
    for draw in range(5):
        assert_within_bars(sources[sources.frame.astype(int) == draw], truth)


@pytest.mark.long
def test_poles_in_boreholes_keep_their_strengths(locate, shared_data, tmp_path):
    """They are of 1 A. Sigma near them is known only roughly, and a uniform ground gives 1.7 A."""
    survey = shared_data / "alert_boreholes"
    data, ground = first_frames(survey, tmp_path, 6)[0], ("--ground", "--surface", 0)
    found = locate(survey / "sensors.csv", data, *ground, "--sigma", 0.0175, "--sigma-factor", 2)
    poles = found.sources.groupby("frame").head(2)
    assert len(poles) == 12 and (found.table("summary").residual < 1).all()
    strengths = found.sources.groupby("frame").strength
    assert strengths.max().median() > 0.7 and strengths.min().median() < -0.7
    assert poles.strength.abs().median() > 0.7
    assert ((poles.strength.abs() - 1).abs() < BARS * poles.sd_strength).all()


@pytest.mark.long
@pytest.mark.parametrize("cover", [0.05, 0.002])
def test_a_cover_that_was_not_given_makes_no_source(tmp_path, cover):
    sensors, place = square_survey(), np.array([12, -8, -20])
    clean = on_two_layers(sensors, place, 8, cover, 0.01)[None]
    case = {"domain": {"ground": {}}, "pde": {"sigma": 0.01}, "methods": ["points"]}
    case |= measured(tmp_path, sensors, clean, 0.01) | {"resolution": False}
    truth = pd.DataFrame({"x": [12], "y": [-8], "depth": [20]})
    assert_within_bars(pd.DataFrame(srcid.run_case(case).sources), truth)
