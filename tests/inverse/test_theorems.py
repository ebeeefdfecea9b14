"""What the paper proves, on operators from the PDE."""

from functools import cache

import numpy as np
import pytest

import srcid

DOMAINS = {
    "square": {"size": [1, 1]},
    "l_shape": {"remove": [[[0.5, 0.5], [1, 1]]]},
    "flat": {"size": [1, 0.2]},
}
any_domain = pytest.mark.parametrize("domain", DOMAINS)


@cache
def operator_on(domain, epsilon=1):
    case = {"domain": DOMAINS[domain], "pde": {"epsilon": epsilon}, "methods": ["I"]}
    results = srcid.run_case({**case, "grid": {"source": 16}, "truth": [{"point": [0.1, 0.1]}]})
    loaded = results.operator(results.summary[0])
    # With volumes of 1, the readings are K x and the map is x.
    return srcid.Operator(loaded.K, loaded.centres)


def limit(operator, method, x):
    """A method's result, as alpha goes to 0, for the readings of each row of x."""
    return srcid.invert(operator, x @ operator.K.T, method, alpha=1e-40).f


@any_domain
def test_method_i_has_its_one_maximum_in_the_cell_of_the_source(domain):
    operator = operator_on(domain)
    columns = operator.K / np.linalg.norm(operator.K, axis=0)
    identity = np.eye(len(operator.V))
    assert np.abs(columns.T @ columns - identity).max() < 1 - 1e-9  # no two are parallel
    exact = operator.project(identity) / operator.weights
    assert (np.diag(exact) > (exact - identity).max(axis=1)).all()
    np.testing.assert_allclose(np.diag(exact), operator.weights)
    np.testing.assert_allclose(limit(operator, "I", identity), exact, atol=1e-3)
    np.testing.assert_array_equal(limit(operator, "I", identity).argmax(axis=1), range(len(exact)))


@pytest.mark.parametrize("method", ["tikhonov", "I", "II", "III", "sloreta"])
def test_a_sum_of_sources_gives_the_sum_of_their_results(method):
    operator = operator_on("l_shape")
    readings = operator.K.T[[20, 77, 150]]
    each = srcid.invert(operator, readings, method, 1e-8).f
    together = srcid.invert(operator, readings.sum(axis=0), method, 1e-8).f
    np.testing.assert_allclose(together, each.sum(axis=0), atol=1e-9)


@any_domain
def test_method_ii_rescaled_is_nearer_the_source_than_method_i(domain):
    operator = operator_on(domain)
    identity = np.eye(len(operator.V))
    second = limit(operator, "II", identity) / operator.weights[:, None]
    first = operator.project(identity) / operator.weights
    gain = np.linalg.norm(identity - first, axis=1) - np.linalg.norm(identity - second, axis=1)
    assert gain.min() > -1e-4  # rounding, amplified by singular values of 1e-11
    assert np.median(gain) > 0.01


@any_domain
def test_in_the_singular_case_constants_are_unseen_and_the_solution_has_mean_zero(domain):
    operator = operator_on(domain, epsilon=0)
    constant = np.ones(len(operator.V))
    assert np.abs(operator.K @ constant).max() < 1e-13
    assert np.abs(operator.project(constant)).max() < 1e-4
    assert np.abs(operator_on(domain).project(constant)).max() > 0.5
    x = np.random.default_rng(0).uniform(0, 1, (5, len(constant)))
    solutions = srcid.invert(operator, x @ operator.K.T, "tikhonov", 1e-14).f
    assert np.abs(solutions.mean(axis=1)).max() < 1e-9 < 0.1 < solutions.std()


def test_the_projection_decays_faster_on_a_flat_domain():
    def share_far_away(domain):
        operator = operator_on(domain)
        cell = 8 * 16 + 8
        seen = operator.project(np.eye(256)[cell]) ** 2
        far = np.abs(operator.centres[:, 0] - operator.centres[cell, 0]) > 0.2
        return seen[far].sum() / seen.sum()

    assert share_far_away("flat") < share_far_away("square") / 3
