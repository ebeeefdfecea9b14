"""The covariance of log sigma, against what `uncertainty` is said to mean."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from srcid.errors import InputError
from srcid.geometry.coefficients import Coefficients
from srcid.model.sigma_modes import sigma_terms
from srcid.model.uncertainty import Uncertainty
from srcid.pde.conductor import Conductor
from srcid.pde.patches import patches_of

ANGLES = np.linspace(0, 2 * np.pi, 16, endpoint=False)
SENSORS = np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])


def conductor(mesh, sigma=1.0):
    return Conductor(mesh, Coefficients(sigma))


def covariance(body, cells, sensors=SENSORS, **stated):
    stated = Uncertainty.checked(stated)
    terms = sigma_terms(body, patches_of(body.mesh, body.tissue, sensors), sensors, stated)
    ((name, size),) = stated.sizes.items()
    changes = size * terms.modes[name][:, terms.patch[cells]]
    return changes.T @ changes


@pytest.mark.parametrize(("length", "meant"), [(None, 2 / 3), (0.3, 0.3)])
def test_a_field_has_the_stated_factor_and_length(ball_mesh, length, meant):
    mesh, cells = ball_mesh(24), slice(None, None, 11)
    found = covariance(conductor(mesh), cells, sigma=1.5, length=length) / np.log(1.5) ** 2
    np.testing.assert_allclose(found.diagonal(), 1, rtol=1e-6)
    expected = np.exp(-cdist(mesh.centroids[cells], mesh.centroids[cells]) / meant)
    assert np.linalg.norm(found - expected) < 0.1 * np.linalg.norm(expected)


def test_two_tissues_are_independent(ball_mesh):
    mesh, cells = ball_mesh(16), slice(None, None, 3)
    core = np.isin(np.arange(len(mesh.cells)), mesh.regions["core"])
    found = covariance(conductor(mesh, 1.0 + core), cells, sigma=2)
    is_above_rounding = abs(found) > 1e-12
    np.testing.assert_array_equal(is_above_rounding, core[cells, None] == core[cells])


def test_patches_are_smaller_near_the_sensors(ball_mesh):
    mesh = ball_mesh(40)
    patch = patches_of(mesh, conductor(mesh).tissue, SENSORS[:2]).patch
    sizes, distance = np.bincount(patch, mesh.volumes)[patch], cdist(mesh.centroids, SENSORS[:1])
    assert sizes[distance[:, 0] < 0.3].mean() < sizes[distance[:, 0] > 1.5].mean() / 4


def test_one_sensor_takes_its_length_from_the_mesh(ball_mesh):
    mesh = ball_mesh(4)
    found = covariance(conductor(mesh), slice(None), SENSORS[:1], sigma=np.e)
    expected = np.exp(-cdist(mesh.centroids, mesh.centroids) / (mesh.size / 3))
    np.testing.assert_allclose(found, expected, atol=1e-6)


@pytest.mark.parametrize("factors", [{"shell": 2}, {"shell": 2, "core": 1.1}], ids=str)
def test_each_tag_has_one_factor_and_the_rest_is_known(ball_mesh, factors):
    mesh = ball_mesh(4)
    expected = np.zeros((len(mesh.cells),) * 2)
    for tag, factor in factors.items():
        expected[np.ix_(mesh.regions[tag], mesh.regions[tag])] = np.log(factor) ** 2
    np.testing.assert_allclose(covariance(conductor(mesh), slice(None), sigma=factors), expected)


def test_tags_that_overlap_are_refused(ball_mesh):
    mesh = replace(ball_mesh(2), regions={"a": np.arange(5), "b": np.arange(4, 9)})
    with pytest.raises(InputError, match="tag 'b' overlaps tag 'a'"):
        covariance(conductor(mesh), slice(None), sigma={"a": 2, "b": 2})
