"""Measured against fitted potentials: where each reading is drawn, and in which colour."""

import numpy as np
import pytest
from matplotlib import colormaps
from sheets import drawn, lines_like, texts_on
from small_studies import matrix_case, run_study, write_rows

from srcid.common.units import Units
from srcid.geometry.grid import cut_box
from srcid.model.layouts import Layouts
from srcid.render.figures.catalogue import sketches_of
from srcid.render.figures.sheet import DPI
from srcid.render.figures.surface_views import places_of, views_of
from srcid.render.figures.text import MINUS, number
from srcid.results.outcome import Outcome
from srcid.store.outputs import plain_names

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

RING = [(0, 0), (0.5, 0), (1, 0), (1, 0.5), (1, 1), (0.5, 1), (0, 1), (0, 0.5)]
NEXT = [1, 2, 3, 4, 5, 6, 7, 0]
VALUES = [1.0, 1.5, 3.0, 2.5, 2.0, 1.2, 1.1, 1.4]
TOP = [(x, y, 1) for x in (0.4, 0.5, 0.6) for y in (0.4, 0.5, 0.6)]
CUBE = cut_box([1, 1, 1], [4, 4, 4])[0].mesh()


def solved(folder, sensors, rows):
    """`rows` hold a frame, a sensor's number, its reference's or None, and the value."""
    dim = len(sensors[0])
    places = [[f"E{k}", *at] for k, at in enumerate(sensors)]
    write_rows(folder / "sensors.csv", [["name", *"xyz"[:dim]], *places])
    named = [[f, f"E{s}", "" if r is None else f"E{r}", v] for f, s, r, v in rows]
    write_rows(folder / "data.csv", [["frame", "sensor", "reference", "value"], *named])
    case = {
        "domain": {"size": [1] * dim},
        "grid": {"source": 4, "state": 8},
        "pde": {"epsilon": 1},
        "observe": {"sensors": "sensors.csv"},
        "data": "data.csv",
        "methods": ["I"],
        "alpha": 1e-2,
        "units": {"length": "m", "potential": "mV"},
    }
    return run_study(folder, {"c": case}, "tables")


def colours_at(pixels, panel, places):
    """Just beside these places of the unit square, whose corners `panel` holds in inches."""
    (left, top), (right, bottom) = panel.min(axis=0), panel.max(axis=0)
    x, y = (np.array(places) + 0.04).T
    rows, columns = DPI * (bottom - y * (bottom - top)), DPI * (left + x * (right - left))
    return pixels[rows.astype(int), columns.astype(int)]


def viridis(shares):
    return colormaps["viridis"](shares)[:, :3] * 255


def test_each_reading_colours_its_own_place_and_a_gap_stays_blank(tmp_path):
    rows = [("a", k, None, value) for k, value in enumerate(VALUES)]
    rows += [("b", k, None, VALUES[k]) for k in (7, 6, 5, 4, 3, 2, 0)]  # reversed, and with no E1
    folder, manifest = solved(tmp_path, RING, rows)
    assert "figures/potentials_c.png" in plain_names(manifest)
    drawing, pixels = drawn(folder, manifest, "potentials_c")
    *_, measured, fitted, difference = lines_like(drawing.sheet, color="#333333", lw=0.7)
    outcome = Outcome(folder, manifest.variants[0])
    predicted = outcome.inversion(outcome.variant.methods[0], 1).predicted()[::-1]
    places, values = np.delete(RING, 1, axis=0), np.delete(VALUES, 1)
    low, span = min(values.min(), predicted.min()), np.ptp([values, predicted])
    for panel, own in (measured, values), (fitted, predicted):
        assert colours_at(pixels, panel, places) == pytest.approx(
            viridis((own - low) / span), abs=4
        )
        assert (colours_at(pixels, panel, [RING[1]]) == 255).all()
    misses = values - predicted
    red, _, blue = colours_at(pixels, difference, places[[misses.argmax(), misses.argmin()]]).T
    assert (red > blue).tolist() == [True, False]
    labels = {"x (m)", "potential (mV)", f"measured {MINUS} fitted (mV)", "no reading"}
    assert labels | {number(np.abs(misses).max())} < set(texts_on(drawing.sheet))


def test_a_pairs_difference_stands_midway(tmp_path):
    rows = [("a", k, NEXT[k], (-1) ** k) for k in range(7)]
    drawing, pixels = drawn(*solved(tmp_path, RING, rows), "potentials_c")
    measured = lines_like(drawing.sheet, color="#333333", lw=0.7)[0]
    middles = ((np.array(RING) + np.array(RING)[NEXT]) / 2)[:7]
    red, _, blue = colours_at(pixels, measured, middles).T
    assert np.sign(red - blue).tolist() == [1, -1, 1, -1, 1, -1, 1]
    assert "midway" in drawing.caption


def test_a_borehole_is_a_profile_and_a_far_sensor_is_named(tmp_path):
    sensors = [*TOP, (0.5, 0.5, 0.9), (0.5, 0.5, 0.8), (0, 0, 1), (1, 1, 0)]
    rows = [("a", k, 12, 1 + k / 10) for k in range(12)]
    drawing, _ = drawn(*solved(tmp_path, sensors, rows), "potentials_c")
    chart = drawing.sheet.figure.axes[0]
    assert chart.lines[1].get_xydata() == pytest.approx(np.array([[0.8, 2.0], [0.9, 1.9]]))
    assert chart.get_xlabel() == "z (m)"
    assert "Read against E12." in drawing.caption and "shown: E11." in drawing.caption
    assert len(lines_like(drawing.sheet, marker="o")[0]) == len(TOP)


def views_for(points):
    count = len(points)
    names, every = [(str(k), "") for k in range(count)], np.arange(count)
    layouts = Layouts(names, every, np.full(count, -1), np.array([0, count]), every, None)
    return views_of(places_of(np.array(points, float), layouts), CUBE, Units())


def test_a_face_is_seen_from_outside_and_boreholes_from_the_side():
    holes = [(0.5, y, z) for y in (0.4, 0.6) for z in (0.8, 0.9)]
    top, buried = views_for([*TOP, *holes])
    assert (top.names, top.channels.tolist()) == (["x", "y"], list(range(9)))
    assert (buried.names, buried.channels.tolist()) == (["y", "z"], [9, 10, 11, 12])
    assert [view.names for view in views_for([(z, x, y) for x, y, z in TOP])] == [["y", "z"]]
    assert [view.names for view in views_for([(0.1, y, 1) for y in (0, 0.3, 1)])] == [["y"]]


def test_sensors_all_round_are_unrolled_by_their_angles():
    points = np.array([(0.5, 0.5, 1), (1, 0.5, 0.5), (0.5, 0, 0.5), (0, 0.5, 0), (0.5, 1, 0)])
    (view,) = views_for(points)
    expected = [(0, 0), (90, 0), (0, -90), (-135, 0), (0, 135)]
    np.testing.assert_allclose(view.flatten(points), expected, atol=1e-9)


@pytest.mark.parametrize("sensors", [RING[:1], RING[:2], [RING[0]] * 2 + RING[2:5]])
def test_the_fewest_sensors_and_twins_are_drawn(tmp_path, sensors):
    rows = [("a", k, None, 1.0) for k in range(len(sensors))]
    drawing, _ = drawn(*solved(tmp_path, sensors, rows), "potentials_c")
    assert ("the first is shown" in drawing.caption) == (len(sensors) == 5)


def test_a_matrix_has_no_places_for_them(tmp_path):
    case = matrix_case(tmp_path, {"a": [((0.5, 0.25), 1)]}) | {"methods": ["I"]}
    folder, manifest = run_study(tmp_path, {"c": case}, "tables")
    kinds = {each.kind for each in sketches_of(folder, manifest)[0]}
    assert "readings" in kinds and "potentials" not in kinds
    assert "figures/potentials_c.png" not in plain_names(manifest)
