"""A resistivity gives what its inverse gives as sigma."""

from dataclasses import replace

import numpy as np
import pytest

from srcid.errors import InputError
from srcid.geometry.coefficients import coefficients_on
from srcid.geometry.equation import Pde, TruePde
from srcid.geometry.grid import cut_box

TENSOR, INVERSE = [[2, 1], [1, 1]], [[1, -1], [-1, 2]]
FORMS = [
    (4, 0.25),
    (TENSOR, INVERSE),
    ({"formula": "1 + 9*x"}, {"formula": "1 / (1 + 9*x)"}),
    ({"a": 4, "b": TENSOR}, {"a": 0.25, "b": INVERSE}),
    ({"a": {"formula": "2 + y"}, "b": 2}, {"a": {"formula": "1 / (2 + y)"}, "b": 0.5}),
    ("values", "inverses"),
    ("tensors", INVERSE),
]


@pytest.fixture(scope="module")
def mesh():
    mesh = cut_box([1, 1], [4, 4])[0].mesh()
    x = mesh.centroids[:, 0]
    arrays = {"values": x, "inverses": 1 / x, "tensors": np.array([TENSOR] * len(x))}
    regions = {"a": np.flatnonzero(x < 0.5), "b": np.flatnonzero(x > 0.5)}
    return replace(mesh, regions=regions, cell_arrays=arrays)


def assert_alike(found, expected):
    for name in ("sigma", "anisotropy"):
        if (values := getattr(expected, name)) is None:
            assert getattr(found, name) is None
        else:
            np.testing.assert_allclose(*np.broadcast_arrays(getattr(found, name), values))
    if expected.within:
        np.testing.assert_allclose(found.within.tilts, expected.within.tilts, atol=1e-12)


@pytest.mark.parametrize(("resistivity", "sigma"), FORMS)
def test_every_form(mesh, resistivity, sigma):
    pde, expected = Pde(resistivity=resistivity), coefficients_on(mesh, Pde(sigma=sigma))
    assert_alike(coefficients_on(mesh, pde), expected)
    assert_alike(coefficients_on(mesh, Pde(sigma=7), TruePde(resistivity=resistivity)), expected)
    assert "sigma" not in pde.plain() and Pde.checked(pde.plain()) == pde


def test_a_map_of_either_is_laid_over_the_other(mesh):
    expected = coefficients_on(mesh, Pde(sigma={"a": 0.25, "b": 5}))
    assert_alike(coefficients_on(mesh, Pde(resistivity=4), TruePde(sigma={"b": 5})), expected)
    assert_alike(coefficients_on(mesh, Pde(sigma=5), TruePde(resistivity={"a": 4})), expected)


@pytest.mark.parametrize("layer", [Pde, TruePde])
def test_rivals_are_refused(layer):
    with pytest.raises(InputError, match="sigma and resistivity are both given"):
        layer.checked({"sigma": 1, "resistivity": 2})
    with pytest.raises(InputError, match="resistivity has no use beside equation"):
        layer.checked({"equation": "drift", "resistivity": 2})


def test_a_resistivity_of_zero_is_refused(mesh):
    with pytest.raises(InputError, match=r"pde\.resistivity: the formula is 0 .* above 0"):
        coefficients_on(mesh, Pde(resistivity={"formula": "0 * x"}))


RESISTIVITIES = [
    "Resistivity(ohm.m)",
    "rho",
    "Rho_xx",
    "res",
    "res2d",
    "Ohmm",
    "model/Ω·m",
    "elecRes",
]
CONDUCTIVITIES = ["sigma", "Conductivity(mS/m)", "cond", "model (S/m)", "sigma_h"]
EITHER = ["k", "pressure", "result", "second", "1/rho", "ohm^-1 m^-1", "sigma_from_rho"]


@pytest.mark.parametrize("name", [*RESISTIVITIES, *CONDUCTIVITIES, *EITHER])
@pytest.mark.parametrize(("key", "other"), [("sigma", "resistivity"), ("resistivity", "sigma")])
def test_an_array_whose_name_says_the_opposite_is_refused(mesh, name, key, other):
    mesh = replace(mesh, cell_arrays={name: np.full(len(mesh.cells), 4.0)})
    if name in (RESISTIVITIES if key == "sigma" else CONDUCTIVITIES):
        with pytest.raises(InputError, match=f"pde.{key}: by its name, .* --{other} "):
            coefficients_on(mesh, Pde(**{key: name}))
    else:
        assert set(coefficients_on(mesh, Pde(**{key: name})).sigma) == {
            4 if key == "sigma" else 0.25
        }


@pytest.mark.parametrize("name", ["Resistivity(log10)", "log_rho", "ln(sigma)"])
def test_an_array_of_logarithms_is_refused(mesh, name):
    mesh = replace(mesh, cell_arrays={name: np.full(len(mesh.cells), 2.0)})
    with pytest.raises(InputError, match="holds logarithms"):
        coefficients_on(mesh, Pde(resistivity=name))
