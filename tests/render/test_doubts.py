"""What is said and drawn of a fit's doubts and of a calibration, once they are in stored files."""

import shutil
from copy import deepcopy
from dataclasses import replace

import h5py
import meshio
import numpy as np
import pandas as pd
import pytest
from small_studies import matrix_case, run_study, write_rows

import srcid
from srcid.geometry.grid import cut_box
from srcid.geometry.mesh import Mesh
from srcid.inverse.solution import ALTERNATIVES, Note
from srcid.model.calibration import Calibration
from srcid.model.priors import TERMS, Size
from srcid.model.sigma_modes import SigmaModes
from srcid.render.figures.draw import draw_figures
from srcid.render.figures.insets import insets_of
from srcid.render.figures.marks import marks_of
from srcid.render.figures.readings import draw_readings
from srcid.render.figures.tile import method_tile
from srcid.render.findings import findings_of
from srcid.render.page import write_page
from srcid.render.paraview import export_maps
from srcid.render.terminal import print_findings
from srcid.results.calibration import fitted_sigmas
from srcid.results.courses import courses_of
from srcid.results.cures import unnoted
from srcid.results.outcome import Outcome
from srcid.results.refinement import error_shares
from srcid.results.tables import write_tables
from srcid.store.atomic import write_json
from srcid.store.calibration import put_calibration
from srcid.store.manifest import save_manifest
from srcid.store.model_errors import put_sizes
from srcid.store.outputs import plain_names

SIDE = np.linspace(0, 1, 5)
SENSORS = [(x, y) for x in SIDE for y in SIDE if {x, y} & {0, 1}]
NAMES = ["=E0", *(f"E{k}" for k in range(1, len(SENSORS)))]
CASE = {
    "domain": {"mesh": "body.vtu"},
    "pde": {"epsilon": 1},
    "grid": {"source": 12},
    "observe": {"sensors": "sensors.csv"},
}


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    """One source, on a square whose halves are tagged 1 and 2. Frame b lacks the first sensor."""
    folder = tmp_path_factory.mktemp("doubts")
    mesh = cut_box([1, 1], [12, 12])[0].mesh()
    tags = {"tag": [1 + (mesh.centroids[:, 0] > 0.5)]}
    cells = [("triangle", mesh.cells)]
    meshio.Mesh(np.pad(mesh.nodes, ((0, 0), (0, 1))), cells, cell_data=tags).write(
        folder / "body.vtu"
    )
    rows = [[name, *map(float, at)] for name, at in zip(NAMES, SENSORS, strict=True)]
    write_rows(folder / "sensors.csv", [["name", "x", "y"], *rows])
    made = CASE | {"truth": [{"point": [0.3, 0.6]}], "methods": ["I"], "alpha": 1e-3}
    out, manifest = run_study(folder, {"made": made}, "synthesize")
    with h5py.File(out / manifest.variants[0].files["synthetic"]) as file:
        a, b = np.random.default_rng(0).normal(file["readings"][0], 1e-3, (2, len(NAMES))).tolist()
    write_rows(folder / "data.csv", [["frame", *NAMES], ["a", *a], ["b", "", *b[1:]]])
    methods = ["I", {"points": {"count": 1}}]
    case = CASE | {"data": "data.csv", "noise": {"sd": 1e-3}, "methods": methods}
    return run_study(folder, {"case": case | {"resolution": False}}, "tables")


@pytest.fixture
def study(solved, tmp_path):
    return shutil.copytree(solved[0], tmp_path / "copy"), deepcopy(solved[1])


def storing(study, notes=Note.NONE, **datasets):
    """The outcome, with these in the last method's file. None removes one."""
    folder, (variant,) = study[0], study[1].variants
    with h5py.File(folder / variant.methods[-1].files[0], "r+") as file:
        file["notes"][:] = notes
        for name, values in datasets.items():
            path = name if name in ("left_out", "residual") else f"sources/{name}"
            file.pop(path, None)
            if values is not None:
                file[path] = values
    return Outcome(folder, variant)


def warnings_of(outcome):
    return findings_of(outcome, 9, 9).warnings


@pytest.mark.parametrize(
    ("note", "cure"),
    [
        (Note.OFFSET, "The fit allowed for it"),
        (Note.TOO_FEW | Note.ONLY_NOISE, "too few readings to tell sources from noise. Read more"),
        (Note.ONLY_NOISE | Note.ALPHA_AT_END, "The data hold only noise."),
        (Note.ARC, "Add sensors"),
        (Note.MODEL_ERROR, "Check the stated noise"),
        (Note.OUTSIDE, "outside the searched region. Widen --within"),
        (Note.MESH_LIMITS, "where its edges are 0.083 long"),
    ],
)
def test_a_note_comes_with_its_cure(study, note, cure):
    (warning,) = (each for each in warnings_of(storing(study, note)) if "the default" not in each)
    assert cure in warning


@pytest.mark.parametrize(
    ("misfit", "note", "warned"),
    [(0.4, Note.NOISE_FROM_MISFIT, True), (0.1, Note.NOISE_FROM_MISFIT, False), (0.4, 0, False)],
)
def test_a_poor_fit_is_called_out_unless_stated_noise_accounts_for_it(study, misfit, note, warned):
    warnings = warnings_of(storing(study, note, residual=[misfit] * 2))
    assert any("misfit is above 20%" in each for each in warnings) == warned


def test_a_matrix_is_offered_a_share_and_a_map_is_named_in_its_warning(tmp_path):
    case = matrix_case(tmp_path, {"a": [((0.5, 0.25), 1)]}) | {"methods": ["points", "III"]}
    study = run_study(tmp_path, {"case": case}, "invert")
    outcome = storing(study, Note.ALPHA_AT_END)
    assert warnings_of(outcome)[-1].startswith("Method III: alpha is at the end")
    del outcome.variant.methods[0]
    findings = findings_of(storing(study, Note.MODEL_ERROR), 9, 9)
    wrong, alone = findings.warnings
    assert "cannot be known" in wrong and "--model-error" in wrong and "Add method I" in alone
    assert findings.on_level == ""


def test_left_out_sensors_are_named_by_each_frames_own_layout(study):
    outcome = storing(study, Note.OUTLIER, left_out=[[0, 4, -1], [3, 4, -1]])
    assert (
        "Readings E4 (2 frames), =E0, E5 are faulty, and were left out." in warnings_of(outcome)[-1]
    )
    write_tables(*study)
    notes = [row["note"] for row in srcid.load_results(study[0]).summary[2:]]
    assert [note.rpartition(": ")[2] for note in notes] == ["=E0, E4", "E4, E5"]
    outcome = storing(study, [Note.OUTLIER, 0], left_out=[[7, -1], [-1, -1]])
    assert warnings_of(outcome)[-1].startswith("Frame a: Reading E7 is faulty, and was left out.")


def test_a_reading_that_a_fit_left_out_is_ringed(solved, study):
    folder, (variant,) = study[0], study[1].variants
    assert "ringed" not in draw_readings(folder, variant).caption
    storing(study, Note.OUTLIER, left_out=[[-1, -1, -1], [3, -1, -1]])
    drawing = draw_readings(folder, variant)
    lines = [line for axes in drawing.sheet.figure.axes for line in axes.lines]
    (ring,) = (line for line in lines if line.get_markerfacecolor() == "none")
    measured = pd.read_csv(solved[0].parent / "data.csv", index_col="frame")
    assert ring.get_ydata() == pytest.approx([measured.loc["b", "E4"]])
    assert "ringed" in drawing.caption


def size(term, value, share=0.0, shown=True, factor=np.nan):
    return Size(term, value, value / 2, value * 2, False, share, shown, factor)


def inferring(study, *sizes):
    """The outcome, with these as the sizes of the model's errors."""
    with h5py.File(study[0] / study[1].variants[0].files["model_errors"], "r+") as file:
        del file["model_errors"]
        put_sizes(file, {own.term: own for own in sizes})
    return storing(study)


@pytest.mark.parametrize(
    ("sizes", "sentence"),
    [
        ([size("sigma", 0.2)], "The conductivity varies by about 20% across the body."),
        ([size("sigma", 0.12), size("sigma_fine", 0.16)], "varies by about 20% across"),
        ([size("sigma_fine", 0.7)], "varies by a factor of about 2 across"),
        ([size("sigma_layers", 0.7)], "varies with depth by a factor of about 2."),
        ([size("robin", 0.6, factor=1.9)], "(robin) is about twice what you gave."),
        ([size("epsilon", 0.3, factor=0.7)], "(epsilon) is about 0.7 times what you gave."),
        ([size("noise", 0.105)], "The noise is about a tenth of what you stated."),
        ([size("sensors", 2)], "The sensors are about 2 mm from where you gave."),
        ([size("offset", 1e4)], "The readings are offset by about 10000 V."),
    ],
)
def test_an_error_that_the_readings_show_has_one_sentence(study, sizes, sentence):
    study[1].variants[0].settings["units"] = {"length": "mm", "potential": "V"}
    said = findings_of(inferring(study, *sizes, size("gain", 0.1, shown=False)), 9, 9).on_model
    assert sentence in said and said.endswith(".") and ". " not in said


def test_every_term_has_its_words(study):
    for term in TERMS:
        own = size(term, 0.5, 0.9, shown=term not in ("mesh", "calibration"))
        findings = findings_of(inferring(study, own), 9, 9)
        assert bool(findings.on_model) == own.shown and "Most of" in findings.on_bars


def test_noise_that_was_not_stated_is_given_in_the_readings_units(study):
    del study[1].variants[0].settings["noise"]["sd"]
    findings = findings_of(inferring(study, size("noise", 0.1, 1)), 9, 9)
    assert findings.on_model == "The noise is about 0.1." and "--noise" in findings.on_bars


def test_the_bars_name_their_largest_cause_and_the_flag_that_states_it(study, capsys):
    shares = {"noise": 0.4, "sigma": 0.3, "sigma_fine": 0.3}
    inferring(study, *(size(term, 0.1, share, shown=False) for term, share in shares.items()))
    print_findings(*study)
    out = capsys.readouterr().out
    assert "single out no error of the model" in out and "comes from the conductivity." in out
    assert out.count("--sigma-factor") == out.count("strengths scale with it") == 1
    study[1].variants[0].settings["uncertainty"] = {"sigma": 1.1}
    assert "--sigma-factor" not in findings_of(storing(study), 9, 9).on_bars


def test_an_exact_model_is_said_to_be_one(study):
    (variant,) = study[1].variants
    variant.settings["uncertainty"] = {"infer": False}
    del variant.files["model_errors"]
    findings = findings_of(storing(study, Note.MODEL_ERROR), 9, 9)
    assert findings.on_bars.startswith("The bars take the model as exact.")
    assert "Leave out --exact-model" in findings.warnings[-1]


@pytest.mark.parametrize("cases", [1, 2])
def test_that_no_model_explains_the_readings_comes_first(study, capsys, cases):
    folder, manifest = study
    storing(study, [0, Note.NO_MODEL])
    manifest.variants += [replace(manifest.variants[0], case="other")] * (cases - 1)
    export_maps(folder, manifest)
    write_json(folder / "figures/index.json", {"format_version": 1, "figures": []})
    write_page(folder, manifest)
    print_findings(folder, manifest)
    out, page = capsys.readouterr().out, (folder / "report.html").read_text()
    for first in (out.strip().splitlines()[0], page[: page.index("<table")]):
        assert "No model explains the readings. Check the units" in first
    assert "Frame b: No model" in out and "show no particular" not in out


def test_the_sizes_and_each_sources_probability_and_extent_are_in_the_tables(study):
    folder = study[0]
    inferring(study, size("noise", 1, 0.75), size("robin", 0.5, np.nan)._replace(stated=True))
    outcome = storing(study, probability=[0.7, 1], extent=[0.125, np.nan])
    write_tables(*study)
    assert (folder / "model_errors.csv").read_text().splitlines() == [
        "case,term,size,low,high,stated,share",
        "case,noise,1.0,0.5,2.0,False,0.75",
        "case,robin,0.5,0.25,1.0,True,",
    ]
    rows = srcid.load_results(folder).sources
    columns = [(row["probability"], row["extent"]) for row in (rows[0], *rows[-2:])]
    assert columns == [(None, None), (0.7, 0.125), (1, None)]
    listing = findings_of(outcome, 9, 9).lead
    assert listing.headings[-1] == "extent"
    assert [float(group.rows[0].numbers[-1].value or 0) for group in listing.groups] == [0.125, 0]
    assert "extent" not in findings_of(storing(study, extent=[np.nan] * 2), 9, 9).lead.headings


def test_a_coarse_patch_by_a_source_matters_more_than_a_coarser_one_far_away():
    even = cut_box([1, 1], [20, 20])[0].mesh()
    x = np.interp(even.nodes[:, 0], [0, 0.4, 0.45, 0.9, 1], [0, 0.2, 0.3, 0.6, 3])
    mesh = Mesh(np.c_[x, even.nodes[:, 1]], even.cells)
    shares = error_shares(mesh, np.array([[0.2, 0.5]]), np.array([[0, 0.2], [0, 0.8]]))
    assert mesh.centroids[shares.argmax()] == pytest.approx([0.25, 0.5], abs=0.06)


def test_rivals_and_arcs_are_drawn_where_they_are(study):
    places = np.full((2, ALTERNATIVES, 2), np.nan)
    places[0, :2] = [(0.4, 0.7), (0.5, 0.72)]
    rival = [[0.7, 0.6], [np.nan, np.nan]]
    outcome = storing(study, alternatives=places, rival=rival, arc=[True, False])
    fit = outcome.variant.methods[-1]
    doubted, plain = (method_tile(outcome, outcome.inversion(fit, k), []) for k in range(2))
    marks = dict(marks_of(doubted))
    assert marks["rival fit"].tolist() == rival[:1]
    assert marks["arc of places that fit (95%)"].tolist() == places[0, :2].tolist()
    assert not insets_of(doubted)
    assert "rival fit" not in dict(marks_of(plain))


def calibrating(study, stated, left=1.1, given=1.0, infer=True):
    """Sigma is 2 in the left half, and 1 or 16 in the two halves of the right."""
    folder, (variant,) = study[0], study[1].variants
    x, y = Outcome(folder, variant).mesh.centroids.T
    sigma, factor = np.where(x < 0.5, 2.0, 16.0 ** (y > 0.5)), np.where(x < 0.5, left, 1.5)
    given = np.where(x < 0.5, given, 1)
    found = Calibration(given, sigma, factor, np.array([0.2, 0.05, 0.01]), 2, False)
    with h5py.File(folder / variant.files["forward"], "r+") as file:
        put_calibration(file, found, SigmaModes(np.zeros(len(x), int), np.ones((1, 1))))
    variant.settings["uncertainty"] = {"sigma": stated, "calibrate": True, "infer": infer}
    return found


def test_a_calibration_is_in_every_output(study, capsys):
    folder, manifest = study
    found = calibrating(study, {"1": 2, "2": 2})
    write_tables(folder, manifest)
    table = pd.read_csv(folder / "calibration.csv")
    assert list(table.columns) == ["case", "tag", "sigma", "factor", "given"]
    np.testing.assert_allclose(table.iloc[:, 1:], [[1, 2, 1.1, 1], [2, 4, 1.5, 1]])

    save_manifest(folder, manifest)
    export_maps(folder, manifest)
    arrays = meshio.read(folder / "paraview/case.vtu").cell_data
    np.testing.assert_array_equal(arrays["sigma"], [found.sigma])
    np.testing.assert_array_equal(arrays["sigma_factor"], [found.factor])
    draw_figures(folder, manifest, 1)
    write_page(folder, manifest)
    print_findings(folder, manifest)
    page = (folder / "report.html").read_text()
    for text in (page, capsys.readouterr().out):
        assert (
            "region 2 it is 4, to within a factor of 1.5 (you gave 1)" in text
            and "from 20% to 1%" in text
        )
        assert "did not settle" in text
    assert "figures/sigma_case.png" in page and 'href="calibration.csv"' in page
    assert {"calibration.csv", "figures/sigma_case.png"} <= set(plain_names(manifest))


@pytest.mark.parametrize(
    ("stated", "exact", "held"),
    [({"1": 2, "2": 2}, False, False), ({"2": 1.1}, True, True), ({"2": 3}, True, False)],
)
def test_a_calibration_says_what_it_could_not_change(study, capsys, stated, exact, held):
    calibrating(study, stated, 1.1 if "1" in stated else 1, infer=False)
    print_findings(*study)
    text = " ".join(capsys.readouterr().out.split())
    assert ("Outside region 2, the conductivity is taken as exact" in text) == exact
    assert ("In region 2 it lies far outside the stated factor" in text) == held


def test_a_field_has_one_row_and_an_axis_with_a_columns_name_gets_a_prefix(study):
    folder, manifest = study
    calibrating(study, 2.0)
    swept = {"sigma": "wet", "cov_xy": "a", "verdict": "b"}
    manifest.variants[0] = replace(manifest.variants[0], swept=swept)
    write_tables(folder, manifest)
    save_manifest(folder, manifest)
    (row,) = pd.read_csv(folder / "calibration.csv").to_dict("records")
    assert np.isnan(row["tag"]) and row["sweep.sigma"] == "wet"
    assert row["sigma"] == pytest.approx(8**0.5)
    last = srcid.load_results(folder).sources[-1]
    assert list(last)[-12:-8] == ["cov_xy", "cov_xz", "cov_yz", "verdict"]
    assert (last["sweep.cov_xy"], last["sweep.verdict"], last["cov_xz"]) == ("a", "b", None)
    outcome = Outcome(folder, manifest.variants[0])
    stored = outcome.inversion(outcome.variant.methods[-1], 1).sources
    assert last["cov_xy"] == stored.covariance[0, 0, 1]


def test_regions_of_different_given_sigmas_have_a_row_each(study):
    calibrating(study, None, given=3)
    write_tables(*study)
    table = pd.read_csv(study[0] / "calibration.csv")
    np.testing.assert_allclose(table.iloc[:, 1:], [[1, 2, 1.1, 3], [2, 4, 1.5, 1]])
    outcome = storing(study)
    outcome.mesh.regions["left"] = outcome.mesh.regions["1"]
    assert [row.tag for row in fitted_sigmas(outcome)] == ["left", "2"]


def test_frames_that_call_for_no_calibration_show_none(study):
    folder, manifest = study
    assert "calibration" in manifest.variants[0].files
    export_maps(folder, manifest)
    draw_figures(folder, manifest, 1)
    write_page(folder, manifest)
    assert "sigma" not in meshio.read(folder / "paraview/case.vtu").cell_data
    page = (folder / "report.html").read_text()
    for name in ("calibration.csv", "figures/sigma_case.png"):
        assert name not in page and not (folder / name).exists()
    assert 'href="model_errors.csv"' in page and "model_errors.csv" in plain_names(manifest)


def test_stale_tables_go(study):
    calibrating(study, 2.0)
    write_tables(*study)
    folder = study[0].parent
    case = matrix_case(folder, {"a": [((0.5, 0.25), 1)]})
    case |= {"methods": ["I"], "uncertainty": "none"}
    results = study[0].rename(folder / "results")
    tables = [results / "calibration.csv", results / "model_errors.csv"]
    assert all(table.exists() for table in tables)
    run_study(folder, {"case": case}, "tables")
    assert not any(table.exists() for table in tables)


@pytest.mark.parametrize(("top", "warned"), [(0, False), (-4, True)])
def test_the_top_of_a_searched_box_is_a_rim_only_below_the_surface(tmp_path, top, warned):
    places = [(x, y) for x in range(-15, 16, 10) for y in range(-15, 16, 10)]
    sensors = [[f"S{k}", x, y, 0] for k, (x, y) in enumerate(places)]
    write_rows(tmp_path / "sensors.csv", [["name", "x", "y", "z"], *sensors])
    case = {
        "domain": {"ground": {}, "edge": 6},
        "grid": {"within": [[-20, -20, -20], [20, 20, top]]},
        "observe": {"sensors": "sensors.csv"},
        "truth": [{"point": [1, 2, -10]}],
        "methods": ["sloreta"],
    }
    folder, manifest = run_study(tmp_path, {"case": case}, "invert")
    outcome = Outcome(folder, manifest.variants[0])
    found = courses_of(outcome, outcome.variant.methods[0]).only([0])
    for z, at_the_rim in ((top - 0.5, warned), (-11, False), (-19.5, True)):
        moved = replace(found, sources=replace(found.sources, position=np.array([[1, 2, z]])))
        assert any("at the edge" in each.text for each in unnoted(outcome, moved)) == at_the_rim
