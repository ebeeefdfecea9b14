"""Tensors, formulas and Dirichlet parts, as values on a mesh."""

from dataclasses import replace

import numpy as np
import pytest

from srcid.geometry.coefficients import coefficients_on
from srcid.geometry.equation import Pde, TruePde
from srcid.geometry.grid import cut_box
from srcid.geometry.mesh import measures
from srcid.pde.conductor import Conductor, dirichlet_unknowns
from srcid.pde.space import Space

TENSOR = [[2, 0.5], [0.5, 1]]


@pytest.fixture(scope="module")
def halves():
    mesh = cut_box([1, 1], [8, 8])[0].mesh()
    left = mesh.centroids[:, 0] < 0.5
    return replace(mesh, regions={"a": np.flatnonzero(left), "b": np.flatnonzero(~left)})


def tissues(mesh, sigma):
    found = coefficients_on(mesh, Pde(sigma=sigma))
    return Conductor(mesh, found).tissue


def test_numbers_tensors_and_formulas_mix_by_tag(halves):
    found = coefficients_on(halves, Pde(sigma={"formula": "1 + y"}), TruePde(sigma={"b": TENSOR}))
    tensors = found.sigma[:, None, None] * found.anisotropy
    left, right = halves.regions.values()
    assert tensors[right] == pytest.approx(np.broadcast_to(TENSOR, (64, 2, 2)))
    assert tensors[left] == pytest.approx((1 + halves.centroids[left, 1, None, None]) * np.eye(2))
    assert not found.within.tilts[right].any()


def test_a_cell_takes_a_formulas_mean_and_slope(halves):
    found = coefficients_on(halves, Pde(epsilon={"formula": "x^2 + x*y"}, sigma={"formula": "2+x"}))
    assert found.epsilon @ halves.volumes == pytest.approx(1 / 3 + 1 / 4, 1e-12)
    at_corners = found.sigma[:, None] * (1 + found.within.tilts)
    assert at_corners == pytest.approx(2 + halves.nodes[halves.cells, 0])


def test_a_tissue_ends_where_sigma_jumps_and_nowhere_else(halves):
    left = halves.centroids[:, 0] < 0.5
    assert len(set(tissues(halves, {"formula": "1 + x"}))) == 1  # though it has only 16 values
    for sigma in (
        {"formula": "(1 + y) * (1 + (x > 0.5))"},
        {"a": {"formula": "1 + x + 7*y"}, "b": 1},
        {"a": [[2, 0], [0, 1]], "b": [[1, 0], [0, 2]]},
    ):
        found = tissues(halves, sigma)
        assert np.array_equal(found == found[0], left) and len(set(found)) == 2


def test_a_tag_may_still_be_called_formula(halves):
    mesh = replace(halves, regions={"formula": np.arange(128)})
    assert set(coefficients_on(mesh, Pde(sigma={"formula": 3})).sigma) == {3}


def test_the_sides_of_a_box():
    mesh = cut_box([1, 2, 3], [2, 2, 2], [[[0.5, 0, 1.5], [1, 2, 3]]])[0].mesh()
    sides = {"left": (0, 0, 6), "right": (0, 1, 3), "front": (1, 0, 2.25), "back": (1, 2, 2.25)}
    for tag, (axis, level, area) in (sides | {"bottom": (2, 0, 2), "top": (2, 3, 1)}).items():
        corners = mesh.nodes[mesh.boundary[0][mesh.boundary_part(tag)]]
        assert (corners[..., axis] == level).all()
        assert measures(corners).sum() == pytest.approx(area)


def test_the_true_dirichlet_parts_replace_the_models(halves):
    pde = Pde(dirichlet=["left", "top"])
    assert dirichlet_unknowns(Space(halves, 1), coefficients_on(halves, pde)).sum() == 17
    assert dirichlet_unknowns(Space(halves, 2), coefficients_on(halves, pde)).sum() == 33
    assert (
        dirichlet_unknowns(
            Space(halves, 1), coefficients_on(halves, pde, TruePde(dirichlet="right"))
        ).sum()
        == 9
    )
    assert coefficients_on(halves, pde, TruePde(dirichlet=[])).singular
