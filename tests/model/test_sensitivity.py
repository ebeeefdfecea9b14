"""Against finite differences."""

import numpy as np
import pytest

from srcid.model import sensitivity
from srcid.model.sensitivity import Sensitivity
from srcid.model.sigma_modes import SigmaModes

STRENGTHS = np.array([1.0, -0.4])


class Setup:
    def __init__(self, conductor, mesh, others):
        rng = np.random.default_rng(0)
        self.body_with = lambda sigma: conductor(mesh, sigma, **others)
        self.body = body = self.body_with(np.exp(rng.normal(0, 0.5, len(mesh.cells))))
        self.sensors, self.sources = np.split(rng.uniform(-0.5, 0.5, (7, mesh.dim)), [5])
        fields = body.solve(body.locator.interpolation(self.sensors).toarray(), 0)
        self.sensitivity = Sensitivity(body, self.sensors, fields)
        self.potential = self.sensitivity.potentials(self.sources, STRENGTHS[:, None, None])[0]

    def read(self, body, sensors):
        load = body.locator.interpolation(self.sources) @ STRENGTHS
        return body.locator.interpolation(sensors).T @ body.solve(load[:, None], 0)[:, 0]


@pytest.fixture(params=[(2, {}), (2, {"epsilon": 2.0, "robin": 0.5}), (3, {})], ids=str)
def setup(request, conductor, ball_mesh):
    dim, others = request.param
    return Setup(conductor, ball_mesh({2: 6, 3: 2}[dim], dim), others)


@pytest.mark.parametrize("at_once", [10**6, 100])
def test_to_sigma(setup, at_once, monkeypatch):
    monkeypatch.setattr(sensitivity, "SIGMA_CELLS", at_once)
    sigma, rng = setup.body.sigma, np.random.default_rng(1)
    for count in (3, 2):  # the second must not get what was kept of the first
        patch = rng.integers(-1, count, len(sigma))
        found = setup.sensitivity.to_sigma(setup.potential, SigmaModes(patch, np.eye(count)))
        for number in range(count):
            higher, lower = (
                setup.read(setup.body_with(sigma * np.exp(t * (patch == number))), setup.sensors)
                for t in (1e-4, -1e-4)
            )
            np.testing.assert_allclose(found[number], (higher - lower) / 2e-4, rtol=1e-5)


def test_to_sensors(setup):
    steps = 1e-7 * np.eye(setup.body.mesh.dim)
    moved = np.array([setup.read(setup.body, setup.sensors + step) for step in steps])
    expected = (moved - setup.read(setup.body, setup.sensors)).T / 1e-7
    np.testing.assert_allclose(setup.sensitivity.to_sensors(setup.potential), expected, atol=1e-6)


def test_twice_to_sigma(setup):
    sigma = setup.body.sigma
    patch = np.random.default_rng(1).integers(-1, 2, len(sigma))
    modes = SigmaModes(patch, np.eye(2))

    def read(changes):
        return setup.read(setup.body_with(sigma * np.exp(modes.on_cells(changes))), setup.sensors)

    found = setup.sensitivity.twice_to_sigma(setup.potential, modes)
    for pair in (0, 0), (0, 1), (1, 1):
        a, b = 1e-3 * np.eye(2)[list(pair)]
        expected = (read(a + b) - read(a - b) - read(b - a) + read(-a - b)) / 4e-6
        np.testing.assert_allclose(found[pair], expected, atol=1e-4 * np.abs(expected).max())
