"""A velocity, an ambient value, a negative epsilon and a plugin's equation, as arrays on a mesh."""

import pytest

from srcid.errors import InputError
from srcid.geometry.coefficients import coefficients_on
from srcid.geometry.equation import Pde, TruePde, equation_of


@pytest.fixture
def mesh(ball_mesh):
    return ball_mesh(4)


def on(mesh, true=None, **keys):
    pde = Pde.checked(keys)
    assert Pde.checked(pde.plain()) == pde
    return coefficients_on(mesh, pde, true and TruePde.checked(true))


@pytest.mark.parametrize(
    "velocity",
    [
        {"formula": "-y, max(x, min(-2, y))"},
        {"formula": ["-y", "x"]},
        [{"formula": "-y"}, {"formula": "x"}],
        {"core": {"formula": "-y, x"}, "shell": {"formula": ["-y", "x"]}},
    ],
)
def test_a_linear_velocity_is_exact_at_the_corners(mesh, velocity):
    found = on(mesh, velocity=velocity)
    exact = mesh.nodes[mesh.cells][:, :, ::-1] * [-1, 1]
    assert found.velocity[:, None] + found.slopes["velocity"] == pytest.approx(exact)
    assert found.singular and not found.definite


def test_a_velocity_is_0_where_no_tag_gives_one(mesh):
    assert on(mesh, velocity=[1, -2]).velocity.tolist() == [[1, -2]]
    still = on(mesh, velocity=[0, 0])
    assert still.velocity is None and still.definite and not still.slopes
    core, shell = mesh.regions.values()
    found = on(mesh, velocity={"core": [1, 2]}).velocity
    assert (found[core] == [1, 2]).all() and not found[shell].any()
    true = on(mesh, {"velocity": {"shell": [3, 0]}}, velocity={"formula": "x, 1"})
    assert (true.velocity[shell] == [3, 0]).all() and (true.velocity[core, 1] == 1).all()
    assert true.slopes["velocity"][core].any() and not true.slopes["velocity"][shell].any()


@pytest.mark.parametrize("dim", [2, 3])
def test_the_slopes_give_a_linear_loss_exactly(ball_mesh, dim):
    mesh = ball_mesh(2, dim)
    found = on(mesh, epsilon={"formula": "x - 2*y"}, robin={"formula": "2 + y"})
    x, y = mesh.nodes.T[:2]
    assert found.epsilon[:, None] + found.slopes["epsilon"] == pytest.approx(
        (x - 2 * y)[mesh.cells]
    )
    assert found.robin[:, None] + found.slopes["robin"] == pytest.approx(2 + y[mesh.boundary[0]])
    assert not found.definite and not found.singular


def test_there_is_no_slope_at_a_jump_or_without_a_formula(mesh):
    assert not on(mesh, epsilon={"formula": "x < 0.1"}).slopes["epsilon"].any()
    assert not on(mesh, {"epsilon": -1}, epsilon={"formula": "x"}).slopes


def test_an_equation_replaces_the_coefficients(mesh):
    found = on(mesh, {"equation": "drift"}, sigma=3, robin=1, ambient=2, dirichlet="rim")
    assert (found.sigma, found.epsilon, found.robin, found.ambient) == (1, 0, 0, 0)
    assert found.equation == ("drift", {}) and len(found.dirichlet)
    alone = on(mesh, equation="drift")
    assert not alone.singular and not alone.definite


def test_true_options_are_laid_over_those_of_the_same_equation():
    pde = Pde(equation={"drift": {"speed": 1, "loss": None}})
    laid = equation_of(pde, TruePde(equation={"drift": {"speed": 2}}))
    assert laid == ("drift", {"speed": 2, "loss": None})
    assert equation_of(pde, TruePde(equation="other")) == ("other", {})
    assert equation_of(pde, TruePde(degree=2)) == equation_of(pde)
    assert equation_of(Pde()) is None


def test_the_true_ambient_value_wins_even_if_it_is_0(mesh):
    assert on(mesh, {"sigma": 2}, robin=1, ambient=20).ambient == 20
    assert on(mesh, {"ambient": 0}, robin=1, ambient=20).ambient == 0


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"degree": True}, "degree: true is not allowed"),
        ({"degree": 3}, "1, 2 or 'auto'"),
        ({"velocity": 1}, "Give a vector"),
        ({"velocity": ["-y", "x"]}, 'formula: "-y, x"'),
        ({"velocity": {"formula": "x"}}, "one entry for each axis"),
        ({"velocity": {"core": [1, 2, 3]}}, "the domain is 2D, but the vector is not"),
        ({"epsilon": {"formula": "log(x)"}}, "Make it finite in every cell"),
        ({"robin": {"formula": "x"}}, "finite and at least 0"),
        ({"ambient": 20, "dirichlet": "rim"}, "pde.ambient: it has no effect"),
        ({"equation": {"a": None, "b": None}}, "Name one equation"),
        ({"equation": {"a": {"option": {1}}}}, "an option is no number"),
        ({"equation": "a", "sigma": 2}, "sigma has no use beside equation"),
        ({"equation": "a", "velocity": [1, 0]}, "velocity has no use beside equation"),
    ],
)
def test_a_mistake_is_named(mesh, keys, said):
    with pytest.raises(InputError, match=said):
        on(mesh, **keys)
