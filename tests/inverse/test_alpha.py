import numpy as np
import pytest

import srcid
from benchmarks.unit_square import SENSORS, potentials

TICKS = (np.arange(12) + 0.5) / 12
CENTRES = np.array([(x, y) for y in TICKS for x in TICKS])
MATRIX = np.array([potentials(centre, SENSORS[::2]) for centre in CENTRES]).T
SMOOTH = np.exp(-20 * np.square(CENTRES - [0.2, 0.3]).sum(axis=1))
CLEAN = MATRIX @ SMOOTH
SD = 0.02 * CLEAN.std()
DATA = CLEAN + np.random.default_rng(0).normal(0, SD, len(CLEAN))
OPERATOR = srcid.Operator(MATRIX, CENTRES)
RULES = ["auto", "discrepancy", "gcv", "lcurve"]


def direct(alpha):
    """The solution, and the matrix that takes data to predicted data."""
    solver = MATRIX.T @ np.linalg.inv(MATRIX @ MATRIX.T + alpha * np.eye(len(MATRIX)))
    return solver @ DATA, MATRIX @ solver


def test_discrepancy_leaves_a_residual_just_above_the_noise():
    alpha = srcid.invert(OPERATOR, DATA, "tikhonov", "discrepancy", noise=SD).alpha
    residual = np.linalg.norm(MATRIX @ direct(alpha)[0] - DATA)
    assert 1 < residual / (SD * np.sqrt(len(DATA))) < 1.25
    assert srcid.invert(OPERATOR, DATA, "tikhonov", noise=SD).alpha == alpha


def test_gcv_minimises_its_score():
    def score(alpha):
        influence = direct(alpha)[1]
        plain = np.square(influence @ DATA - DATA).sum() / (len(DATA) - influence.trace()) ** 2
        return plain * (0.3 + 0.7 * np.square(influence).sum() / len(DATA))

    alpha = srcid.invert(OPERATOR, DATA, "tikhonov", "gcv").alpha
    assert score(alpha) < min(score(alpha * factor) for factor in (0.1, 0.5, 2, 10, 100))


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_comes_near_the_best_alpha(rule):
    seen = OPERATOR.project(SMOOTH)
    best = min(np.linalg.norm(direct(alpha)[0] - seen) for alpha in np.logspace(-6, 2, 33))
    result = srcid.invert(OPERATOR, DATA, "tikhonov", rule, noise=SD if rule == RULES[1] else None)
    assert np.linalg.norm(result.f - seen) < 2.5 * best
    assert result.notes == []


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("method", ["I", "III"])
def test_rules_do_not_depend_on_units(method, rule):
    noise = SD if rule == "discrepancy" else None
    usual = srcid.invert(OPERATOR, DATA, method, rule, noise=noise)
    scaled = srcid.Operator(MATRIX * 1e-9, CENTRES)
    other = srcid.invert(scaled, DATA * 1e5, method, rule, noise=noise and noise * 1e5)
    assert other.alpha == pytest.approx(usual.alpha * 1e-18, rel=1e-4)
    assert [s.position for s in other.sources] == [s.position for s in usual.sources]


def test_exact_data_get_the_smallest_alpha_and_are_told_so():
    result = srcid.invert(OPERATOR, MATRIX.T, "I")
    assert (result.f.argmax(axis=1) == np.arange(len(CENTRES))).all()
    assert all("end of the searched range" in notes[0] for notes in result.notes)


@pytest.mark.parametrize("rule", ["auto", "gcv"])
def test_readings_computed_from_one_another_still_hold_noise(rule):
    twice = srcid.Operator(np.vstack([MATRIX, MATRIX]) / np.sqrt(2), CENTRES)
    again = srcid.invert(twice, np.r_[DATA, DATA] / np.sqrt(2), "III", rule)
    assert again.alpha == pytest.approx(srcid.invert(OPERATOR, DATA, "III", rule).alpha)


def test_an_l_curve_with_no_corner_says_so():
    matrix = np.random.default_rng(0).standard_normal((20, 144))
    result = srcid.invert(srcid.Operator(matrix, CENTRES), matrix[:, 5], "I", "lcurve")
    assert any("no corner" in note for note in result.notes)


def test_noise_alone_is_said_to_be():
    assert "the data hold only noise" in srcid.invert(OPERATOR, DATA - CLEAN, noise=SD).notes


def test_discrepancy_needs_the_noise():
    with pytest.raises(srcid.InputError, match="needs the noise"):
        srcid.invert(OPERATOR, DATA, "I", "discrepancy")
