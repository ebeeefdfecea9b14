"""Halving the mesh's edges must quarter the error against an exact solution."""

import re
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import brentq

import srcid
from srcid.geometry.coefficients import coefficients_on
from srcid.geometry.equation import Pde
from srcid.geometry.grid import cut_box
from srcid.pde.space import Space
from srcid.store.manifest import load_manifest
from srcid.store.sensors import load_sensors

LEVELS = {2: (8, 16, 32), 3: (4, 8, 16)}
CORE, SHELL, ROBIN = 5.0, 0.5, 2.0


@pytest.fixture
def error_of(solver_class):
    """The L2 error at the nodes. In the singular case the solution has mean 0."""

    def error_of(mesh, pde, f, u):
        coefficients = coefficients_on(mesh, Pde(**pde))
        corners, nodes = mesh.dim + 1, mesh.cells.ravel()
        at_corners = f(mesh.nodes)[mesh.cells]
        parts = (at_corners + at_corners.sum(axis=1, keepdims=True)) / (corners * (corners + 1))
        load = np.bincount(nodes, (parts * mesh.volumes[:, None]).ravel())
        solution = solver_class(Space(mesh, 1), coefficients).fields(
            sparse.csc_array(load[:, None])
        )[:, 0]
        shares, exact = np.bincount(nodes, mesh.volumes.repeat(corners)), u(mesh.nodes)
        if coefficients.singular:
            exact = exact - np.average(exact, weights=shares)
        return np.sqrt(np.average((solution - exact) ** 2, weights=shares))

    return error_of


def assert_second_order(errors):
    rates = -np.diff(np.log2(errors))
    assert 1.85 < rates[-1] < 2.2, (errors, rates)
    assert rates.min() > 1.6, (errors, rates)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(("epsilon", "robin"), [(1, 0), (0, 0), (0, ROBIN)])
def test_a_box(error_of, dim, epsilon, robin):
    size, sigma = np.array([1, 0.5, 0.75][:dim]), 0.7

    def unmet(k, side):
        return sigma * k * np.tan(k * side / 2) - robin

    waves, centre = np.pi / size, 0
    if robin:
        waves, centre = np.array([brentq(unmet, 0, 3.14 / side, side) for side in size]), size / 2

    def u(x):
        return np.cos(waves * (x - centre)).prod(axis=1)

    def f(x):
        # In the singular case, a constant in f must change nothing.
        return (sigma * waves @ waves + epsilon) * u(x) + (3 if epsilon == robin == 0 else 0)

    pde = {"sigma": sigma, "epsilon": epsilon, "robin": robin}
    meshes = [cut_box(size, [count] * dim)[0].mesh() for count in LEVELS[dim]]
    assert_second_order([error_of(mesh, pde, f, u) for mesh in meshes])


@pytest.mark.parametrize(
    ("dim", "whole", "robin"),
    [(2, True, 0), (2, True, ROBIN), (2, False, {"rim": ROBIN})]
    + [(3, False, robin) for robin in (0, {"rim": ROBIN})],
)
def test_a_disc_or_ball_of_two_layers(error_of, ball_mesh, dim, whole, robin):
    """For f = r^2 the outward flux is r^3 / (dim + 2). Flat sides have no tag, so none crosses."""
    mean = 0 if robin else dim / (dim + 2)

    def flux_integral(r):
        return r**4 / (4 * (dim + 2)) - mean * r**2 / (2 * dim)

    def u(x):
        r = np.linalg.norm(x, axis=1)
        shell = (flux_integral(1) - flux_integral(np.maximum(r, 0.5))) / SHELL
        core = (flux_integral(0.5) - flux_integral(np.minimum(r, 0.5))) / CORE
        return shell + core + 1 / (dim + 2) / ROBIN

    pde = {"sigma": {"core": CORE, "shell": SHELL}, "robin": robin}
    meshes = [ball_mesh(rings, dim, whole) for rings in LEVELS[dim]]
    assert_second_order([error_of(mesh, pde, lambda x: (x**2).sum(axis=1), u) for mesh in meshes])


def test_robin_and_epsilon_from_cell_arrays(error_of, ball_mesh):
    """On the unit disc, with cells in any order and of either orientation."""

    def u(x):
        return 3 - (x**2).sum(axis=1) + x[:, 0] / 2

    def epsilon(x):
        return 2 + x[:, 1]

    errors, generator = [], np.random.default_rng(0)
    for rings in LEVELS[2]:
        disc = ball_mesh(rings)
        mesh = replace(disc, cells=generator.permuted(generator.permutation(disc.cells), axis=1))
        facets, owners = mesh.boundary
        cosine = mesh.nodes[facets, 0].mean(axis=1)
        leak = np.full(len(mesh.cells), 99.0)
        leak[owners] = (2 - cosine / 2) / (2 + cosine / 2)
        mesh = replace(mesh, cell_arrays={"leak": leak, "loss": epsilon(mesh.centroids)})
        pde = {"robin": "leak", "epsilon": "loss"}
        errors.append(error_of(mesh, pde, lambda x: 4 + epsilon(x) * u(x), u))
    assert_second_order(errors)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_tilted_tensor_with_u_held_all_round(error_of, dim):
    tensor = np.array([[2, 0.7, 0.2], [0.7, 1, -0.3], [0.2, -0.3, 0.5]])[:dim, :dim]

    def u(x):
        return np.sin(np.pi * x).prod(axis=1)

    def f(x):
        # Two different derivatives turn two of the sines into cosines.
        mixed = sum(
            tensor[i, j]
            * np.where(np.isin(range(dim), [i, j]), np.cos(np.pi * x), np.sin(np.pi * x)).prod(
                axis=1
            )
            for i, j in permutations(range(dim), 2)
        )
        return np.pi**2 * (tensor.trace() * u(x) - mixed)

    meshes = [cut_box([1] * dim, [count] * dim)[0].mesh() for count in LEVELS[dim]]
    pde = {"sigma": tensor.tolist(), "dirichlet": list(meshes[0].surfaces)}
    assert_second_order([error_of(mesh, pde, f, u) for mesh in meshes])


def test_one_dirichlet_side_and_a_formula(error_of):
    def u(x):
        return np.sin(np.pi * x[:, 0] / 2) * np.cos(np.pi * x[:, 1])

    def f(x):
        slope = np.pi / 2 * np.cos(np.pi * x[:, 0] / 2) * np.cos(np.pi * x[:, 1])
        return np.exp(x[:, 0]) * (1.25 * np.pi**2 * u(x) - slope) + x[:, 1] * u(x)

    pde = {"sigma": {"formula": "exp(x)"}, "epsilon": {"formula": "y"}, "dirichlet": "left"}
    meshes = [cut_box([1, 1], [count] * 2)[0].mesh() for count in LEVELS[2]]
    assert_second_order([error_of(mesh, pde, f, u) for mesh in meshes])


def test_a_sweep_over_refine_on_a_disc(tmp_path):
    """f = 8 x in an insulated disc gives u = x (3 - r^2), so 2 x on its rim."""
    case = {"domain": {"disc": 1, "edge": 0.25}, "observe": {"sensors": {"count": 30}}}
    case |= {"truth": {"formula": "8*x"}, "methods": "III", "grid": {"source": 6}}
    results = srcid.run_case({**case, "sweep": {"domain.refine": [0, 1, 2]}}, tmp_path)
    errors = []
    for row, variant in zip(results.summary, load_manifest(tmp_path).variants, strict=True):
        points = load_sensors(tmp_path / variant.files["sensors"])[0].points
        errors.append(np.std(results.readings(row) - 2 * points[:, 0] / np.hypot(*points.T)))
    assert_second_order(errors)
    caption = (tmp_path / "figures/index.json").read_text()
    assert float(re.search(r"Readings: slope (\d\.\d+)", caption)[1]) == pytest.approx(2, abs=0.15)
    assert (tmp_path / "figures/convergence_case.png").is_file()
