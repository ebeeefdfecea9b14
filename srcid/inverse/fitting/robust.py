"""A fit that outliers cannot dominate: the Cauchy loss, by reweighted least squares."""

from dataclasses import replace

import numpy as np

from srcid.common.arrays import Floats
from srcid.inverse.chi_square import SD_PER_MEDIAN
from srcid.inverse.fitting.problem import Fits, Problem
from srcid.inverse.fitting.search import refitted

_WIDTH = 2.385  # deviations; this keeps 95% of the efficiency of least squares in Gaussian noise
_OUTLIER = 3.0  # deviations; a residual counts for no more than this when fits are compared


def cauchy_weights(errors: Floats) -> Floats:
    """w = (1 + (r / c)^2)^(-1/2), for errors r in deviations."""
    return 1 / np.sqrt(1 + np.square(errors / _WIDTH))


def reweighted(problem: Problem, fit: Fits) -> tuple[Problem, Fits]:
    """Iterate the fit and the weights of its residuals."""
    for _ in range(15):
        own, scale = own_errors(problem, fit)
        weights, before = cauchy_weights(own / scale), problem.robust_weights
        if before is not None and np.abs(weights - before).max() < 1e-2:
            break
        problem = replace(problem, robust_weights=weights, variance=scale**2)
        fit = refitted(problem, fit.positions[None])[0]
    return problem, fit


def clipped_residual(problem: Problem, fit: Fits) -> Floats:
    """The residual, in which no reading's own error is more than an outlier's least."""
    own, scale = own_errors(problem, fit)
    return problem.residual(fit) - own + np.clip(own, -_OUTLIER * scale, _OUTLIER * scale)


def own_errors(problem: Problem, fit: Fits) -> tuple[Floats, float]:
    """Each reading's own error, and their deviation as the median gives it."""
    own, shown = problem.own_errors(problem.residual(fit))
    # The fit can bring as many residuals to 0 as it has unknowns, so those do not count.
    free = np.sort(np.abs(own) / shown)[problem.unknowns(len(fit.positions)) :]
    return own, max(SD_PER_MEDIAN * float(np.median(free)), problem.least_variance**0.5)
