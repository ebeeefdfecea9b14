"""The pieces of the figures, with no results folder."""

import numpy as np
import pytest

from srcid.common.units import Units
from srcid.geometry.grid import cut_box
from srcid.geometry.shapes import TrueSource
from srcid.inverse.solution import Sources
from srcid.render.cutting import Plane, cells_under, facet_lines
from srcid.render.figures.colours import BLANK, is_signed, linear_scale
from srcid.render.figures.decay import envelope, projections
from srcid.render.figures.heat_maps import draw_heat_maps
from srcid.render.figures.shapes import ellipse, outline_of
from srcid.render.figures.sheet import Sheet, house_style
from srcid.render.figures.sweep import draw_sweep
from srcid.render.figures.text import MINUS, TIMES, fitted, number
from srcid.render.figures.tile import balls_of
from srcid.results.scores import Trials
from srcid.results.statistics import summarise

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("plane", [Plane(2, 0.25), Plane(1, 0.37), Plane(0, 0.8)])
def test_each_pixel_of_a_slice_lies_in_its_tetrahedron(plane):
    mesh = cut_box([1, 1, 1], [4, 4, 4], [[[0.5, 0.5, 0], [1, 1, 1]]])[0].mesh()
    under = cells_under(
        mesh.nodes, mesh.cells, plane, np.zeros(2), np.full(2, 1 / 32), np.array([32, 32])
    )
    points = np.full((32, 32, 3), plane.level)
    points[..., plane.axes] = np.dstack(np.meshgrid(*[(np.arange(32) + 0.5) / 32] * 2))
    assert ((under < 0) == (points[..., :2] > 0.5).all(axis=2)).all()
    corners = mesh.nodes[mesh.cells[under[under >= 0]]]
    edges = (corners[:, 1:] - corners[:, :1]).mT
    shares = np.linalg.solve(edges, (points[under >= 0] - corners[:, 0])[..., None])
    assert shares.min() > -1e-8
    assert shares.sum(axis=1).max() < 1 + 1e-8


@pytest.mark.parametrize("dim", [2, 3])
def test_the_outline_goes_round_the_body_and_its_hole(dim):
    hole = [[0.5, 0.25, 0][:dim], [1, 0.5, 1][:dim]]
    mesh = cut_box([2, 1, 1][:dim], [4] * dim, [hole])[0].mesh()
    line = facet_lines(mesh.nodes, mesh.boundary[0], Plane(2, 0.3))
    assert np.nansum(np.linalg.norm(np.diff(line, axis=0), axis=1)) == pytest.approx(6 + 1.5)
    assert np.isnan(line[:, 0]).sum() == 1


def test_a_signed_scale_is_symmetric_and_its_zero_is_not_blank():
    values = np.array([-1, 0, 4, np.nan])
    scale = linear_scale(values, is_signed(values))
    assert scale.ticks == [-4, 0, 4]
    negative, zero, positive, missing = scale.paint(values).astype(int)
    assert negative[2] > negative[0]
    assert positive[0] > positive[2]
    assert np.ptp(zero) <= 2
    assert zero.max() < 240
    assert tuple(missing) == BLANK
    assert linear_scale(np.array([0, 3.0]), is_signed(np.array([0, 3.0])))[:3] == (0, 3, "viridis")


def test_an_ellipse_is_a_level_set_of_its_form():
    form = np.array([[4, 1], [1, 2]])
    offsets = ellipse(np.array([3, 5]), form) - [3, 5]
    assert np.einsum("pi,ij,pj->p", offsets, np.linalg.inv(form), offsets) == pytest.approx(1)


def test_a_slice_cuts_a_smaller_circle_from_a_ball():
    ball = TrueSource(ball={"centre": [1, 2, 3], "radius": 5})
    assert np.linalg.norm(outline_of(ball, Plane(1, 5)) - [1, 3], axis=1) == pytest.approx(4)
    assert outline_of(ball, Plane(1, 8)) is None


def test_a_fitted_ball_is_coloured_by_its_magnitude():
    one = np.ones(1)
    sources = Sources(0 * one, np.ones((1, 2)), 12 * np.pi * one, one < 0, radius=2 * one)
    assert balls_of(sources)[0].value == pytest.approx(3)


def test_projections_and_their_decay():
    seen, unseen = projections(np.array([[0.6], [0.8], [0]]), np.array([1, 4, 1]), 0)
    assert seen == pytest.approx([0.36, 0.24, 0])
    assert unseen == pytest.approx([0.64, -0.24, 0])
    distances, sizes = envelope(np.array([2, 0, 1, 3]), np.array([-1, 2, 0.5, 0.2]))
    assert distances.tolist() == [0, 1, 2, 3]
    assert sizes == pytest.approx([1, 0.5, 0.5, 0.1])


def test_numbers_and_names():
    written = [number(value) for value in (1e-6, -2.54e-5, 0.0123, 999, 9.96e4, 0)]
    assert written == ["10⁻⁶", f"{MINUS}2.5{TIMES}10⁻⁵", "0.012", "1000", "10⁵", "0"]
    lines = fitted("start " + "long " * 50 + "end", 2, 8, 2).splitlines()
    assert (len(lines), lines[0][:5], lines[1][-3:]) == (2, "start", "end")
    assert fitted("中", 2, 8) != fitted("文", 2, 8)


@pytest.mark.parametrize(
    "values",
    [np.geomspace(1e-3, 1, 100).tolist(), [f"shape ${k}$" for k in range(100)], [0, 1e-3, 1]],
)
def test_large_sweeps_keep_their_labels_apart(values):
    alphas, generator = np.geomspace(1e-9, 1e-2, 20).tolist(), np.random.default_rng(0)
    errors = [generator.choice([0, 0.01, 0.3, np.inf], (3, 20)) for _ in values]
    statistics = summarise(
        [Trials({"key": v}, "I", alphas, e, e < 0.05) for v, e in zip(values, errors, strict=True)]
    )
    with house_style():
        for draw in (draw_sweep, draw_heat_maps):
            sheet = draw("case", statistics, Units()).sheet
            sheet.pixels()
            labels = [axes.get_xticklabels() for axes in sheet.figure.axes]
            assert 2 <= max(map(len, labels)) <= 12
            for row in labels:
                boxes = [each.get_window_extent() for each in row if not each.get_rotation()]
                assert all(box.count_overlaps(boxes) == 1 for box in boxes)


@pytest.mark.parametrize("text", ["Method II, 0.25", r"$\frac$ $a_$", "Zo\xeb \u0416"])
@pytest.mark.parametrize(
    ("ha", "va"), [("left", "baseline"), ("center", "top"), ("right", "center_baseline")]
)
def test_a_label_stands_where_matplotlibs_own_text_does(text, ha, va):
    inked = []
    with house_style():
        for more in ({}, {"rotation": 0}):  # any other keyword brings in Matplotlib's own
            sheet = Sheet(4)
            sheet.text(2, 0.3, text, ha=ha, va=va, **more)
            assert len(sheet.figure.texts) == len(more)
            ink = np.argwhere(np.asarray(sheet.finish(0.6).pixels())[..., 0] < 200)
            inked.append([ink.min(axis=0), ink.max(axis=0)])
    np.testing.assert_allclose(*inked, atol=3)
