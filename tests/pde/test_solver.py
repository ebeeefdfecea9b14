import h5py
import numpy as np
import pytest
from elements import body_of, problem_of
from scipy import sparse

import srcid
from srcid.errors import RunError
from srcid.geometry.coefficients import Coefficients
from srcid.geometry.grid import cut_box
from srcid.pde.space import Space

CUBE = {
    "domain": {"size": [1, 1, 1]},
    "grid": {"source": 4, "state": 8},
    "truth": [{"box": [[0.25, 0.5, 0.25], [0.5, 0.75, 0.5]]}],
    "methods": ["I", "III"],
    "alpha": 1e-8,
}
SQUARE = {"truth": [{"point": [0.3, 0.6]}], "methods": ["I"], "alpha": 1e-6}


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("solver", ["direct", "multigrid"])
@pytest.mark.parametrize(
    "pde",
    [
        {},
        {"epsilon": 1},
        {"velocity": [3, 1]},
        {"velocity": [3, 1], "dirichlet": "left"},
        {"epsilon": -1},
    ],
    ids=str,
)
def test_solving_for_the_sensors_or_for_the_sources_gives_the_same(pde, solver, degree):
    """With a flow, that holds only if the adjoint fields come from the transpose."""
    body = body_of(cut_box([1, 2], [6, 9])[0].mesh(), **pde)
    problem, generator = problem_of(body, solver), np.random.default_rng(0)
    few, many = (body.locator.locate(generator.random((count, 2))) for count in (3, 70))
    expected = problem.fields(degree, many, adjoint=False).raw(few)[:, 0, 0]  # more than one block
    loads = body.space(degree).point_loads
    np.testing.assert_allclose(
        problem.readings(degree, few, loads(many)),
        expected,
        atol={"direct": 1e-10, "multigrid": 1e-7}[solver],
    )
    expected = problem.fields(degree, many, adjoint=True).raw(few)[:, 0, 0].T
    np.testing.assert_allclose(
        problem.readings(degree, many, loads(few)),
        expected,
        atol={"direct": 1e-10, "multigrid": 1e-7}[solver],
    )


@pytest.mark.parametrize("epsilon", [0, 1])
def test_multigrid_agrees_with_the_direct_solver_in_a_cube(epsilon):
    case = {**CUBE, "pde": {"epsilon": epsilon}, "sweep": {"solver": ["direct", "multigrid"]}}
    results = srcid.run_case(case)
    direct, multigrid = results.summary[:2], results.summary[2:]
    for exact, iterative in zip(direct, multigrid, strict=True):
        expected = results.map(exact)
        assert np.linalg.norm(results.map(iterative) - expected) < 1e-6 * np.linalg.norm(expected)
        assert exact["position_error"] < 1e-12
        assert iterative["position_error"] < 1e-12


@pytest.mark.parametrize("epsilon", [0, 1])
@pytest.mark.parametrize("solver", ["multigrid", {"ksp_rtol": 1e-7}])
def test_the_rank_is_cut_above_the_errors_of_an_iterative_solve(epsilon, solver):
    case = {**SQUARE, "pde": {"epsilon": epsilon}}
    results = srcid.run_case({**case, "solver": solver})
    iterative = results.operator(results.summary[0])
    with h5py.File(results.folder / results.summary[0]["operator"]) as file:
        cut = file.attrs["rank_tolerance"]
    results = srcid.run_case({**case, "rank_tolerance": cut})
    exact = results.operator(results.summary[0])
    assert 0 < np.linalg.norm(iterative.K - exact.K, 2) < cut / 10 * exact.singular_values[0]
    assert iterative.rank == exact.rank
    np.testing.assert_allclose(iterative.weights, exact.weights, rtol=1e-2)


def test_a_solve_that_does_not_converge_is_an_error():
    with pytest.raises(RunError, match="solver: direct"):
        srcid.run_case({**SQUARE, "solver": {"pc_type": "jacobi", "ksp_max_it": 2}})


@pytest.mark.parametrize(
    ("options", "named"),
    [({"pc_type": "hyper"}, "hyper"), ({"ksp_rtoll": 1e-8}, "ksp_rtoll")],
)
def test_a_mistake_in_the_petsc_options_is_named(options, named):
    with pytest.raises(srcid.InputError, match=named):
        srcid.run_case({**SQUARE, "solver": options})


def test_every_column_must_converge_and_not_just_the_last(solver_class):
    mesh = cut_box([1, 1], [20, 20])[0].mesh()
    solver = solver_class(
        Space(mesh, 1), Coefficients(epsilon=1.0), {"pc_type": "jacobi", "ksp_max_it": 5}
    )
    with pytest.raises(RunError, match="did not converge"):
        solver.fields(sparse.csc_array(([1.0], ([7], [0])), (len(mesh.nodes), 2)))  # then a 0


@pytest.mark.parametrize(
    "options",
    [
        {"ksp_type": "preonly", "pc_type": "jacobi"},
        {"pc_type": "jacobi", "ksp_max_it": 5, "ksp_convergence_test": "skip"},
        {"pc_type": "jacobi", "ksp_atol": 0.1},
    ],
)
def test_options_that_switch_off_petscs_test_do_not_pass_a_wrong_solve(options):
    with pytest.raises(RunError, match="left a residual"):
        srcid.run_case({**SQUARE, "solver": options})


@pytest.mark.parametrize("solver", ["direct", "multigrid"])
@pytest.mark.parametrize("epsilon", [0.0, 1.0, 1e4])
def test_a_sound_solve_passes_at_a_high_contrast(solver_class, solver, epsilon):
    mesh = cut_box([1, 1], [40, 40])[0].mesh()
    sigma = np.where(np.abs(mesh.centroids - 0.5).max(axis=1) < 0.25, 1e6, 1.0)
    solving = solver_class(Space(mesh, 1), Coefficients(sigma, epsilon), solver)
    loads = sparse.eye_array(len(mesh.nodes), format="csc")[:, ::400]
    reciprocal = solving.read(loads, loads)
    np.testing.assert_allclose(reciprocal, reciprocal.T, atol=1e-5 * np.abs(reciprocal).max())
    assert solving.precision <= 1e-10
