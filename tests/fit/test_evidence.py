"""The evidence and the sizes' posterior, against plain dense formulas and against known sizes."""

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import multivariate_normal, t

from srcid.fit.evidence import Evidence, most_probable, spreads
from srcid.model.priors import A_LUMP, LUMPS_DIFFER, Range, log_prior, penalty_of_signs
from srcid.model.source_models import Term

COUNT = 24


def parts(seed, rows):
    generator = np.random.default_rng(seed)
    jacobian, field = (generator.standard_normal((k, COUNT)) for k in (3, rows))
    return generator, jacobian, {"noise": Term(field[:0], 1.0), "sigma": Term(field)}


def deviance(residual, covariance, mean=0):
    density = multivariate_normal(cov=covariance).logpdf(residual - mean)
    return -2 * density - COUNT * np.log(2 * np.pi)


@pytest.mark.parametrize("rows", [4, 40], ids=["in a basis", "dense"])
@pytest.mark.parametrize("seed", range(3))
def test_it_is_the_density_with_the_sources_and_any_lump_integrated_out(seed, rows):
    generator, jacobian, terms = parts(seed, rows)
    residual, lumps = 2 * generator.standard_normal(COUNT), generator.standard_normal((5, COUNT))
    field, sizes = terms["sigma"].rows, {"noise": 0.7, "sigma": 0.3, "lump": 0.6}
    covariance = 0.49 * np.eye(COUNT) + 0.09 * field.T @ field + jacobian.T @ jacobian
    plain = Evidence(residual, jacobian, jacobian[:0], terms, 0).at(sizes).deviance
    assert plain == pytest.approx(deviance(residual, covariance))

    each = [
        deviance(residual, covariance + (0.6 * LUMPS_DIFFER) ** 2 * np.outer(b, b), sign * 0.6 * b)
        for b in lumps
        for sign in (1, -1)
    ]
    odds = np.r_[1, np.full(10, A_LUMP / 10)] / (1 + A_LUMP)
    mixed = Evidence(residual, jacobian, jacobian[:0], terms | {"lump": Term(lumps)}, 0)
    expected = -2 * logsumexp(-np.r_[plain, each] / 2, b=odds)
    assert mixed.at(sizes).deviance == pytest.approx(expected, abs=1e-3)


def test_frames_that_share_their_sizes_give_them_back():
    generator, jacobian, terms = parts(0, 6)
    frames = []
    for _ in range(60):
        residual = 0.01 * generator.standard_normal(COUNT)
        residual += 0.2 * generator.standard_normal(6) @ terms["sigma"].rows
        frames.append(Evidence(residual, jacobian, jacobian[:0], terms, 0))
    priors = {"noise": Range(1e-4, 1), "sigma": Range(1e-5, 1)}
    spread = spreads(frames, priors, most_probable(frames, priors, {}))
    for name, truth in ("noise", 0.01), ("sigma", 0.2):
        assert 0.8 * truth < spread[name].low < truth < spread[name].high < 1.25 * truth


def test_a_narrow_range_is_the_central_95_per_cent_of_its_prior():
    logs = np.linspace(-3, 3, 7)
    scale = np.log(4) / 2 / t(3).ppf(0.975)
    found = log_prior({"noise": Range(0.5, 2)}, ["noise"], logs)[0]
    assert found == pytest.approx(-2 * t(3, 0, scale).logpdf(logs), abs=1e-3)


def test_a_wide_range_has_a_uniform_prior_that_sums_to_one():
    logs = np.linspace(-60, 50, 11001)
    density = np.exp(-log_prior({"gain": Range(1e-4, 1)}, ["gain"], logs)[0] / 2)
    inside = density[(np.log(1e-4) < logs) & (logs < 0)]
    assert np.trapezoid(density, logs) == pytest.approx(1, abs=1e-4)
    assert np.ptp(inside) == 0 and 0.9 < inside[0] * np.log(1e4) < 1


def test_the_odds_of_all_signs_sum_to_one():
    odds = [
        np.exp(-penalty_of_signs(k, 3 - k) / 2) * ways / 8 for k, ways in enumerate([1, 3, 3, 1])
    ]
    assert sum(odds) == pytest.approx(1) and odds[0] > odds[1]
