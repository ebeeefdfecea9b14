"""Polygons and holes, against their areas and perimeters; and sensors spread over a boundary."""

import numpy as np
import pytest
from elements import load_of
from scipy.spatial import KDTree

from srcid.geometry.bodies.plate import Plate
from srcid.geometry.bodies.round import Round
from srcid.geometry.grid import cut_box
from srcid.geometry.mesh import measures
from srcid.geometry.observation import observe_boundary, spread_sensors
from srcid.geometry.search import Locator
from srcid.geometry.shapes import TrueSource

UTM = np.array([512_300, 6_612_400])
ELL = np.array([[0, 0], [0, 2], [1, 2], [1, 1], [2, 1], [2, 0.01], [1.99, 0]])  # clockwise
HOLE = np.array([[0.2, 0.2], [0.6, 0.2], [0.2, 0.5]])


def length(mesh, tag):
    return measures(mesh.nodes[mesh.boundary[0][mesh.boundary_part(tag)]]).sum()


def test_a_polygon_with_a_hole():
    body = Plate((ELL + UTM).tolist(), [(HOLE + UTM).tolist()], 0.1)
    mesh = body.mesh()
    for each in (mesh, body.sketch(), body.refined(mesh)):
        assert each.volumes[each.region("1")].sum() == pytest.approx(3 - 0.06 - 5e-5, 1e-7)
        lengths = [length(each, tag) for tag in ("side1", "side3", "side7", "hole1", "1")]
        assert lengths == pytest.approx([2, 1, 1.99, 1.2, 7.98 + 0.01 * 2**0.5], 1e-7)
    counted = len(mesh.nodes), len(mesh.cells), len(mesh.boundary[0])
    assert body.counts() == pytest.approx(counted, 0.25)
    assert np.array_equal(
        Plate((ELL / 1000).tolist(), [(HOLE / 1000).tolist()], 1e-4).mesh().cells,
        Plate(ELL.tolist(), [HOLE.tolist()], 0.1).mesh().cells,
    )


def test_a_disc_with_a_hole_is_refined_onto_its_circle():
    body = Plate(2.0, [HOLE.tolist()], 0.3)
    mesh = body.mesh()
    coarse, fine = (4 * np.pi - 0.06 - each.volumes.sum() for each in (mesh, body.refined(mesh)))
    assert coarse / fine == pytest.approx(4, 0.01)
    moved = body.onto_surface(np.array([[0, 1.99], [0.4, 0.2]]))
    assert moved == pytest.approx(np.array([[0, 2], [0.4, 0.2]]))


def test_a_polygon_and_a_formula_as_sources():
    locator = Locator(cut_box([2, 2], [7, 5])[0].mesh())
    nodes, ell = locator.mesh.nodes, [[0, 0], [0, 2], [1, 2], [1, 1], [3, 1], [3, 0]]
    load = load_of([TrueSource(polygon=ell, value=2)], locator)
    assert [load.sum(), *load @ nodes] == pytest.approx([6, 5, 5])  # cut off at x = 2
    load = load_of([TrueSource(formula="x^2 * y")], locator)
    assert [load.sum(), *load @ nodes] == pytest.approx([16 / 3, 8, 64 / 9])


def test_sensors_go_round_a_curve_at_equal_steps():
    square = cut_box([2, 1], [4, 3])[0].mesh()
    expected = [[0.5, 0], [1.5, 0], [2, 0.5], [1.5, 1], [0.5, 1], [0, 0.5]]
    assert spread_sensors(observe_boundary(square), 6).points == pytest.approx(np.array(expected))
    on_top = spread_sensors(observe_boundary(square, tags=["top"]), 2).points
    assert on_top == pytest.approx(np.array([[0.5, 1], [1.5, 1]]))
    on_circle = spread_sensors(observe_boundary(Round(2, [1.0], 0.1).sketch()), 7).points
    assert np.diff(np.unwrap(np.angle(on_circle @ [1, 1j]))) == pytest.approx(2 * np.pi / 7, 1e-4)


def test_sensors_cover_a_surface_evenly():
    points = spread_sensors(observe_boundary(Round(3, [1.0], 0.1).sketch()), 64).points
    gaps = KDTree(points).query(points, [2])[0] / np.sqrt(4 * np.pi / 64 / (3**0.5 / 2))
    assert 0.7 < gaps.min() < gaps.max() < 1.1  # of the gap in a honeycomb
    assert np.linalg.norm(points, axis=1) == pytest.approx(1, abs=0.02)
