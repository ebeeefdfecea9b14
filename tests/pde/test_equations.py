"""Helmholtz, a flow, an ambient value and plugins' forms: against exact solutions, and in runs."""

from dataclasses import replace

import numpy as np
import pytest
from elements import body_of, pde_module, problem_of

import srcid
from benchmarks.studies import on_unit_box
from srcid.errors import RunError
from srcid.geometry.grid import cut_box
from srcid.geometry.integrate import smooth_integrals
from srcid.readers.plugins import load_plugins
from srcid.readers.user_file import UserFile, content_hash
from srcid.store.inversion import load_predicted

PLUGIN = """
import firedrake as fd
import srcid

def laplace(u, v):
    return fd.inner(fd.grad(u), fd.grad(v))

@srcid.equation("drift")
def drift(u, v, speed=0.0):
    x = fd.SpatialCoordinate(u.ufl_function_space().mesh())
    return (laplace(u, v) + speed * x[1] * u.dx(0) * v + u * v) * fd.dx

@srcid.equation("tagged")
def tagged(u, v, region=7, side="left"):
    return laplace(u, v) * fd.dx + 4 * laplace(u, v) * fd.dx(region) + 2 * u * v * fd.ds(side)

@srcid.equation("layered")
def layered(u, v):
    mesh = u.ufl_function_space().mesh()
    assert abs(fd.assemble(1 * fd.ds(mesh.tag_numbers["left"], domain=mesh)) - 1) < 1e-12
    sigma = fd.conditional(fd.SpatialCoordinate(mesh)[0] < 0.25, 1, 20)
    return (sigma * laplace(u, v) + u * v) * fd.dx

@srcid.equation("inner")
def inner(u, v):
    return laplace(u, v) * fd.dx + u("+") * v("+") * fd.dS("left")

@srcid.equation("insulated")
def insulated(u, v):
    return laplace(u, v) * fd.dx

@srcid.equation("partial")
def partial(u, v):
    return u * v * fd.ds

@srcid.equation("squared")
def squared(u, v):
    return (laplace(u, v) + u * u * v) * fd.dx

@srcid.equation("loaded")
def loaded(u, v):
    return (laplace(u, v) + u * v) * fd.dx - v * fd.dx

@srcid.equation("linear")
def linear(u, v):
    return v * fd.dx

@srcid.equation("vector")
def vector(u, v):
    return fd.grad(u) * v * fd.dx

@srcid.equation("integrand")
def integrand(u, v):
    return laplace(u, v) + u * v

@srcid.equation("infinite")
def infinite(u, v):
    return (laplace(u, v) + fd.Constant(float("nan")) * u * v) * fd.dx
"""
SMALL = {
    "grid": {"source": 8, "state": 24},
    "observe": {"sensors": {"count": 32}},
    "truth": [{"point": [0.31, 0.69]}],
}
EQUATIONS = {
    "Helmholtz": {"epsilon": -14},
    "a flow": {"velocity": [4, -1], "robin": 1},
    "a closed flow": {"velocity": {"formula": "9*(y - 0.5), 9*(0.5 - x)"}},
    "an ambient value": {"epsilon": 1, "robin": 2, "ambient": 20},
    "an ambient value and u = 0": {"epsilon": 1, "ambient": 0.002, "dirichlet": "right"},
    "a plugin": {"equation": {"drift": {"speed": 6}}},
}


@pytest.fixture(scope="module")
def plugin(tmp_path_factory):
    path = tmp_path_factory.mktemp("plugin") / "forms.py"
    path.write_text(PLUGIN)
    return path


def plugins_in(path):
    return load_plugins([UserFile(str(path), content_hash("plugins", path))])


def fits_in(results):
    return [row for row in results.sources if row["method"] == "points"]


def cosines(x):
    """They have no flux through the unit box's sides."""
    return np.cos(np.pi * np.array(x)).prod(axis=0)


def slope(x, axis):
    return -np.pi * np.sin(np.pi * x[axis]) * cosines([*x[:axis], *x[axis + 1 :]])


# Each with what its lower terms make of `cosines`.
EXACT = {
    "Helmholtz": (lambda dim: {"epsilon": -14}, lambda x: -14 * cosines(x)),
    "a flow": (
        lambda dim: {
            "velocity": [{"formula": "3*y^2"}, -1, 0][:dim],
            "epsilon": {"formula": "1 + x^2"},
        },
        lambda x: 3 * x[1] ** 2 * slope(x, 0) - slope(x, 1) + (1 + x[0] ** 2) * cosines(x),
    ),
    "a flow with no loss": (
        lambda dim: {"velocity": [2, 0, 0][:dim]},
        lambda x: 2 * slope(x, 0) + 5,  # The uniform sink takes a constant off again.
    ),
    "a plugin": (
        lambda dim: {"equation": {"drift": {"speed": 3}}},
        lambda x: 3 * x[1] * slope(x, 0) + cosines(x),
    ),
}


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("name", EXACT)
def test_the_error_falls_at_the_theoretical_rate(plugin, name, dim, degree):
    """In the L2 norm, by a sample of points, that rate is the degree plus 1."""
    (pde, lower), errors = EXACT[name], []
    points = np.random.default_rng(0).random((3000, dim))
    for count in (12, 24) if dim == 2 or degree == 1 else (5, 10):
        body = body_of(cut_box([1] * dim, [count] * dim)[0].mesh(), **pde(dim))
        space = body.space(degree)
        f = smooth_integrals(
            body.mesh, lambda x: dim * np.pi**2 * cosines(x) + lower(x), space.values
        )
        problem, load = (
            problem_of(body, "auto", plugins_in(plugin)),
            space.loads(f, np.ones((1, 1))),
        )
        found = problem.readings(degree, body.locator.locate(points), load)[:, 0]
        errors.append(np.linalg.norm(found - cosines(points.T)))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(degree + 1, abs=0.2)


@pytest.mark.parametrize("degree", [1, 2])
def test_a_plugins_tags_are_the_meshs(plugin, degree):
    mesh = cut_box([1, 1], [6, 6])[0].mesh()
    right = mesh.centroids[:, 0] > 0.5
    mesh = replace(mesh, regions={"7": np.flatnonzero(right), "rest": np.flatnonzero(~right)})
    matrix_of, space = pde_module("assemble").matrix_of, body_of(mesh).space(degree)
    for options, pde in (
        ({}, {"sigma": {7: 5, "rest": 1}, "robin": {"left": 2}}),
        ({"region": "rest", "side": "top"}, {"sigma": {7: 1, "rest": 5}, "robin": {"top": 2}}),
    ):
        own = body_of(mesh, equation={"tagged": options}).coefficients
        theirs = matrix_of(space, own, plugins_in(plugin))
        assert abs(theirs - matrix_of(space, body_of(mesh, **pde).coefficients)).max() < 1e-12


@pytest.mark.parametrize("name", EQUATIONS)
def test_every_method_finds_the_source(plugin, name):
    ball = {"ball": {"centre": [0.31, 0.69], "radius": 0.01}}  # In a flow, a large one is no point.
    methods = ["tikhonov", "I", "II", "III", "sloreta", "sparse", "points"]
    methods.append({"radii": {"magnitude": 1, "move": True}})
    case = {"pde": EQUATIONS[name], "truth": [ball], "noise": {"level": 0.003}, "methods": methods}
    results = srcid.run_case(SMALL | case | {"plugins": [plugin]})
    errors = {row["method"]: row["position_error"] for row in results.summary}
    assert len(errors) == 8 and errors["sloreta"] < 0.01 and errors["radii"] < 0.02
    (fit,) = fits_in(results)
    assert abs(fit["x"] - 0.31) < 3 * fit["sd_x"] < 0.03 > 3 * fit["sd_y"] > abs(fit["y"] - 0.69)
    assert fit["strength"] == pytest.approx(np.pi * 0.01**2, 0.03)
    row = next(row for row in results.summary if row["method"] == "points")
    operator, readings = results.operator(row), results.readings(row)
    again = srcid.invert(operator, readings, "points", count=1, uncertainty="none")
    assert again.sources[0].position == pytest.approx((fit["x"], fit["y"]), abs=fit["sd_x"])


def test_a_sweep_over_the_true_speed_finds_the_models_own(plugin):
    case = {"pde": {"equation": {"drift": {"speed": 6}}}, "true_pde": {"equation": "drift"}}
    case |= {"sweep": {"true_pde.equation.drift.speed": [0, 6]}, "plugins": [plugin]}
    case |= {"methods": [{"points": {"count": 1}}], "source": "dipole", "uncertainty": "none"}
    case["truth"] = [{"point": [0.31, 0.69], "moment": [1, 2]}]
    wrong, right = (row["position_error"] for row in srcid.run_case(SMALL | case).summary)
    assert right < 5e-4 and wrong > 0.01


def test_a_dipole_beside_a_jump_in_a_plugins_form(plugin):
    """srcid knows where its own sigma jumps, and not where a plugin's does."""
    case = SMALL | {"source": "dipole", "truth": [{"point": [0.27, 0.6], "moment": [1, 0]}]}
    case |= {"methods": [{"points": {"count": 1}}], "plugins": [plugin]}
    own = {"sigma": {"formula": "where(x < 0.25, 1, 20)"}, "epsilon": 1}
    ours, theirs = (srcid.run_case(case | {"pde": pde}) for pde in (own, {"equation": "layered"}))
    right, found = (each.readings(each.summary[0]) for each in (ours, theirs))
    assert np.linalg.norm(found - right) < 0.01 * np.linalg.norm(right)
    (fit,) = fits_in(theirs)
    assert abs(fit["x"] - 0.27) < 3 * fit["sd_x"] and abs(fit["y"] - 0.6) < 3 * fit["sd_y"]
    assert theirs.summary[0]["position_error"] < 0.01


def test_an_error_that_is_not_modelled_is_refused_from_python_too(plugin):
    for name, key in ("a plugin", "sigma"), ("an ambient value and u = 0", "sensors"):
        case = SMALL | {"pde": EQUATIONS[name], "plugins": [plugin], "methods": "I"}
        results = srcid.run_case(case)
        operator, readings = results.operator(row := results.summary[0]), results.readings(row)
        for method in "I", "points":
            with pytest.raises(srcid.InputError, match=f"uncertainty.{key}: .* Leave it out"):
                srcid.invert(operator, readings, method, noise=1e-3, uncertainty={key: 1.1})


def test_no_error_in_sigma_is_inferred_where_the_body_has_a_potential_of_its_own(tmp_path):
    case = SMALL | {"pde": EQUATIONS["an ambient value and u = 0"], "methods": ["points", "I"]}
    case["observe"] = {"sensors": on_unit_box(16, 2)}
    made = srcid.run_case(case | {"noise": {"level": 0.01}})
    del case["truth"]
    srcid.run_case(case | {"data": made.readings(made.summary[0])}, tmp_path)
    page = (tmp_path / "report.html").read_text()
    terms = {row.split(",")[1] for row in (tmp_path / "model_errors.csv").read_text().splitlines()}
    assert "rest" in terms and not terms & {"sigma", "sigma_fine", "robin", "sensors"}
    assert "uncertainty comes from" in page and "--sigma-factor" not in page


def test_degree_2_is_not_refused_for_a_resonance_of_degree_1():
    """The true ones nearest to 110 are 98.7 and 128.3. Degree 1 moves the first to about 105."""
    case = SMALL | {"grid": {"source": 4, "state": 12}, "methods": "I"}
    with pytest.raises(srcid.InputError, match="a resonance of this body on this mesh"):
        srcid.run_case(case | {"pde": {"epsilon": -110}})
    assert len(srcid.run_case(case | {"pde": {"epsilon": -110, "degree": 2}}).summary) == 1


def test_an_equation_of_this_process_on_a_firedrake_mesh():
    pde_module("problem")
    import firedrake as fd

    @srcid.equation("cooled")
    def cooled(u, v):
        return fd.inner(fd.grad(u), fd.grad(v)) * fd.dx + 2 * u * v * fd.ds(1)

    case = SMALL | {"domain": {"mesh": fd.UnitSquareMesh(12, 12)}, "grid": {}, "methods": "I"}
    runs = [
        srcid.run_case(case | {"pde": pde}) for pde in ({"equation": "cooled"}, {"robin": {1: 2}})
    ]
    np.testing.assert_allclose(*(each.readings(each.summary[0]) for each in runs))


@pytest.mark.parametrize(
    ("name", "line", "cause"),
    [
        ("insulated", "return laplace(u, v) * fd.dx", "singular"),
        ("partial", "return u * v * fd.ds", "singular"),
        ("squared", "u * u * v", "not bilinear"),
        ("loaded", "- v * fd.dx", "not bilinear"),
        ("linear", "return v * fd.dx", "not bilinear"),
        ("vector", "return fd.grad(u) * v * fd.dx", "scalar"),
        ("integrand", "return laplace(u, v) + u * v", "no form"),
        ("infinite", 'float("nan")', "not finite"),
        ("tagged", "fd.dx(region)", "no region tag '7'"),
        ("inner", 'fd.dS("left")', "Integrate over it with ds"),
    ],
)
def test_a_faulty_form_is_refused_with_its_line(plugin, name, line, cause):
    with pytest.raises(srcid.InputError) as refusal:
        srcid.run_case(SMALL | {"pde": {"equation": name}, "plugins": [plugin], "methods": "I"})
    lines = enumerate(PLUGIN.splitlines(), 1)
    number = max(k for k, text in lines if line in text)
    assert f"forms.py, line {number}: " in str(refusal.value) and cause in str(refusal.value)


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("solver", ["direct", "multigrid"])
@pytest.mark.parametrize("squares", [1, 2, 5])
def test_a_resonance_is_refused(squares, solver, degree):
    """The insulated unit square has one wherever k^2 / pi^2 is a sum of two squares."""
    pde = {"epsilon": -squares * np.pi**2, "degree": degree}
    errors = srcid.InputError if solver == "direct" else (srcid.InputError, RunError)
    with pytest.raises(errors, match="a resonance of this body"):
        srcid.run_case(SMALL | {"pde": pde, "solver": solver, "methods": "I"})


def test_an_ambient_value_beside_a_side_that_is_held_at_0():
    """With no source, u = 20 (1 - cosh(x) / cosh(1))."""
    pde = {"epsilon": 1, "ambient": 20, "dirichlet": "right"}
    case = {"pde": pde, "truth": {"random": {"count": 0}}}
    points = np.c_[np.linspace(0, 0.9, 10), np.arange(10) % 2]
    results = srcid.run_case(SMALL | case | {"observe": {"sensors": points}, "methods": "I"})
    exact = 20 * (1 - np.cosh(points[:, 0]) / np.cosh(1))
    np.testing.assert_allclose(results.readings(results.summary[0]), exact, 1e-5)


@pytest.mark.parametrize("keys", [{}, {"uncertainty": {"sigma": 1.1, "calibrate": True}}], ids=str)
def test_measured_temperatures_give_what_their_rises_do(keys, tmp_path):
    """Also with a gap, with a baseline for the noise, and in the fitted readings."""
    case = {"grid": SMALL["grid"], "observe": {"sensors": on_unit_box(16, 2)}, "pde": {"robin": 2}}
    made = srcid.run_case(
        SMALL | case | {"noise": {"level": 0.01}, "pde": {"robin": 2, "degree": 2}, "methods": "I"}
    )
    rises = np.random.default_rng(0).normal(0, 1e-3, (42, 16))
    rises[40:] += made.readings(made.summary[0])
    rises[41, 3] = np.nan
    case |= keys | {"frames": "40:", "noise": {"baseline": ":39"}, "methods": "points"}
    plain = srcid.run_case(case | {"data": rises})
    warm = srcid.run_case(case | {"data": rises + 20, "pde": {"robin": 2, "ambient": 20}}, tmp_path)
    assert len(fits_in(plain)) == 2
    for ours, theirs in zip(fits_in(warm), fits_in(plain), strict=True):
        for key in "x", "strength", "sd_x":
            assert ours[key] == pytest.approx(theirs[key], 1e-3)
    np.testing.assert_allclose(
        load_predicted(tmp_path / warm.summary[0]["file"], 0), rises[40] + 20, atol=0.01
    )
