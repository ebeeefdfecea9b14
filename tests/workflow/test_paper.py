"""The paper, on what `snakemake` really writes: against the reference, and finding by finding."""

import os
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from commands import jobs_in

import srcid
from srcid.readers.yaml_file import read_yaml

ROOT = Path(__file__).resolve().parents[2]
STUDY = read_yaml(ROOT / "config" / "config.yaml")
OPERATORS = pd.read_csv(ROOT / "tests" / "reference" / "operators.csv", index_col="case")
MAPS = pd.read_csv(ROOT / "tests" / "reference" / "maps.csv")
CELL = 1 / 16


class Paper:
    """The results folder, read with pandas and h5py alone."""

    def __init__(self, folder):
        self.folder = folder
        self.summary = pd.read_csv(folder / "summary.csv", index_col=["case", "method"])
        self.sources = pd.read_csv(folder / "sources.csv")

    def operator(self, case):
        return self.folder / self.summary.operator[case, "I"]

    def map(self, case, method):
        with h5py.File(self.folder / self.summary.file[case, method]) as file:
            return file["f"][self.summary.row[case, method]]

    def error(self, case, method):
        return self.summary.position_error[case, method]

    def peaks(self, case, method):
        return self.sources[(self.sources.case == case) & (self.sources.method == method)]

    def inner_maxima(self, case, method):
        peaks = self.peaks(case, method)
        return peaks[~peaks.echo & (peaks.strength > 0)][["x", "y"]].to_numpy()

    def separates(self, case, method):
        """Whether each true box holds one of the first peaks listed, one to a box."""
        boxes = np.array([shape["box"] for shape in STUDY["cases"][case]["truth"]])
        first = self.peaks(case, method)[["x", "y"]].to_numpy()[: len(boxes), None]
        return ((first > boxes[:, 0]) & (first < boxes[:, 1])).all(axis=2).any(axis=0).all()


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    command = [sys.executable, "-m", "snakemake", "--snakefile", ROOT / "Snakefile", "--cores", "2"]
    run = subprocess.run(
        [*command, "--config", "output=out"],
        cwd=folder,
        env=os.environ,  # without what MPI may have set behind Python's back in this process
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr[-3000:]
    (folder / "said.txt").write_text(run.stdout + run.stderr)
    return Paper(folder / "out")


def relative_error(values, expected):
    return np.linalg.norm(values - expected) / np.linalg.norm(expected)


def test_the_study_is_that_of_the_reference(shared_data):
    reference = read_yaml(shared_data.parent / "reference" / "paper.yaml")
    assert {**reference, "output": "results/paper", "description": STUDY["description"]} == STUDY


def test_every_case_figure_and_the_report_are_written(paper):
    assert set(paper.summary.index.get_level_values("case")) == set(OPERATORS.index)
    assert len(paper.summary) == 10 * 4 + 2
    for name in STUDY["figures"]:
        assert (paper.folder / "figures" / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (paper.folder / "figures" / f"{name}.pdf").read_bytes().startswith(b"%PDF")
    assert "ex5_radii" in (paper.folder / "report.html").read_text()


def test_it_ends_with_no_warning_and_imports_firedrake_in_a_few_processes(paper):
    said = (paper.folder.parent / "said.txt").read_text()
    assert (
        "Note" not in said and "rank_tolerance to" not in (paper.folder / "report.html").read_text()
    )
    assert jobs_in(said)["forward"] == jobs_in(said)["synthesize"] == 1


@pytest.mark.parametrize("case", OPERATORS.index)
def test_operators_match_the_reference(paper, case):
    expected = OPERATORS.loc[case]
    with h5py.File(paper.operator(case)) as file:
        assert file["K"].shape == (expected.m, expected.n)
        assert file.attrs["rank"] == expected["rank"] == file["V"].shape[1]
        assert file["singular_values"][0] == pytest.approx(expected.largest_singular_value, 1e-7)
        assert file["weights"][:].min() == pytest.approx(expected.smallest_weight, 1e-5)


@pytest.mark.parametrize("case", MAPS.case.unique())
def test_weights_and_maps_match_the_reference(paper, case):
    expected = MAPS[MAPS.case == case]
    operator = srcid.load_operator(paper.operator(case))
    np.testing.assert_allclose(operator.centres, expected[["x", "y"]], atol=1e-9)
    assert relative_error(operator.weights, expected.weight) < 1e-5
    for method in ("tikhonov", "I", "II", "III"):
        assert relative_error(paper.map(case, method), expected[method]) < 1e-5, method

    # The paper has no sLORETA, so it runs here, on the workflow's operator and readings.
    variants = pd.read_json(paper.folder / "study.json", typ="series")["variants"]
    (files,) = [variant["files"] for variant in variants if variant["case"] == case]
    with h5py.File(paper.folder / files["synthetic"]) as file:
        readings = file["readings"][0]
    sloreta = srcid.invert(operator, readings, "sloreta", paper.summary.alpha[case, "I"])
    assert relative_error(sloreta.f, expected.sloreta) < 1e-5


@pytest.mark.parametrize("case", MAPS.case.unique())
def test_plain_tikhonov_puts_every_source_at_the_boundary(paper, case):
    cells = paper.map(case, "tikhonov")
    with h5py.File(paper.operator(case)) as file:
        assert file["on_boundary"][np.abs(cells).argmax()]
    assert paper.peaks(case, "tikhonov").echo[1:].all()


def test_example_1_method_i_separates_on_the_l_shape_only(paper):
    assert paper.separates("ex1_l_shape", "I")
    (merged,) = paper.inner_maxima("ex1_square", "I")
    np.testing.assert_allclose(merged, [15 / 32, 15 / 32])  # midway between the two sources
    for method in ("II", "III"):
        assert paper.separates("ex1_l_shape", method)
        assert paper.separates("ex1_square", method)


def test_example_2_the_horseshoe_is_easier_than_the_square(paper):
    assert paper.error("ex2_horseshoe", "I") < 1e-12
    assert len(paper.inner_maxima("ex2_square", "I")) == 1
    assert paper.error("ex2_horseshoe", "III") < 1e-12
    assert paper.error("ex2_square", "III") == pytest.approx(CELL)


def test_example_2_partial_data_are_worse_for_every_method(paper):
    for method in ("I", "II", "III"):
        assert paper.error("ex2_partial", method) > paper.error("ex2_horseshoe", method) + CELL / 2


def test_example_2_partial_data_favour_method_iii_where_the_paper_has_method_i(paper):
    assert paper.error("ex2_partial", "I") == pytest.approx(2 * CELL)
    assert paper.error("ex2_partial", "III") == pytest.approx(CELL)
    assert abs(paper.peaks("ex2_partial", "II").x.iloc[0] - 0.5) == pytest.approx(0.5 - CELL / 2)


@pytest.mark.parametrize(("method", "tallest"), [("I", 20), ("II", 50), ("III", 50)])
def test_example_3_sources_separate_as_the_rectangle_flattens(paper, method, tallest):
    for height in (100, 50, 20):
        assert paper.separates(f"ex3_height_{height}", method) == (height <= tallest)


def test_example_4_methods_i_and_iii_find_a_smooth_source_and_ii_the_corner(paper):
    for method in ("I", "III"):
        assert paper.summary.found["ex4_smooth", method] == 1
        assert paper.error("ex4_smooth", method) < 0.1  # the Gaussian's widths are 0.22 and 0.32
    np.testing.assert_allclose(paper.inner_maxima("ex4_smooth", "II"), [[1 / 64, 1 / 64]])


def test_example_5_the_fit_recovers_a_source_that_method_i_barely_shows(paper):
    peaks = paper.peaks("ex5_radii", "I")
    inner = peaks[~peaks.echo].strength.to_numpy()
    assert len(inner) == 3
    assert inner[2] < min(inner[0] / 3, peaks[peaks.echo].strength.max())
    radii = paper.peaks("ex5_radii", "radii").radius
    np.testing.assert_allclose(radii, [0.096, 0.088, 0.045], atol=5e-4)


def test_example_5_with_moving_centres_is_within_three_thousandths():
    methods = [{"radii": {"magnitude": 1, "move": True}}]
    case = {**STUDY["defaults"], **STUDY["cases"]["ex5_radii"], "methods": methods}
    for found, shape in zip(srcid.run_case(case).sources, case["truth"], strict=True):
        assert np.hypot(*np.subtract([found["x"], found["y"]], shape["ball"]["centre"])) < 0.003
        assert abs(found["radius"] - shape["ball"]["radius"]) < 0.003


def test_appendix_a_source_and_a_sink_are_found_with_their_signs(paper):
    for method in ("I", "II"):
        assert paper.separates("appendix_poisson", method)
    for method in ("I", "II", "III"):
        first = paper.peaks("appendix_poisson", method)[:2].sort_values("x")
        assert np.sign(first.strength).tolist() == [1, -1]
