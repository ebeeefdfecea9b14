"""The figures of a small study that has a case of every kind."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import yaml
from PIL import Image
from sheets import lines_like, texts_on

from srcid.common.units import Units
from srcid.geometry.shapes import TrueSource
from srcid.inverse.solution import Note
from srcid.render.figures.catalogue import sketches_of
from srcid.render.figures.draw import draw_figures
from srcid.render.figures.insets import insets_of
from srcid.render.figures.maps import draw_maps
from srcid.render.figures.marks import marks_of
from srcid.render.figures.mosaic import TileRow, mosaic
from srcid.render.figures.sheet import house_style
from srcid.render.figures.tile import method_tile, truth_of, truth_tile
from srcid.results.outcome import Outcome
from srcid.store.manifest import load_manifest
from srcid.store.names import file_stem

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

ODD = r"$\frac$ 中文 <b>/.. " + "long " * 12 + "name"
CASES = {
    "notch": {
        "domain": {"size": [2, 1], "remove": [[[1, 0.5], [2, 1]]]},
        "observe": {"within": [[[0, 0], [2, 0]]]},
        "truth": [{"box": [[0.25, 0.625], [0.75, 0.875]]}],
        "methods": ["I", {"radii": {"magnitude": 1}}],
        "alpha": 1e-6,
    },
    "noisy": {
        "truth": [{"point": [0.3, 0.6]}],
        "methods": ["points"],
        "noise": {"draws": 2},
        "sweep": {"noise.level": [0.001, 0.01]},
    },
    "cube": {
        "domain": {"size": [1, 1, 1]},
        "grid": {"source": 3, "state": 6, "data": 6, "min_depth": 0.15},
        "truth": [{"point": [0.4, 0.5, 0.6]}],
        "methods": ["sloreta"],
    },
    "layouts": {"noise": {"sd": 0.01}, "sweep": {"observe": [{"sensors": "sensors.csv"}]}},
    ODD: {"matrix": "K.npy", "positions": "at.csv", "data": "data.csv", "methods": ["sloreta"]},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    home, generator = tmp_path_factory.mktemp("figures"), np.random.default_rng(0)
    positions = np.argwhere(np.ones((4, 4, 4))) / 3
    sensors = generator.normal(size=(20, 3))
    sensors = 0.5 + 2 * sensors / np.linalg.norm(sensors, axis=1, keepdims=True)
    matrix = 1 / np.linalg.norm(sensors[:, None] - positions, axis=2)
    np.save(home / "K.npy", matrix)
    np.savetxt(home / "at.csv", positions, delimiter=",", header="x,y,z", comments="")
    frames = {"$a_$": 21, "b": 42}
    rows = [f"{f},s{k},{matrix[k, j]}" for f, j in frames.items() for k in range(20)]
    (home / "data.csv").write_text("\n".join(["frame,sensor,value", *rows]))
    (home / "sensors.csv").write_text("name,x,y\na,0,0.3\nb,1,0.6\nc,0.4,0\nd,0.7,1\ne,0,1\n")
    study = {
        "defaults": {"grid": {"source": 8, "state": 8, "data": 16}, "pde": {"epsilon": 1}},
        "cases": CASES,
        "figures": {"Weights": {"cases": ["notch", ODD, "layouts"]}},
    }
    (home / "study.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
    command = [sys.executable, "-m", "srcid", "tables", "study.yaml", "--out", "out"]
    subprocess.run(command, cwd=home, check=True)
    return home / "out"


def outcome_of(folder, case):
    return Outcome(folder, next(v for v in load_manifest(folder).variants if v.case == case))


def index_of(folder):
    return json.loads((folder / "figures/index.json").read_text())


def test_every_figure_is_written_and_only_stale_ones_are_removed(folder):
    manifest = load_manifest(folder)
    draw_figures(folder, manifest, 2)
    figures = index_of(folder)["figures"]
    expected = {
        None: "panels spectrum weights decay",
        "notch": "maps",
        "noisy": "maps sweep",
        "cube": "maps slices",
        "layouts": "resolution",
        ODD: "maps slices readings",
    }
    assert {c: " ".join(f["kind"] for f in figures if f["case"] == c) for c in expected} == expected
    assert figures[0]["name"] == "Weights"
    assert len({each["name"].lower() for each in figures}) == len(figures)
    for each in figures:
        with Image.open(folder / "figures" / f"{each['name']}.png") as image:
            assert len(image.getcolors(10**6)) > 50
        assert (folder / "figures" / f"{each['name']}.pdf").read_bytes().startswith(b"%PDF")
        assert each["caption"].endswith(".")

    # As after a failure: one case is left, and has lost a method.
    (folder / "figures/mine.png").write_text("the user's own")
    left = replace(manifest.variants[0], methods=manifest.variants[0].methods[:1])
    draw_figures(folder, replace(manifest, variants=[left]), 1)
    stems = ["Weights", "maps_notch", "spectrum", "weights_2", "decay"]
    assert [each["name"] for each in index_of(folder)["figures"]] == stems
    assert {path.name for path in (folder / "figures").glob("[!.]*")} == {
        "index.json",
        "mine.png",
        *(f"{stem}.{kind}" for stem in stems for kind in ("png", "pdf")),
    }


def test_many_cases_are_capped_and_a_named_figure_keeps_its_name(folder):
    manifest = load_manifest(folder)
    variants = [replace(manifest.variants[0], case=f"c{k}") for k in range(45)]
    figures = {"maps_c0": ["c44"], "a/b": ["failed", "c1"], "none": ["failed"]}
    sketches, notes = sketches_of(folder, replace(manifest, variants=variants, figures=figures))
    assert [each.name for each in sketches[:3]] == ["maps_c0", file_stem("a/b"), "maps_c0_2"]
    assert sum(each.kind == "maps" for each in sketches) == 40
    assert "40 of the 45" in notes[0]


def test_the_picture_is_upright_and_true_to_shape_with_the_notch_blank(folder):
    with house_style():
        outcome = outcome_of(folder, "notch")
        tile = truth_tile(outcome, truth_of(outcome))
        pixels = np.asarray(mosaic([TileRow([tile])]).pixels()).astype(int)
    # Viridis is dark purple at 0 and yellow at 1. The colour bar lies beyond the green edge.
    red, green, blue = np.moveaxis(pixels, 2, 0)
    observed = (red < 10) & (abs(green - 158) < 10) & (abs(blue - 96) < 10)
    right = np.flatnonzero(observed.any(axis=0)).max()
    rows, columns = np.nonzero((pixels[:, :right] == (68, 1, 84)).all(axis=2))
    body = pixels[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]
    height, width = body.shape[:2]
    assert width / height == pytest.approx(2, rel=0.03)
    assert (body[3 : height // 2 - 3, width // 2 + 3 :] == 255).all()
    assert tuple(body[height // 4, width // 4]) == (253, 231, 37)
    assert tuple(body[3 * height // 4, width // 4]) == (68, 1, 84)
    assert observed[rows.max() + 2, columns.min() : columns.max()].all()
    assert not observed[: rows.max() - 5, :right].any()


def test_a_slice_goes_through_the_peak_and_leaves_the_shallow_cells_blank(folder):
    outcome = outcome_of(folder, "cube")
    shown = outcome.inversion(outcome.variant.methods[0])
    tile = method_tile(outcome, shown, [])
    assert tile.plane == (2, shown.sources.position[0, 2])
    x, y = tile.section.middles
    depth = 0.5 - np.maximum(abs(x - 0.5)[None], abs(y - 0.5)[:, None])
    assert tile.section.inside.all()
    assert (tile.section.cell[depth < 0.1] == -1).all()
    assert (tile.section.cell[depth > 0.25] >= 0).all()
    # The cells differ in volume, and it is the score that peaks at the source.
    peak = tile.body.centres[tile.values.argmax()]
    assert peak == pytest.approx(shown.sources.position[0])
    volumes = outcome.lead_field.cells.volumes
    assert tile.values == pytest.approx(shown.map() * np.sqrt(volumes / volumes.mean()))


def test_ellipses_hold_95_percent_at_true_size(folder):
    outcome = outcome_of(folder, "noisy")
    shown = outcome.inversion(outcome.variant.methods[0])
    tile = method_tile(outcome, shown._replace(notes=Note(0)), [])
    offsets = dict(marks_of(tile))["95% ellipse"][:60] - shown.sources.position[0]
    squares = np.einsum("pi,ij,pj->p", offsets, np.linalg.inv(shown.sources.covariance[0]), offsets)
    assert squares == pytest.approx(-2 * np.log(0.05), rel=1e-3)
    doubted = method_tile(outcome, shown._replace(notes=Note.MODEL_ERROR), [])
    assert "95% ellipse, a lower bound" in dict(marks_of(doubted))


def with_ellipse(folder, across, up):
    """A fit at (0.3, 0.6) in the unit square, whose 95% ellipse has these half axes."""
    outcome = outcome_of(folder, "noisy")
    shown = outcome.inversion(outcome.variant.methods[0])._replace(notes=Note(0))
    form = np.diag([across, up])[None] ** 2 / (-2 * np.log(0.05))
    sources = replace(
        shown.sources[:1], position=np.array([[0.3, 0.6]]), covariance=form, alternatives=None
    )
    return replace(method_tile(outcome, shown, []), sources=sources, units=Units(length="mm"))


def test_a_small_ellipse_gets_an_inset_whose_scale_measures_it(folder):
    with house_style():
        sheet = mosaic([TileRow([with_ellipse(folder, 0.002, 0.001)])])
    on_map, in_inset = (np.ptp(each[:-1], axis=0) for each in lines_like(sheet, color="#7b3294"))
    (edge,), (bar,) = lines_like(sheet, color="#333333", lw=0.7), lines_like(sheet, lw=1)
    assert on_map / np.ptp(edge, axis=0) == pytest.approx([0.004, 0.002])
    assert "0.002 mm" in texts_on(sheet)
    assert in_inset / np.ptp(bar[:, 0]) == pytest.approx([2, 1])
    assert in_inset[0] > 0.4 and bar[:, 0].min() > edge[:, 0].max()


def test_an_inset_shows_a_truth_that_is_near_and_a_large_ellipse_has_none(folder):
    truth = [TrueSource(point=[0.305, 0.6]), TrueSource(point=[0.8, 0.2])]
    (inset,) = insets_of(replace(with_ellipse(folder, 0.002, 0.001), truth=truth))
    assert dict(inset.marks)["true point source"].tolist() == [[0.305, 0.6]]
    assert inset.half > 0.005
    assert insets_of(with_ellipse(folder, 0.1, 0.001)) == []


def test_names_stay_text_and_on_the_sheet(folder):
    with house_style():
        sheet = draw_maps(folder, [outcome_of(folder, ODD).variant]).sheet
        assert np.asarray(sheet.pixels())[:, -2:].min() == 255
    texts = "".join(texts_on(sheet)).replace("\n", "")
    assert r"$\frac$" in texts
    assert "$a_$" in texts
