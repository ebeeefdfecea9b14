"""What the sensors say of the ground, and its mesh."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.earth import square_survey
from srcid.geometry.bodies.ground import Ground
from srcid.geometry.bodies.prisms import stacked
from srcid.geometry.bodies.terrain import Terrain
from srcid.geometry.grid import cut_box
from srcid.geometry.grouping import allowed_cells
from srcid.geometry.mesh import Mesh, measures
from srcid.geometry.search import Locator
from srcid.geometry.survey import Surface
from srcid.pde.options import affords_quadratic
from srcid.study.domain import GroundKeys
from srcid.study.grounds import ground_under, notes_on_ground

GRID, UTM = square_survey(), np.array([512_300, 6_612_400, 140])


def on_hill(points):
    rise = 15 * np.exp(-np.square(points[:, :2]).sum(axis=1) / (2 * 22**2)) + 0.1 * points[:, 0]
    return points + np.outer(rise, [0, 0, 1]) + UTM


def borehole(x, y, depths, lean=0.0):
    return np.array([(x + lean * depth, y, -depth) for depth in depths])


def test_the_surface_follows_a_hill_between_the_sensors():
    places = on_hill(np.random.default_rng(0).uniform([-50, -50, 0], [50, 50, 0], (500, 3)))
    assert Terrain(on_hill(GRID), None).heights(places[:, :2]) == pytest.approx(
        places[:, 2], abs=0.1
    )


def test_the_relief_levels_out_past_the_sensors():
    far = on_hill(np.array([[80.0, 0, 0], [0, -300, 0], [2000, 2000, 0]]))
    assert Terrain(on_hill(GRID), None).heights(far[:, :2]) == pytest.approx(far[:, 2], abs=0.5)


def test_a_slope_goes_on_but_a_line_gives_none_across_it():
    sloping = Terrain(GRID + np.outer(GRID[:, 0], [0, 0, 0.3]), None)
    assert sloping.heights(np.array([[1000, 500]])) == pytest.approx(300)
    line = GRID[:7] + np.random.default_rng(0).normal(0, 0.05, (7, 3))
    assert Terrain(line, None).heights(np.array([[0, 0], [0, -100]])) == pytest.approx(0, abs=0.2)


@pytest.mark.parametrize(
    "hole",
    [
        borehole(8, 3, [4, 10, 30]),  # its top sensor is too shallow to be steeply under another
        borehole(8, 3, [0, 5, 10]),
        borehole(0, 0, [12]),
        borehole(5, -20, [5, 10, 15, 20], lean=0.6),
    ],
)
def test_buried_sensors_do_not_dent_the_surface(hole):
    terrain = Terrain(on_hill(np.vstack([GRID, hole])), None)
    assert not terrain.depths[:49].any()
    assert terrain.depths[49:] == pytest.approx(-hole[:, 2], abs=0.15)


def test_a_base_station_does_not_widen_the_survey():
    assert Terrain(np.vstack([GRID, [[300, 0, 5], [0, -4000, 50]]]), None).extent == 100
    assert Terrain(np.vstack([GRID, [[70, 0, 0]]]), None).extent == 120


def boreholes(places, depths):
    return np.vstack([borehole(x, y, depths) for x, y in places])


def under_a_level_surface(sensors, edge=None, **keys):
    names = [f"E{row}" for row in range(len(sensors))]
    body = ground_under(names, sensors, GroundKeys(surface=0, **keys), None, edge)
    return body, notes_on_ground(names, body)


IN_A_PLANE = boreholes([(x / 2, 0) for x in range(9)], np.arange(1, 17) / 10)
DEEP = boreholes([(0, 0), (20, 0)], np.arange(500, 510.1, 0.5))


@pytest.mark.parametrize(
    ("sensors", "box"),
    [
        (IN_A_PLANE, [[-0.6, -2, -2.85], [4.6, 2, 0]]),
        (borehole(0, 0, range(2, 23)), [[-10, -10, -25], [10, 10, 0]]),
        (DEEP, [[-3, -10, -515], [23, 10, -495]]),
        (GRID - [0, 0, 30], [[-65, -65, -80], [65, 65, 0]]),
    ],
)
def test_a_buried_survey_is_searched_on_all_sides(sensors, box):
    body, notes = under_a_level_surface(sensors)
    assert body.box == pytest.approx(np.array(box)) and "Taken as buried: E0" in notes[1]
    assert affords_quadratic(3, *body.counts()[:2], len(sensors))
    sketch = body.sketch()
    searched = allowed_cells(Locator(sketch), None, None)
    assert sketch.volumes[searched].sum() == pytest.approx(np.ptp(box, axis=0).prod())


def test_a_given_depth_is_searched_from_the_surface():
    assert np.array(under_a_level_surface(DEEP, depth=600)[0].box)[:, 2].tolist() == [-600, 0]


@pytest.mark.parametrize("layers", [[], [30]])
def test_the_mesh_resolves_the_spacing_in_deep_boreholes(layers):
    body, notes = under_a_level_surface(DEEP, edge=5, layers=layers)
    mesh = body.mesh()
    locator = Locator(mesh)
    assert "at depths of 495 to 515" in notes[0]
    assert mesh.volumes[allowed_cells(locator, None, None)].sum() == pytest.approx(26 * 20 * 20)
    assert len(np.unique(locator.locate(DEEP).cells)) > 0.9 * len(DEEP)
    assert body.counts().cells == pytest.approx(len(mesh.cells), 0.3)


@given(st.floats(0.05, 0.4), st.floats(0, 1))
def test_slabs_conform_as_their_tops_get_finer(finest, where):
    base = cut_box([1, 1], [2, 2])[0].mesh()

    def wanted(points):
        return finest + 0.5 * np.linalg.norm(points - [where, 0.3, 1], axis=1)

    nodes, slabs = stacked(np.pad(base.nodes, [(0, 0), (0, 1)]), base.cells, [0.5, 0.9, 1], wanted)
    mesh = Mesh(nodes, np.vstack(slabs))
    assert mesh.volumes.min() > 0 and mesh.volumes.sum() == pytest.approx(1)
    assert measures(nodes[mesh.boundary[0]]).sum() == pytest.approx(6)  # a hanging node would add


def test_layers_and_the_searched_part_follow_the_hill():
    box = (np.array([[-60, -60, -50], [60, 60, 20]]) + UTM).tolist()
    body = Ground(on_hill(GRID).tolist(), None, [3, 10], box, 40, 14)
    mesh = body.mesh()
    surface, searched = Surface(mesh), allowed_cells(Locator(mesh), None, None)
    assert mesh.volumes[searched].sum() == pytest.approx(120 * 120 * 40, 0.002)
    for tag, thickness in ("1", 3), ("2", 7):
        own = np.intersect1d(searched, mesh.region(tag))
        assert mesh.volumes[own].sum() == pytest.approx(120 * 120 * thickness, 0.002)
    assert len(mesh.boundary_part("top")) + len(mesh.boundary_part("far")) == len(mesh.boundary[0])
    assert surface.depths(body.sensors_on(mesh))[0] == pytest.approx(0, abs=1e-8)
    assert body.sensors_on(mesh) == pytest.approx(on_hill(GRID), abs=0.2)
    assert body.counts().cells == pytest.approx(len(mesh.cells), 0.3)
    assert mesh.size == 120
