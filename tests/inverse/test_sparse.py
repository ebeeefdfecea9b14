import numpy as np
import pytest
from scipy.optimize import minimize

import srcid
from benchmarks.unit_square import SENSORS, potentials
from srcid.inverse import cone

TICKS = (np.arange(10) + 0.5) / 10
CENTRES = np.array([(x, y) for y in TICKS for x in TICKS])
VOLUMES = np.random.default_rng(0).uniform(0.005, 0.02, 100)


@pytest.fixture(scope="module")
def operator():
    matrix = np.array([potentials(centre, SENSORS[::4]) for centre in CENTRES]).T
    return srcid.Operator(matrix, CENTRES, VOLUMES)


@pytest.mark.parametrize("cell", [0, 7, 33, 55, 86])
def test_one_cell_comes_back_as_the_theorem_says(operator, cell):
    x = srcid.invert(operator, operator.K[:, cell], "sparse", 1e-3).f * np.sqrt(VOLUMES)
    assert x == pytest.approx(np.eye(100)[cell] * (1 - 1e-3 / operator.weights[cell]), abs=1e-7)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"sign": "negative"},
        {"total": 0.5},
        {"upper": 30},
        {"sign": "positive", "total": 1, "upper": 20},
    ],
)
def test_a_general_optimiser_finds_no_lower_objective(operator, options):
    rank, alpha, roots = 9, 0.02, np.sqrt(VOLUMES)
    data = operator.K[:, [23, 76]] @ (np.array([1, -0.6]) / roots[[23, 76]])
    U, s, Vt = np.linalg.svd(operator.K, full_matrices=False)
    A, y = Vt[:rank], U[:, :rank].T @ data / s[:rank]
    weights = np.linalg.norm(A, axis=0)

    def objective(parts):  # of the positive and the negative part of x
        misfit = A @ (parts[:100] - parts[100:]) - y
        slope = A.T @ misfit
        penalty = alpha * np.r_[weights, weights]
        return misfit @ misfit / 2 + penalty @ parts, np.r_[slope, -slope] + penalty

    upper = options.get("upper", np.inf) * roots
    sign = options.get("sign")
    tops = np.r_[
        upper if sign != "negative" else 0 * roots, upper if sign != "positive" else 0 * roots
    ]
    shares = np.r_[roots, -roots]
    total = {"type": "eq", "fun": lambda p: shares @ p - options["total"], "jac": lambda p: shares}
    best = minimize(
        objective,
        np.zeros(200),
        jac=True,
        method="SLSQP",
        bounds=[(0, top) for top in tops],
        constraints=[total] if "total" in options else [],
        options={"ftol": 1e-12, "maxiter": 500},
    )
    x = srcid.invert(operator, data, "sparse", alpha, rank=rank, **options).f * roots
    parts = np.r_[np.maximum(x, 0), np.maximum(-x, 0)]
    assert (parts <= tops * (1 + 1e-9)).all()
    assert roots @ x == pytest.approx(options.get("total", roots @ x), abs=1e-6)
    assert objective(parts)[0] == pytest.approx(best.fun, rel=1e-5)


@pytest.mark.parametrize("known", [True, False])
def test_two_sources_in_noise(operator, known):
    clean = potentials(CENTRES[22], SENSORS[::4]) + potentials(CENTRES[67], SENSORS[::4])
    sd = 0.003 * clean.std()
    data = clean + np.random.default_rng(1).normal(0, sd, len(clean))
    result = srcid.invert(operator, data, "sparse", noise=sd if known else None)
    assert {source.position for source in result.sources[:2]} == set(map(tuple, CENTRES[[22, 67]]))


def test_a_total_with_readings_of_zero(operator):
    result = srcid.invert(operator, np.zeros(len(operator.K)), "sparse", total=1)
    assert result.f @ VOLUMES == pytest.approx(1, abs=1e-4)


def test_a_total_out_of_reach_is_refused(operator):
    with pytest.raises(srcid.InputError, match="cannot sum to 100"):
        srcid.invert(operator, operator.K[:, 0], "sparse", upper=1, total=100)


@pytest.mark.parametrize("seed", range(6))
def test_a_tiny_alpha_is_solved_in_full(operator, seed):
    """Clarabel's usual regularisation stalls here. No more 1-norm than the truth's is needed."""
    x = np.zeros(100)
    x[np.random.default_rng(seed).choice(100, 3)] = 1
    result = srcid.invert(operator, operator.K @ x, "sparse", 1e-10, sign="positive")
    assert result.notes == [] and result.residual < 1e-5
    assert operator.weights @ (result.f * np.sqrt(VOLUMES)) < operator.weights @ x * (1 + 1e-5)


def test_almost_solved_is_not_solved(operator, monkeypatch):
    monkeypatch.setattr(cone, "_ATTEMPTS", [(1e-30, 1e-8)])  # which no solver can reach
    (note,) = srcid.invert(operator, operator.K[:, 33] + operator.K[:, 7], "sparse", 1e-3).notes
    assert "stopped short of its tolerance" in note
