"""What a map frames, outlines and names, on a padded mesh far from the origin."""

from dataclasses import replace

import numpy as np
import pytest
from sheets import drawn, lines_like, texts_on
from small_studies import matrix_case, run_study

from srcid.common.units import Units
from srcid.geometry.cells import scattered_cells
from srcid.geometry.grid import cut_box
from srcid.geometry.mesh import Mesh
from srcid.geometry.observation import Observation
from srcid.geometry.shapes import TrueSource
from srcid.model.lead_field import LeadField
from srcid.render.body import Body
from srcid.render.cutting import Plane
from srcid.render.figures.artists import Label
from srcid.render.figures.mosaic import TileRow, mosaic
from srcid.render.figures.sheet import house_style
from srcid.render.figures.text import inches_of
from srcid.render.figures.tile import Tile

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

ORIGIN = np.array([512_000, 6_612_000, 0])


def body_with(low, high, sensors=((0, 0, 0),), box=None):
    """A square or cube of side 1,000, whose cells between these corners may hold sources."""
    dim = len(low)
    grid = cut_box([1000] * dim, [20] * dim)[0].mesh()
    core = np.flatnonzero(((grid.centroids > low) & (grid.centroids < high)).all(axis=1))
    regions = {"core": core, "1": core, "rest": np.setdiff1d(np.arange(len(grid.cells)), core)}
    mesh = Mesh(grid.nodes + ORIGIN[:dim], grid.cells, regions)
    group = np.full(len(mesh.cells), -1)
    group[core] = np.arange(len(core))
    points = np.array(sensors)[:, :dim] + ORIGIN[:dim]
    seen = Observation(list(map(str, range(len(points)))), points)
    cells = scattered_cells(mesh.centroids[core], mesh.volumes[core])
    return Body(mesh, LeadField(np.ones((1, len(core), 1)), cells, seen, group), box)


def sheet_of(tile):
    with house_style():
        sheet = mosaic([TileRow([tile])])
        return sheet, np.asarray(sheet.pixels()).astype(int)


def test_the_frame_is_the_source_region_with_the_surface_above_it():
    body = body_with([400, 400, 750], [600, 650, 950])
    assert body.low - ORIGIN == pytest.approx([400, 400, 750], abs=15)
    assert body.high - ORIGIN == pytest.approx([600, 650, 1000], abs=15)
    assert (body.low < ORIGIN + np.array([400, 400, 750])).all() and body.high[2] == 1000


def test_a_thin_shell_stays_in_the_picture_and_a_box_still_bounds_it():
    body = body_with([100, 100], [900, 900])
    assert (body.high - body.low).tolist() == [1000, 1000] and not body.cropped
    box = (ORIGIN[:2] + np.array([[400, 0], [600, 1000]])).tolist()
    body = body_with([400, 400], [600, 600], box=box)
    assert body.high - body.low == pytest.approx([200, 200], abs=20)
    assert body.low[0] == box[0][0]


@pytest.mark.parametrize(
    ("plane", "length"), [(Plane(2, 820), 900), (Plane(1, 6_612_510), 700), (Plane(2, 100), 0)]
)
def test_a_tissue_is_outlined_once_and_not_along_the_surface(plane, length):
    line = body_with([400, 400, 750], [600, 650, 1000]).interfaces(plane)
    assert np.nansum(np.linalg.norm(np.diff(line, axis=0), axis=1)) == pytest.approx(length)


def test_a_tissue_is_drawn_in_2d():
    sheet, _ = sheet_of(Tile(body_with([100, 200], [900, 800]), Plane(), ""))
    (tissue,), (edge,) = (
        lines_like(sheet, color=c, lw=w) for c, w in [("#8c8c8c", 0.6), ("#333333", 0.7)]
    )
    sides = np.nanmax(tissue, axis=0) - np.nanmin(tissue, axis=0)
    assert sides / np.ptp(edge, axis=0) == pytest.approx([0.8, 0.6])


@pytest.mark.parametrize("across", [7, 25, 70])
def test_sensors_cover_little_of_the_map_however_many(across):
    sensors = 405 + 190 * np.indices([across] * 2).reshape(2, -1).T / (across - 1)
    showing = []
    for points in ([[0, 0]], sensors):
        body = body_with([400, 400], [600, 600], points)
        _, pixels = sheet_of(Tile(body, Plane(), "", np.ones(len(body.centres))))
        # A marker's white or dark pixels are far from the top of viridis, in red or in blue.
        showing.append((np.abs(pixels - (253, 231, 37)).max(axis=2) < 110).sum())
    assert 0.85 < showing[1] / showing[0] < 1


@pytest.mark.parametrize("high", [[450, 900], [600, 600], [950, 450]])
def test_ticks_give_whole_coordinates_and_keep_apart(high):
    body = body_with([400, 400], high)
    sheet, _ = sheet_of(Tile(body, Plane(), "", units=Units(length="m")))
    assert {"x (m)", "y (m)"} < set(texts_on(sheet))
    ticks = [a for a in sheet.figure.artists if isinstance(a, Label) and a.text.isdigit()]
    eastings = [each for each in ticks if body.low[0] <= int(each.text) <= body.high[0]]
    northings = [each for each in ticks if body.low[1] <= int(each.text) <= body.high[1]]
    assert eastings and northings and len(eastings) + len(northings) == len(ticks)
    assert (np.diff([each._at[0] for each in eastings]) > inches_of("512500", 7)).all()


def test_all_methods_share_the_slice_of_the_fit_and_name_their_units(tmp_path):
    frames = {"a": [((0.25, 0.5, 0.75), 2)], "b": [((0.5, 0.5, 0.25), 1)]}
    units = {"length": "mm", "potential": "$V", "strength": "A", "time": "s"}
    case = matrix_case(tmp_path, frames, 3) | {"methods": ["tikhonov", "points"], "units": units}
    folder, manifest = run_study(tmp_path, {"c": case}, "tables")
    texts = texts_on(drawn(folder, manifest, "maps_c")[0].sheet)
    slices = [text for text in texts if text.startswith("at z")]
    assert slices == ["at z = 0.75 mm"] * 2 + ["at z = 0.25 mm"] * 2
    assert {"x (mm)", "y (mm)", "score", "2 A", "1 A"} < set(texts)
    for name, label in [
        ("slices_c", "z (mm)"),
        ("readings_c", "measured ($V)"),
        ("courses_c", "strength (A)"),
        ("resolution_c", "RMS (mm)"),
    ]:
        assert label in texts_on(drawn(folder, manifest, name)[0].sheet)
    bare = replace(manifest.variants[0], settings=manifest.variants[0].settings | {"units": {}})
    texts = texts_on(drawn(folder, replace(manifest, variants=[bare]), "maps_c")[0].sheet)
    assert {"x", "y", "at z = 0.75"} < set(texts)


def test_the_most_trusted_methods_place_and_colour_the_slices(tmp_path):
    frames = {"a": [((0.25, 0.5, 0.75), 2)], "b": [((0.5, 0.5, 0.25), 1)]}
    fits = [{"points": {"count": 1}}, {"points": {"count": 1, "shared": True}}]
    case = matrix_case(tmp_path, frames, 3) | {"methods": ["II", "I", *fits]}
    folder, manifest = run_study(tmp_path, {"c": case}, "tables")
    assert drawn(folder, manifest, "slices_c")[0].caption.endswith("the score of Method I.")
    texts = texts_on(drawn(folder, manifest, "maps_c")[0].sheet)
    assert len({text for text in texts if text.startswith("at z")}) == 1  # the shared source's


def test_the_label_of_a_source_at_the_top_keeps_off_the_title():
    truth = [TrueSource(point=(ORIGIN[:2] + np.array([500, 1000])).tolist(), value=7)]
    sheet, _ = sheet_of(Tile(body_with([100, 100], [900, 900]), Plane(), "Truth", truth=truth))
    (label,), (edge,) = sheet.figure.texts, lines_like(sheet, color="#333333", lw=0.7)
    assert label.get_position()[1] > edge[:, 1].min() + 0.09
