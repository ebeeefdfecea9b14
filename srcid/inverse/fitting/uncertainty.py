"""Error bars from the Jacobian at a fit. They know nothing of errors in the model."""

from itertools import combinations

import numpy as np

from srcid.common.arrays import Bools, Floats
from srcid.inverse.chi_square import ellipse_95
from srcid.inverse.fitting.problem import Fits, Problem
from srcid.inverse.fitting.search import off_grid
from srcid.inverse.solution import Note, Sources
from srcid.model.source_models import TableModel

_FAR_ABOVE = 1.5  # times the stated deviation
_SYSTEMATIC = 0.15  # the share of the discretisation error that mimics a move of a source
_ROBUST_INFLATION = 1.2  # Cauchy weights shrink Gaussian residuals' squares by about this


def with_error_bars(problem: Problem, fit: Fits) -> tuple[Sources, Note]:
    """The positions have the covariance C = (J^T J / variance + prior)^-1.

    The strengths have variance (A A^T)^-1 + G C G^T, where G is how they follow the positions.
    """
    model, (count, dim) = problem.model, fit.positions.shape
    free = off_grid(problem, fit)
    variance, notes = _variance(problem, float(free.misfit), count)
    # The mesh's error is smooth, so unlike noise it does not average out over the readings.
    variance += problem.dof * (_SYSTEMATIC * problem.discretisation) ** 2
    # Where the data say nothing, the region's own size bounds the error.
    joint = np.linalg.inv(fit.normal / variance + np.kron(np.eye(count), model.prior))
    of_strengths = variance * fit.inverse_gram + fit.coupling @ joint @ fit.coupling.T
    blocks = joint.reshape(count, dim, count, dim)
    covariance = blocks[np.arange(count), :, np.arange(count)]
    if isinstance(model, TableModel):  # the source may lie anywhere between the given positions
        pitch = model.pitch[model.tree.query(fit.positions)[1]]
        covariance = covariance + pitch[:, None, None] ** 2 / 12 * np.eye(dim)
        shifts = free.positions - fit.positions
        covariance += shifts[:, :, None] * shifts[:, None]
    unresolved = _unresolved(fit.positions, blocks)
    sources = Sources(
        np.zeros(count, int),
        fit.positions,
        fit.strengths,
        np.zeros(count, bool),
        covariance=covariance,
        sd_strength=np.sqrt(np.maximum(of_strengths.diagonal(), 0)),
        unresolved=unresolved,
    )
    return sources, notes | (Note.UNRESOLVED if unresolved.any() else Note.NONE)


def _variance(problem: Problem, misfit: float, count: int) -> tuple[float, Note]:
    """The stated noise, unless the misfit refutes it."""
    if problem.robust_weights is not None:
        misfit *= _ROBUST_INFLATION
    seen = problem.variance(misfit, count)
    if problem.stated_sd is None:
        return seen, Note.NOISE_FROM_MISFIT if count else Note.NONE
    stated = problem.least_variance
    if problem.explains(misfit, count):
        return stated, Note.NONE
    return seen, Note.MODEL_ERROR if seen > _FAR_ABOVE**2 * stated else Note.NONE


def _unresolved(positions: Floats, blocks: Floats) -> Bools:
    """The sources whose offset d from another lies within its own 95% region, d^T C_d^-1 d."""
    unresolved = np.zeros(len(positions), bool)
    for i, j in combinations(range(len(positions)), 2):
        apart = positions[i] - positions[j]
        spread = blocks[i, :, i] + blocks[j, :, j] - blocks[i, :, j] - blocks[j, :, i]
        if apart @ np.linalg.lstsq(spread, apart)[0] < ellipse_95(len(apart)):
            unresolved[[i, j]] = True
    return unresolved
