"""The measured error of the mesh, against the true one, in a box where images give the solution."""

from itertools import product

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.special import k0

import srcid
from benchmarks.trials import measured
from srcid.geometry.cells import scattered_cells
from srcid.geometry.grid import cut_box
from srcid.geometry.observation import Observation
from srcid.model import quadratic
from srcid.model.lead_field import LeadField
from srcid.model.mesh_error import read_off, sampled_error
from srcid.model.quadratic import corrections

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


def fields_of(body, points):
    return body.solve(body.locator.interpolation(points).toarray(), 1e-10)


def on_sides(count, dim):
    points = np.random.default_rng(0).random((count, dim))
    points[np.arange(count), np.arange(count) % dim] = np.arange(count) // dim % 2
    return points


@pytest.fixture(scope="module", params=[2, 3])
def body(request, conductor):
    mesh = cut_box([1] * request.param, [COUNTS[request.param]] * request.param)[0].mesh()
    return conductor(mesh, SIGMA, epsilon=SIGMA * DECAY**2)


def lead_field_of(body, centres):
    sensors = on_sides(10, body.mesh.dim)
    cells = scattered_cells(centres, np.ones(len(centres)))
    return LeadField(exact(sensors, centres)[:, :, None], cells, Observation([], sensors))


@pytest.mark.parametrize("pieces", [1, 4])
def test_at_the_nodes(body, pieces, monkeypatch):
    monkeypatch.setattr(quadratic, "PIECE", len(body.mesh.cells) // pieces)
    sensors = on_sides(6, body.mesh.dim)
    linear, away = fields_of(body, sensors), cdist(body.mesh.nodes, sensors) > 0.35
    true = exact(body.mesh.nodes, sensors) - linear
    assert missed(corrections(body, sensors, linear)[away], true[away]) < MISSED[body.mesh.dim]


@pytest.mark.parametrize(("metre", "siemens", "epsilon"), [(1e-6, 1e-15, 0), (1, 1, 1e-7)])
def test_neither_the_units_nor_a_tiny_epsilon_change_it(conductor, metre, siemens, epsilon):
    mesh, sensors = cut_box([1, 1], [12, 12])[0].mesh(), on_sides(4, 2)
    plain, other = conductor(mesh), conductor(mesh.scaled(metre), siemens, epsilon=epsilon)
    expected = corrections(plain, sensors, fields_of(plain, sensors))
    found = corrections(other, sensors * metre, fields_of(other, sensors * metre))
    assert missed(found * siemens, expected) < 0.01


@pytest.mark.parametrize("on_nodes", [True, False])
@pytest.mark.parametrize("from_fields", [True, False])
def test_in_the_readings_of_sample_sources(body, on_nodes, from_fields):
    dim = body.mesh.dim
    centres = np.random.default_rng(1).uniform(0.3, 0.7, (5, dim))
    if on_nodes:
        centres = np.round(centres * COUNTS[dim]) / COUNTS[dim]
    lead_field = lead_field_of(body, centres)
    sensors = lead_field.observation.points
    fields = fields_of(body, sensors)
    if from_fields:
        found = read_off(body, lead_field, fields, corrections(body, sensors, fields))
    else:
        found = sampled_error(body, lead_field)
    linear = body.locator.interpolation(centres).T @ fields
    drawn = cdist(found.potentials, linear).argmin(axis=1)
    np.testing.assert_allclose(found.potentials, linear[drawn], rtol=1e-8)
    assert missed(found.errors, (exact(centres, sensors) - linear)[drawn]) < MISSED[dim]


def test_no_sample_lies_where_sources_are_hardly_read(body):
    centres = np.random.default_rng(1).uniform(0.3, 0.7, (40, body.mesh.dim))
    lead_field = lead_field_of(body, centres)
    lead_field.values[:, ::2] *= 1e-3
    linear = body.locator.interpolation(centres).T @ fields_of(body, lead_field.observation.points)
    drawn = cdist(sampled_error(body, lead_field).potentials, linear).argmin(axis=1)
    assert 6 <= len(drawn) <= 12
    assert (drawn % 2 == 1).all()


def test_discrepancy_does_not_charge_a_deep_source_with_a_shallow_ones_error(conductor, tmp_path):
    sensors, source = on_sides(60, 3), np.array([[0.44, 0.57, 0.36]])
    body = conductor(cut_box([1] * 3, [10] * 3)[0].mesh(), SIGMA, epsilon=SIGMA * DECAY**2)
    clean = exact(sensors, source).T
    error = missed(body.locator.interpolation(source).T @ fields_of(body, sensors), clean)
    case = {
        "domain": {"size": [1, 1, 1]},
        "grid": {"source": 10, "state": 10},
        "pde": {"sigma": SIGMA, "epsilon": SIGMA * DECAY**2},
        "methods": ["I"],
        "resolution": False,
    }
    (row,) = srcid.run_case(case | measured(tmp_path, sensors, clean, 1e-6)).summary
    assert 1 < row["residual"] / error < 3  # the error of the median sample gives over 4
