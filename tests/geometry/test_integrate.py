"""Hat functions sum to 1 and reproduce x, so a load holds a shape's volume and centroid."""

import json

import numpy as np
import pytest
from elements import load_of
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import erf

from srcid.geometry.grid import cut_box
from srcid.geometry.integrate import ball_pieces
from srcid.geometry.mesh import Mesh, measures
from srcid.geometry.search import Locator
from srcid.geometry.shapes import TrueSource


def crooked_cube(dim):
    mesh = cut_box([1] * dim, [6] * dim)[0].mesh()
    inner = (mesh.nodes > 0) & (mesh.nodes < 1)
    shifts = np.random.default_rng(0).uniform(-0.03, 0.03, mesh.nodes.shape)
    return Locator(Mesh(mesh.nodes + inner * shifts, mesh.cells))


CUBES = {dim: crooked_cube(dim) for dim in (2, 3)}
UNIT_BALL = {2: np.pi, 3: 4 * np.pi / 3}
both_dimensions = pytest.mark.parametrize("dim", [2, 3])


def triples(low, high):
    return st.lists(st.floats(low, high).map(lambda x: round(x, 6)), min_size=3, max_size=3).map(
        np.array
    )


def plain(shapes):
    return json.loads(json.dumps(shapes, default=np.ndarray.tolist))


def moments(shapes, locator):
    load = load_of(list(map(TrueSource.checked, plain(shapes))), locator)
    return load.sum(), load @ locator.mesh.nodes / load.sum()


@both_dimensions
@given(corner=triples(-0.1, 0.9), sides=triples(0.11, 0.7))
def test_a_box_is_integrated_exactly_and_cut_off_at_the_boundary(dim, corner, sides):
    box = np.array([corner, corner + sides])[:, :dim]
    total, centre = moments([{"box": box, "value": -2}], CUBES[dim])
    low, high = box.clip(0, 1)
    assert total == pytest.approx(-2 * (high - low).prod(), 1e-9)
    np.testing.assert_allclose(centre, (low + high) / 2, atol=1e-9)


@pytest.mark.parametrize(("dim", "tolerance"), [(2, 3e-4), (3, 1e-2)])
@settings(max_examples=6)
@given(centre=triples(0.3, 0.7), radius=st.floats(1e-3, 0.3))
def test_a_ball_of_any_size_has_its_volume_surface_and_centre(dim, tolerance, centre, radius):
    ball = {"centre": centre[:dim], "radius": radius}
    total, found = moments([{"ball": ball, "value": 1}], CUBES[dim])
    assert total == pytest.approx(UNIT_BALL[dim] * radius**dim, tolerance)
    np.testing.assert_allclose(found, centre[:dim], atol=tolerance * radius)
    area = measures(ball_pieces(CUBES[dim], **ball)[1].corners).sum()
    assert area == pytest.approx(dim * UNIT_BALL[dim] * radius ** (dim - 1), tolerance)


def test_a_disc_on_the_boundary_is_a_half_disc():
    total, centre = moments([{"ball": {"centre": [0, 0.5], "radius": 0.2}, "value": 1}], CUBES[2])
    assert total == pytest.approx(np.pi * 0.2**2 / 2, 3e-4)
    np.testing.assert_allclose(centre, [0.8 / 3 / np.pi, 0.5], atol=1e-4)


@both_dimensions
@settings(max_examples=5)
@given(centre=triples(0, 1), rates=triples(1, 4), scale=st.sampled_from([1, 30, 1e5]))
def test_a_gaussian_wide_or_narrow_has_its_integral_and_mean(dim, centre, rates, scale):
    centre, rates = centre[:dim], scale * rates[:dim]
    total, mean = moments(
        [{"gaussian": {"centre": centre, "rates": rates}, "value": 1}], CUBES[dim]
    )
    ends = np.sqrt(rates) * np.array([centre, 1 - centre])
    along = np.sqrt(np.pi / rates) / 2 * erf(ends).sum(axis=0)
    assert total == pytest.approx(along.prod(), 1e-5)
    shift = np.subtract(*np.exp(-(ends**2))) / (2 * rates * along)
    np.testing.assert_allclose(mean, centre + shift, atol=1e-5)


@pytest.mark.parametrize("rates", [[1e6, 1], [1e5, 1e-3], [1e4, 1, 1], [1e4, 1e4, 1]])
def test_a_gaussian_that_is_a_thin_ridge_or_sheet(rates):
    rates, centre = np.array(rates, float), np.full(len(rates), 0.47)
    shape = {"gaussian": {"centre": centre, "rates": rates}, "value": 1}
    along = np.sqrt(np.pi / rates) / 2 * (erf(np.sqrt(rates) * 0.47) + erf(np.sqrt(rates) * 0.53))
    assert moments([shape], CUBES[len(rates)])[0] == pytest.approx(along.prod(), 1e-5)


@both_dimensions
@given(first=triples(0, 1), second=triples(0, 1))
def test_point_sources_add_up(dim, first, second):
    shapes = [{"point": first[:dim], "value": 3}, {"point": second[:dim], "value": -1}]
    total, centre = moments(shapes, CUBES[dim])
    assert total == pytest.approx(2)
    np.testing.assert_allclose(centre, (3 * first - second)[:dim] / 2, atol=1e-8)
