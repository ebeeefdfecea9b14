"""Sensors in other axes than the mesh's, and caps that have no size."""

from itertools import permutations, product

import numpy as np
import pytest

from srcid.errors import InputError
from srcid.geometry.grid import cut_box
from srcid.geometry.mesh import Mesh
from srcid.geometry.search import Locator
from srcid.geometry.sensors import place_sensors
from srcid.readers.meshes.read import read_mesh
from srcid.readers.tables.points import read_points

TURNED = "turning, swapping or mirroring"


@pytest.fixture(scope="module")
def oval(ball_mesh):
    def oval(axes, centre=0.0):
        mesh = ball_mesh(8 if len(axes) == 2 else 6, len(axes))
        return Locator(Mesh(mesh.nodes * axes + centre, mesh.cells))

    return oval


def said(locator, points, scale=None):
    """The refusal, or "" if there is none."""
    try:
        place_sensors(locator, [str(k) for k in range(len(points))], points, scale)
    except InputError as error:
        return str(error)
    return ""


def directions(count, dim, random=None):
    ways = (random or np.random.default_rng(0)).normal(size=(count, dim))
    return ways / np.linalg.norm(ways, axis=1, keepdims=True)


def test_a_quarter_turn_is_named_with_its_equals(oval):
    body, right = oval([0.92, 1]), directions(24, 2) * [0.92, 1]
    turned = right[:, ::-1] * [1, -1]
    assert not said(body, right)
    assert "would become (y, x), (y, -x), (-y, x), (-y, -x). The shape cannot" in said(body, turned)
    assert TURNED in said(body, 1000 * turned, scale=0.001)
    assert "multiplying them by 1000 and " + TURNED in said(
        oval([0.6, 1]), turned * [1, 0.6 / 0.92] / 1000
    )
    assert not said(body, turned, scale=1)


def test_a_turn_about_the_centre_and_one_that_leaves_all_inside(oval):
    ways = directions(40, 3)
    noise = np.random.default_rng(1).normal(size=ways.shape) * 0.005
    axes = np.array([0.75, 1, 0.9])
    turned = (ways * axes + noise)[:, [1, 0, 2]] + [3, 2, 1]
    assert "about the mesh's centre" in said(oval(axes, [3, 2, 1]), turned)
    angles = np.linspace(-0.5, 0.5, 9)
    assert TURNED in said(oval([0.6, 1]), np.column_stack([np.sin(angles), 0.6 * np.cos(angles)]))


@pytest.mark.parametrize("shape", [[1, 1], [0.9, 1], [0.6, 1], [1, 1, 1], [0.78, 1, 0.88]])
@pytest.mark.parametrize("is_box", [False, True])
def test_sensors_that_are_right_are_not_called_turned(shape, is_box, oval):
    dim, random = len(shape), np.random.default_rng(2)
    body = Locator(cut_box(shape, [4] * dim)[0].mesh()) if is_box else oval(shape)
    mesh = body.mesh
    centre, sides = mesh.nodes.mean(axis=0), np.ptp(mesh.nodes, axis=0)
    for count in [6, 8, 16, 64] * (8 if dim == 2 else 2):
        cap = body.on_surface(centre + directions(count, dim, random) * sides * 0.55)[0]
        buried = mesh.centroids[random.integers(len(mesh.cells), size=count)]
        hole = np.tile(centre + sides * random.choice([-0.25, 0, 0.25], dim), (count, 1))
        hole[:, -1] = centre[-1] + np.linspace(-0.4, 0.4, count) * sides[-1]
        noisy = cap + random.normal(size=cap.shape) * 0.012 * mesh.size
        under = centre + (cap - centre) * random.uniform(0.6, 0.98)
        for points in (cap, noisy, under, buried, hole, np.vstack([cap, buried[::2]])):
            assert TURNED not in said(body, points)


def test_a_borehole_that_a_turn_would_lay_on_the_top():
    body = Locator(cut_box([2, 1], [4, 4])[0].mesh())
    assert not said(body, np.column_stack([np.ones(9), np.linspace(0.1, 0.9, 9)]))


def test_a_shaft_that_a_turn_would_lay_along_the_surface(oval):
    tangent = np.linspace([0.579, 0.267], [0.565, 0.335], 8)
    assert not said(oval([0.6, 1]), tangent[:, ::-1])


def test_every_change_of_axes_on_a_real_head(shared_data):
    body = Locator(read_mesh(shared_data / "neonatal_head/head.vtu")[0])
    cap = read_points(shared_data / "neonatal_head/electrodes.csv", named=True).coordinates
    centre = np.quantile(body.mesh.nodes, [0, 1], axis=0).mean(axis=0)
    changes = product(permutations(range(3)), product((1, -1), repeat=3))
    same, *others = (
        said(body, (cap - centre)[:, axes] * signs + centre) for axes, signs in changes
    )
    assert not same and all(TURNED in each for each in others)
    assert "would become (z, x, y). Give" in said(body, cap[:, [1, 2, 0]])


def test_the_buried_sensors_of_a_real_tank(shared_data):
    body = Locator(read_mesh(shared_data / "soil_rhizotron/mesh.vtu")[0])
    sensors = read_points(shared_data / "soil_rhizotron/sensors.csv", named=True)
    assert not said(body, sensors.coordinates)


@pytest.mark.parametrize("radius", [0.085, 1.2, 9, 85, 110])
def test_a_cap_in_angles_is_given_the_spheres_radius(radius, oval):
    body, cap = oval([radius] * 3), directions(32, 3)
    for scale in (None, 0.9 * radius):
        advised = float(said(body, cap, scale).split("(--sensor-scale) to ")[1].split(",")[0])
        assert advised == pytest.approx(radius, rel=0.005)
    assert not said(body, cap, advised) and not said(body, cap, radius)


def test_a_cap_in_angles_on_other_bodies(oval):
    cap = directions(32, 3)
    assert not said(oval([1, 1, 1]), cap)
    for scale in (None, 75, 90, 100):
        assert "no sphere about the origin" in said(oval([75, 100, 90]), cap, scale)
    assert not said(oval([3, 3, 3]), cap, scale=1)
    assert not said(oval([3, 3, 3]), np.column_stack([directions(12, 2), np.zeros(12)]))


@pytest.mark.parametrize("dim", [2, 3])
def test_sensors_on_a_true_sphere_suit_a_coarse_mesh_of_it(dim, ball_mesh):
    assert not said(Locator(ball_mesh(4, dim)), directions(32, dim))
