"""A fit's strengths, where an error of the model may scale the whole signal.

The fit gives q (1 + gain). The other errors go with that gain, so the residual may tell it: in a
body that leaks, the readings' mean is the total strength whatever sigma is.
"""

from dataclasses import replace

import numpy as np

from srcid.common.arrays import Floats
from srcid.inverse.fitting.choice import Choice
from srcid.inverse.fitting.problem import Fits, Problem

_MOST = 0.9  # a gain this near to 1 would take away the whole source, or its sign


def strengths_of(problem: Problem, fit: Fits, joint: Floats, lag: float) -> tuple[float, Floats]:
    """The factor that takes the gain out of the strengths, and their covariance then.

    Without a gain they have (A A^T)^-1 + G C G^T, for the positions' covariance C, `joint`.
    G is how the strengths follow the positions.
    """
    errors, q = problem.errors, fit.strengths.ravel()
    assert errors is not None
    covariance = fit.inverse_gram + fit.coupling @ joint @ fit.coupling.T
    if problem.direction and not q.all():  # held at 0 by the sign, which does not make it known
        either = replace(problem, direction=0).at(fit.positions[None])
        covariance = covariance + np.diag((q == 0) * either.inverse_gram[0].diagonal())
    if not errors.gain:
        return 1.0, covariance
    values, slopes = problem.jacobian(fit)
    linked = problem.weighted(np.asarray(errors.with_gain))
    direct, moves = fit.inverse_gram @ values @ linked, joint @ slopes @ linked
    seen = linked - direct @ values - moves @ slopes  # what of it a fit leaves in the residual
    gain, left = float(seen @ (problem.data - q @ values)), errors.gain - float(seen @ linked)
    if lag * gain > _MOST:
        gain, left = 0.0, errors.gain
    crossed = lag * np.outer(q, direct - fit.coupling @ moves)
    # That holds to first order. The second is the gain's square times the pattern, in any shape.
    readings = problem.predicted(fit)
    pattern = np.linalg.norm(problem.less(readings, problem.model.constant[None]))
    factor = 1 - lag * gain
    second = errors.gain * pattern / (np.linalg.norm(readings) or 1) * factor
    return factor, covariance + crossed + crossed.T + (left * lag**2 + second**2) * np.outer(q, q)


def best_predicted(choice: Choice) -> Floats:
    """The fit's whitened readings. A gain leaves their size open, so they take the closest."""
    problem = choice.problem
    predicted = problem.predicted(choice.fit)
    if problem.errors is None or not problem.errors.gain:
        return predicted
    seen = problem.less(predicted, problem.free)
    return predicted * float(seen @ problem.signal / (seen @ seen or np.inf))
