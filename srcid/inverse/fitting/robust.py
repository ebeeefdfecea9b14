"""Fits that outliers cannot dominate: the Cauchy loss, by reweighted least squares."""

from dataclasses import replace

import numpy as np

from srcid.common.arrays import Floats
from srcid.inverse.fitting.problem import Fits, Problem
from srcid.inverse.fitting.search import polished

_WIDTH = 2.385  # deviations; this keeps 95% of the efficiency of least squares in Gaussian noise
_OUTLIER = 3.0  # deviations; a residual counts for no more than this when fits are compared


def reweighted(problem: Problem, fit: Fits) -> tuple[Problem, Fits]:
    """Iterate the fit and the weights w = (1 + (r / (c scale))^2)^(-1/2) of its residuals r."""
    for _ in range(15):
        residual, scale = _residual(problem, fit)
        weights = 1 / np.sqrt(1 + np.square(residual / (_WIDTH * scale)))
        if (
            problem.robust_weights is not None
            and np.abs(weights - problem.robust_weights).max() < 1e-2
        ):
            break
        problem = replace(problem, robust_weights=weights)
        positions = fit.positions
        fit = polished(problem, positions) if len(positions) else problem.at(positions[None])[0]
    return problem, fit


def clipped_misfit(problem: Problem, fit: Fits) -> float:
    """A sum of squares that does not depend on the weights, and that an outlier barely raises."""
    residual, scale = _residual(problem, fit)
    return float(np.square(np.minimum(np.abs(residual), _OUTLIER * scale)).sum())


def _residual(problem: Problem, fit: Fits) -> tuple[Floats, float]:
    """Each reading's residual, and their deviation as the median gives it."""
    residual = problem.readings - problem.predicted(fit)
    if (offset := problem.offset) is not None:
        residual = residual - offset * np.median(residual[offset != 0] / offset[offset != 0])
    # The fit can bring as many residuals to 0 as it has unknowns, so those do not count.
    free = np.sort(np.abs(residual))[problem.unknowns(len(fit.positions)) :]
    return residual, max(1.4826 * float(np.median(free)), problem.least_variance**0.5)
