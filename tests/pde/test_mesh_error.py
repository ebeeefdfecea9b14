"""The measured error of the mesh, against the true one, in a box where images give the solution."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from elements import body_of, problem_of
from scipy.spatial.distance import cdist
from scipy.special import k0

import srcid
from benchmarks.trials import measured
from srcid.geometry.cells import scattered_cells
from srcid.geometry.grid import cut_box
from srcid.model.lead_field import LeadField
from srcid.pde.mesh_error import of_linear, of_quadratic, sampled_error, walls_of

SIGMA, DECAY = 0.5, 3.0
COUNTS = {2: 24, 3: 10}
MISSED = {2: 0.07, 3: 0.33}  # of the error, by dimension: the cube is far coarser


def exact(points, sources):
    """(points, sources), in the insulated unit box."""
    dim, total = points.shape[1], 0
    for signs, shifts in product(product([1, -1], repeat=dim), product([-2, 0, 2, 4], repeat=dim)):
        far = cdist(points, sources * signs + shifts) + 1e-30
        total += k0(DECAY * far) / 2 if dim == 2 else np.exp(-DECAY * far) / (4 * far)
    return total / (np.pi * SIGMA)


def missed(measured, true):
    return np.linalg.norm(measured - true) / np.linalg.norm(true)


def on_sides(count, dim):
    points = np.random.default_rng(0).random((count, dim))
    points[np.arange(count), np.arange(count) % dim] = np.arange(count) // dim % 2
    return points


def box(dim):
    return body_of(
        cut_box([1] * dim, [COUNTS[dim]] * dim)[0].mesh(), sigma=SIGMA, epsilon=SIGMA * DECAY**2
    )


def fields_of(body, points, adjoint=True):
    place = body.locator.locate(points)
    return place, [problem_of(body).fields(degree, place, adjoint) for degree in (1, 2)]


def inside(count, dim):
    return np.random.default_rng(1).uniform(0.25, 0.75, (count, dim))


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("on_nodes", [True, False])
@pytest.mark.parametrize("adjoint", [True, False])
def test_the_difference_of_the_degrees_is_the_error_of_degree_1(dim, on_nodes, adjoint):
    body, sensors, sources = box(dim), on_sides(10, dim), inside(5, dim)
    sources = np.round(sources * COUNTS[dim]) / COUNTS[dim] if on_nodes else sources
    solved, read = (sensors, sources) if adjoint else (sources, sensors)
    far_ends, fields = fields_of(body, solved, adjoint)
    found = sampled_error(body, fields, body.locator.locate(read), far_ends, 1)
    assert missed(found.errors, exact(read, solved) - found.potentials) < MISSED[dim]
    # With no solve of degree 2, the estimate has the error's size.
    guess = sampled_error(body, fields[:1], body.locator.locate(read), far_ends, 1).errors
    assert 0.5 < np.linalg.norm(guess) / np.linalg.norm(found.errors) < 3


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("order", [0, 1], ids=["monopoles", "dipoles"])
def test_what_a_fit_allows_for_has_the_size_of_the_true_error(dim, degree, order):
    body, sensors, sources = box(dim), on_sides(20, dim), inside(30, dim)
    (far_ends, fields), place = fields_of(body, sensors), body.locator.locate(sources)
    true = exact(sources, sensors)[:, None]
    if order:
        steps = 1e-5 * np.eye(dim)
        true = (
            np.stack([exact(sources + s, sensors) - exact(sources - s, sensors) for s in steps], 1)
            / 2e-5
        )
    errors = np.linalg.norm(fields[degree - 1].read(place, order)[:, 0] - true, axis=(1, 2))
    if degree == 1:
        parts = of_linear(fields[0], place, order, far_ends, walls_of(body))
    else:
        parts = of_quadratic(*fields, place, order, far_ends, walls_of(body))
    # The parts are the same error in different patterns, so the largest gives its size.
    allowed = np.max([np.linalg.norm(part.reshape(len(sources), -1), axis=1) for part in parts], 0)
    assert 1 < np.median(allowed / errors) < 5
    assert (allowed / errors).min() > 0.5


@pytest.mark.parametrize(("metre", "siemens", "epsilon"), [(1e-6, 1e-15, 0), (1, 1, 1e-7)])
def test_neither_the_units_nor_a_tiny_epsilon_change_it(metre, siemens, epsilon):
    mesh, sensors, found = cut_box([1, 1], [12, 12])[0].mesh(), on_sides(4, 2), []
    for scale, pde in (1, {}), (metre, {"sigma": siemens, "epsilon": epsilon}):
        body = body_of(mesh.scaled(scale), **pde)
        far_ends, fields = fields_of(body, scale * sensors)
        place = body.locator.locate(scale * inside(5, 2))
        both = [sampled_error(body, own, place, far_ends, 1).errors for own in (fields, fields[:1])]
        both[0] -= both[0].mean()
        found.append(np.array(both) * body.sigma[0])
    assert missed(*found) < 0.01


def test_walls_that_slow_degree_2(ball_mesh):
    square, ell = (cut_box([1, 1], [4, 4], cut)[0].mesh() for cut in ([], [[[0.5, 0.5], [1, 1]]]))
    assert (
        walls_of(body_of(square)) == walls_of(body_of(square, dirichlet="left")) == (False, False)
    )
    assert walls_of(body_of(ell)) == (False, True)
    assert walls_of(body_of(ball_mesh(8))) == (True, False)
    half = replace(square, surfaces={"half": square.surfaces["left"][:2]})
    assert walls_of(body_of(half, dirichlet="half")) == (False, True)


def test_no_sample_lies_where_sources_are_hardly_read():
    centres = inside(40, 2)
    values = exact(on_sides(10, 2), centres)[:, :, None]
    values[:, ::2] *= 1e-3
    samples = LeadField(values, scattered_cells(centres, np.ones(40))).samples
    assert 6 <= len(samples) <= 12
    assert (cdist(samples, centres).argmin(axis=1) % 2 == 1).all()


def test_discrepancy_does_not_charge_a_deep_source_with_a_shallow_ones_error(tmp_path):
    sensors, source = on_sides(60, 3), np.array([[0.44, 0.57, 0.36]])
    body, clean = box(3), exact(sensors, source).T
    linear = problem_of(body).fields(1, body.locator.locate(sensors), adjoint=True)
    error = missed(linear.raw(body.locator.locate(source))[:, 0, 0], clean)
    case = {
        "domain": {"size": [1, 1, 1]},
        "grid": {"source": 10, "state": 10},
        "pde": {"sigma": SIGMA, "epsilon": SIGMA * DECAY**2},
        "methods": ["I"],
        "resolution": False,
    }
    (row,) = srcid.run_case(case | measured(tmp_path, sensors, clean, 1e-6)).summary
    assert 1 < row["residual"] / error < 3  # the error of the median sample gives over 4
