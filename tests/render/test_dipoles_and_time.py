"""What is shown of dipoles, and of sources that frames share."""

import re
import shutil
from dataclasses import replace

import h5py
import meshio
import numpy as np
import pandas as pd
import pytest
from small_studies import matrix_case, run_study, write_rows

import srcid
from benchmarks.studies import write_sensors
from srcid.inverse.solution import Note
from srcid.render.body import Body
from srcid.render.cutting import Plane
from srcid.render.figures.catalogue import sketches_of
from srcid.render.figures.courses import draw_courses
from srcid.render.figures.decay import projections
from srcid.render.figures.maps import pictured
from srcid.render.figures.marks import marks_of
from srcid.render.figures.tile import method_tile, truth_of
from srcid.render.findings import findings_of
from srcid.render.paraview import export_maps
from srcid.render.tables import operator_table, truth_table
from srcid.render.terminal import print_findings
from srcid.results.courses import courses_of
from srcid.results.outcome import Outcome
from srcid.results.tables import write_tables
from srcid.store.manifest import save_manifest
from srcid.store.outputs import plain_names

SIDE = np.linspace(0, 1, 7)
SENSORS = np.array([(x, y) for x in SIDE for y in SIDE if {x, y} & {0, 1}])
PLACES, MOMENTS = np.array([[0.3, 0.65], [0.7, 0.3]]), np.array([[3e-8, 4e-8], [0, -2e-8]])
# The first peaks in frame 5 and reverses; the second peaks in frame 7.
COURSES = np.array([[0, 0, 0, 0, 0.5, 1, 0.3, -0.2, -0.6], [0, 0, 0, 0, 0, 0.2, 0.6, 1, 0.3]])
TIMES = np.arange(-3, 6) / 100


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    """An evoked response in an insulated square, and a trial with its first dipole."""
    folder = tmp_path_factory.mktemp("dipoles")
    case = {
        "source": "dipole",
        "grid": {"source": 10, "state": 20, "data": 20},
        "pde": {"epsilon": 0},
        "observe": {"sensors": write_sensors(folder / "sensors.csv", SENSORS)},
    }
    made = {
        f"made{k}": case | {"truth": [{"point": p, "moment": q}], "methods": ["points"]}
        for k, (p, q) in enumerate(zip(PLACES.tolist(), MOMENTS.tolist(), strict=True))
    }
    out, manifest = run_study(folder, made, "synthesize")
    clean = []
    for variant in manifest.variants:
        with h5py.File(out / variant.files["synthetic"]) as file:
            clean.append(file["readings"][0])
    values = COURSES.T @ clean + np.random.default_rng(0).normal(0, 2e-10, (9, len(SENSORS)))
    header = ["frame", *(f"s{k}" for k in range(len(SENSORS)))]
    rows = [[f"t{k}", *row] for k, row in enumerate(values.tolist())]
    write_rows(folder / "data.csv", [header, *rows])
    methods = ["I", {"points": {"shared": True}}]
    evoked = case | {"data": "data.csv", "noise": {"sd": 2e-10}, "methods": methods}
    out, manifest = run_study(folder, {"evoked": evoked, "made": made["made0"]}, "tables")
    with h5py.File(out / manifest.variants[0].files["measured"], "r+") as file:
        file["times"] = TIMES
    write_tables(out, manifest)
    return out, manifest


@pytest.fixture(scope="module")
def evoked(solved):
    return Outcome(solved[0], solved[1].variants[0])


def fitted(folder):
    return pd.DataFrame(srcid.load_results(folder).sources).query(
        "case == 'evoked' and method == 'points'"
    )


def test_the_tables_have_moments_numbers_times_and_bounds_as_found(solved):
    rows = fitted(solved[0])
    assert list(rows.source) == [1, 2] * 9 and list(rows.time) == list(TIMES.repeat(2))
    expected = (COURSES.T[:, :, None] * MOMENTS).reshape(-1, 2)
    assert rows[["moment_x", "moment_y"]].to_numpy() == pytest.approx(expected, abs=2e-9)
    assert rows.moment_z.isna().all()
    (bounds,) = pd.read_csv(solved[0] / "resolution.csv").itertuples()
    assert bounds.strength == pytest.approx(3.5e-8, rel=0.05)
    assert bounds.found_median_signal_to_noise == pytest.approx(
        bounds.strength * bounds.median_signal_to_noise
    )


def test_a_swept_source_leaves_the_sources_number_its_name(solved, tmp_path):
    folder, manifest = shutil.copytree(solved[0], tmp_path / "copy"), solved[1]
    swept = replace(manifest.variants[0], swept={"source": "dipole"})
    for write in write_tables, save_manifest:
        write(folder, replace(manifest, variants=[swept]))
    last = srcid.load_results(folder).sources[-1]
    assert (last["sweep.source"], last["source"], last["time"]) == ("dipole", 2, 0.05)


def test_a_shared_dipole_is_printed_once_at_its_peak(solved, capsys):
    print_findings(*solved)
    out = capsys.readouterr().out
    lead = out.partition("Method I:")[0]
    assert "finds 2 dipoles shared by 9 frames" in lead and "in units of 1e-9" in lead
    lines = [line for line in lead.splitlines() if re.match(r"t\d", line)]
    assert [line.split()[0] for line in lines] == ["t5", "t7"]
    for number, line in enumerate(lines):
        fit, *numbers = map(float, re.findall(r"(?<= )-?[\d.]+", line)[:7])
        moment = 1e9 * MOMENTS[number]
        assert 99 < fit <= 100 and numbers[:3] == pytest.approx(
            [number + 1, *PLACES[number]], abs=0.02
        )
        assert numbers[3:] == pytest.approx([*moment, np.hypot(*moment)], abs=2)
    assert "strongest frame, t5." in lead and "poorly known" not in lead
    assert "loses nothing" not in out and "--baseline" not in out
    assert re.search(r"dipole as strong as those found \(moment 3.\de-8\)", out)


@pytest.mark.parametrize(
    ("note", "cure"),
    [(Note.MODEL_ERROR, "--baseline (noise.baseline)"), (Note.DIPOLE, "--source dipole")],
)
def test_a_shared_fits_warning_comes_once(solved, tmp_path, note, cure):
    folder, variant = shutil.copytree(solved[0], tmp_path / "copy"), solved[1].variants[0]
    with h5py.File(folder / variant.methods[1].files[0], "r+") as file:
        file["notes"][:] = note
    warnings = findings_of(Outcome(folder, variant), 9, 9).warnings
    assert sum(cure in each for each in warnings) == 1
    assert all(": Method I" in each for each in warnings if each.startswith("Frame"))
    assert not any(each.startswith(("Frame", "In ")) for each in warnings if cure in each)


def test_the_pages_tables_count_cells_and_give_the_true_moment(solved, evoked):
    ((_, cells),) = operator_table([evoked]).rows
    assert [cell.text for cell in cells[:2]] == ["24", "100"]
    ((kind, cells),) = truth_table(Outcome(solved[0], solved[1].variants[1])).rows
    assert (kind, cells[-1].text) == ("dipole", "3e-8, 4e-8")


def test_every_figure_is_drawn_and_pictures_the_peaks(solved, evoked):
    sketches = sketches_of(solved[0], replace(solved[1], variants=[evoked.variant]))[0]
    drawn = {sketch.name: sketch.draw() for sketch in sketches}
    assert {"weights", "decay", "maps_evoked"} < drawn.keys()
    assert "figures/courses_evoked.png" in plain_names(solved[1])
    assert pictured(evoked, 3)[0] == [5, 7] and pictured(evoked, 1)[0] == [5]
    assert "as strong as those found" in drawn["resolution_evoked"].caption
    length, along = drawn["courses_evoked"].sheet.figure.axes[0].lines[:2]
    assert along.get_xdata() == pytest.approx(TIMES)
    assert along.get_ydata() == pytest.approx(5e-8 * COURSES[0], abs=2e-9)
    assert length.get_ydata() == pytest.approx(5e-8 * abs(COURSES[0]), abs=2e-9)


def test_arrows_point_along_the_moment_and_shrink_out_of_a_slice(solved):
    outcome = Outcome(solved[0], solved[1].variants[1])
    tile = method_tile(outcome, outcome.inversion(outcome.variant.methods[0]), truth_of(outcome))
    marks = dict(marks_of(tile))
    for whose in "true", "fitted":
        start, tip = marks[f"{whose} moment's direction"][:2]
        assert start == pytest.approx(PLACES[0], abs=0.02)
        assert (tip - start) / np.hypot(*(tip - start)) == pytest.approx([0.6, 0.8], abs=0.03)
    assert not any("across" in label for label in marks)

    centres = np.indices((3, 3, 3)).reshape(3, -1).T / 2
    field = replace(outcome.lead_field, cells=replace(tile.body.cells, centres=centres))
    upright = {"position": np.full((1, 3), 0.5), "moment": np.array([[0.6, 0, 0.8]])}
    upright |= {"alternatives": None, "rival": None}
    sources = replace(tile.sources, **upright, covariance=np.eye(3)[None] / 1e6)
    solid = replace(tile, body=Body(None, field), sources=sources, truth=[])
    level, side = (dict(marks_of(replace(solid, plane=Plane(normal, 0.5)))) for normal in (2, 1))
    lengths = [
        np.linalg.norm(np.diff(m["fitted moment's direction"][:2], axis=0)) for m in (level, side)
    ]
    assert lengths[0] / lengths[1] == pytest.approx(0.6)
    assert [any("across" in label for label in m) for m in (level, side)] == [True, False]


def test_projections_of_dipoles_are_rms_over_the_axes():
    V = np.linalg.qr(np.random.default_rng(0).normal(size=(8, 3)))[0]
    seen, unseen = projections(V, np.ones(4), 1)
    for sizes, matrix in (seen, V @ V.T), (unseen, np.eye(8) - V @ V.T):
        blocks = matrix[:, 2:4].reshape(4, 4)
        assert sizes == pytest.approx(np.linalg.norm(blocks, axis=1) / 2**0.5)


def test_paraview_gets_vectors_and_real_times(solved, evoked):
    export_maps(*solved)
    home = solved[0] / "paraview"
    found = meshio.read(home / "evoked.sources_points.vtu").point_data
    assert found["moment"][10] == pytest.approx([*MOMENTS[0], 0], abs=2e-9)
    assert list(found["source"]) == [1, 2] * 9
    assert meshio.read(home / "made.truth.vtu").point_data["moment"].tolist() == [[3e-8, 4e-8, 0]]
    cells = {k: v[0] for k, v in meshio.read(home / "evoked.vtu").cell_data.items()}
    assert cells["found_signal_to_noise"] == pytest.approx(
        cells["found_strength"] * cells["signal_to_noise"]
    )
    with meshio.xdmf.TimeSeriesReader(home / "evoked.frames.xdmf") as series:
        series.read_points_cells()
        time, _, arrays = series.read_data(5)
    f = evoked.inversion(evoked.variant.methods[0], 5).map()[cells["source_cell"]]
    assert time == TIMES[5]
    assert arrays["f_I"][0] == pytest.approx(np.c_[f, np.zeros(len(f))], rel=1e-6, abs=0)
    assert arrays["score_I"][0] == pytest.approx(np.hypot(*f.T), rel=1e-6, abs=0)


def test_courses_run_across_files_and_alphas(tmp_path, monkeypatch):
    monkeypatch.setattr("srcid.study.jobs.inverse.frames_per_job", lambda *_: 2)
    frames = {f"day {k}": [((0.5, 0.25), 1 + k)] for k in range(5)}
    keys = {"methods": [{"points": {"count": 1}}], "alpha": [1e-3, 1e-2], "resolution": False}
    folder, manifest = run_study(tmp_path, {"leak": matrix_case(tmp_path, frames) | keys}, "invert")
    outcome, (run,) = Outcome(folder, manifest.variants[0]), manifest.variants[0].methods
    assert len(run.files) > 1 and outcome.inversion(run, 4).frame == "day 4"
    assert courses_of(outcome, run).frames == list(frames)
    _, points, _ = draw_courses(folder, outcome.variant).sheet.figure.axes[0].lines
    assert points.get_xydata() == pytest.approx(np.c_[0:5, 1:6], abs=0.01)

    with h5py.File(folder / run.files[0], "r+") as file:
        file["notes"][:] = Note.MESH_LIMITS
    (warning,) = findings_of(Outcome(folder, outcome.variant), 1, 1).warnings
    assert "closer positions" in warning and "grid.state" not in warning
