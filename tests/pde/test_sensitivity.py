"""Against finite differences of PETSc's solves."""

from dataclasses import replace

import numpy as np
import pytest
from elements import body_of, problem_of
from scipy import sparse

from srcid.errors import RunError
from srcid.geometry.grid import cut_box
from srcid.pde import sensitivity
from srcid.pde.conductor import Conductor
from srcid.pde.patches import patches_of
from srcid.pde.sensitivity import Sensitivity

STRENGTHS = np.array([1.0, -0.4])
LOSSES = {"epsilon": {"formula": "2 + x"}, "robin": 0.5}
BODIES = [
    (2, {}),
    (2, LOSSES),
    (2, {"velocity": [2, 1]}),
    (2, {"epsilon": -2, "dirichlet": "top"}),
    (3, {**LOSSES, "velocity": [1, 0, 2]}),
]


class Setup:
    def __init__(self, mesh, pde):
        rng, facets = np.random.default_rng(0), mesh.boundary[0]
        top = facets[mesh.nodes[facets, 1].mean(axis=1) > 0.3]
        body = body_of(replace(mesh, surfaces={"top": top}), **pde)
        sigma = np.exp(rng.normal(0, 0.5, len(mesh.cells)))
        self.body = body = Conductor(body.mesh, replace(body.coefficients, sigma=sigma))
        self.sensors, self.sources = np.split(rng.uniform(-0.5, 0.5, (7, mesh.dim)), [5])
        problem, place = problem_of(body), body.locator.locate(self.sensors)
        self.patches = patches_of(mesh, body.tissue, self.sensors)
        self.parts = place, problem.fields(1, place, adjoint=True), problem.linearised(self.patches)
        self.sensitivity = Sensitivity(body, *self.parts)
        self.potential = self.sensitivity.potentials(self.sources, STRENGTHS[:, None, None])[0]

    def read(self, name="sigma", factors=1.0, moved=0.0):
        """With one coefficient times these factors."""
        given, locate = self.body.coefficients, self.body.locator.locate
        slopes = {k: v * np.c_[factors] if k == name else v for k, v in given.slopes.items()}
        own = replace(given, slopes=slopes, **{name: getattr(given, name) * factors})
        load = self.body.linear.point_loads(locate(self.sources)) @ STRENGTHS[:, None]
        problem = problem_of(Conductor(self.body.mesh, own))
        return problem.readings(1, locate(self.sensors + moved), sparse.csc_array(load))[:, 0]


@pytest.fixture(scope="module", params=BODIES, ids=str)
def setup(request, ball_mesh):
    dim, pde = request.param
    return Setup(ball_mesh({2: 6, 3: 2}[dim], dim), pde)


@pytest.mark.parametrize("name", ["sigma", "epsilon", "robin"])
def test_to_a_coefficient(setup, name):
    """On some of the patches, and on a tag."""
    mesh, by_patch = setup.body.mesh, setup.patches.patch % 3 - 1
    by_tag = np.full(len(mesh.boundary[0] if name == "robin" else mesh.cells), -1)
    by_tag[mesh.boundary_part("top") if name == "robin" else mesh.regions["core"]] = 0
    for patch in [by_tag] if name == "robin" else [by_tag, by_patch]:
        found = setup.sensitivity.to_coefficient(name, setup.potential, patch, patch.max() + 1)
        for number, slopes in enumerate(found):
            higher, lower = (setup.read(name, np.exp(t * (patch == number))) for t in (1e-4, -1e-4))
            np.testing.assert_allclose(slopes, (higher - lower) / 2e-4, rtol=1e-5, atol=1e-9)
        assert found.any() == np.any(getattr(setup.body.coefficients, name))


def test_to_sensors(setup):
    moved = [setup.read(moved=step) for step in 1e-7 * np.eye(setup.body.mesh.dim)]
    expected = np.vstack([np.diag(each - setup.read()) / 1e-7 for each in moved])
    np.testing.assert_allclose(setup.sensitivity.to_sensors(setup.potential), expected, atol=1e-6)


def test_twice_to_sigma(setup):
    patch = setup.patches.patch % 3 - 1

    def read(changes):
        return setup.read("sigma", np.exp(np.r_[changes, 0][patch]))

    found = setup.sensitivity.twice_to_coefficient("sigma", setup.potential, patch, 2)
    for pair in (0, 0), (0, 1), (1, 1):
        a, b = 1e-3 * np.eye(2)[list(pair)]
        expected = (read(a + b) - read(a - b) - read(b - a) + read(-a - b)) / 4e-6
        np.testing.assert_allclose(found[pair], expected, atol=1e-4 * np.abs(expected).max())


@pytest.mark.parametrize("pde", [{}, {**LOSSES, "velocity": [2, 1]}], ids=str)
def test_a_large_mesh_gets_multigrid_whose_convergence_is_checked(ball_mesh, pde, monkeypatch):
    setup, strengths = Setup(ball_mesh(24), pde), STRENGTHS[:, None, None]
    monkeypatch.setitem(sensitivity.FACTORED_UP_TO, 2, 100)
    found = Sensitivity(setup.body, *setup.parts).potentials(setup.sources, strengths)[0]
    assert 1e-12 < np.abs(found - setup.potential).max() < 1e-3 * np.abs(setup.potential).max()
    monkeypatch.setattr(sensitivity, "_MOST_STEPS", 2)
    with pytest.raises(RunError, match="has not converged"):
        Sensitivity(setup.body, *setup.parts).potentials(setup.sources, strengths)


def test_multigrid_converges_quickly_in_flat_cells(monkeypatch):
    """The ground's layers have cells a thousand times as wide as they are thick."""
    body = body_of(cut_box([1000, 1000, 1], [24, 24, 24])[0].mesh(), robin={"left": 1})
    patches = patches_of(body.mesh, body.tissue, body.mesh.nodes[:2])
    matrix = problem_of(body).linearised(patches).matrix
    load = np.random.default_rng(0).normal(size=(matrix.shape[0], 1))
    monkeypatch.setattr(sensitivity, "_MOST_STEPS", 40)
    found = sensitivity._multigrid(matrix, True)(load)
    assert np.linalg.norm(matrix @ found - load) < 1e-4 * np.linalg.norm(load)
