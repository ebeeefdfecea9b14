"""Two monopoles of opposite sign that the data cannot tell from one dipole."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from srcid.common.arrays import Bools
from srcid.inverse.chi_square import chi_square_quantile
from srcid.inverse.fitting.choice import Choice
from srcid.inverse.fitting.descent import descend
from srcid.model.reading_map import span_of

_CHANCE = 1e-3  # that a true dipole is taken for two poles


def as_one_dipole(choice: Choice) -> Bools:
    """For each source. A dipole is the limit of two poles, so this is a test of nested models."""
    problem, fit, marks = choice.problem, choice.free, np.zeros(choice.count, bool)
    if problem.model.components > 1:
        return marks
    for pair in map(list, combinations(range(choice.count), 2)):
        if np.dot(*fit.strengths[pair]) < 0:
            marks[pair] |= _fits_as_well(choice, pair)
    return marks


def _fits_as_well(choice: Choice, pair: list[int]) -> bool:
    """The other sources may change their strengths, and move a little."""
    problem, fit = choice.problem.under(choice.seen_variance), choice.free
    positions, strengths = (
        np.delete(each, pair, axis=0) for each in (fit.positions, fit.strengths)
    )
    free = np.vstack([problem.free, problem.model.tangents(positions, strengths)])
    free = span_of(free / (np.linalg.norm(free, axis=1, keepdims=True) + 1e-300))
    poles = replace(problem, free=free, direction=0, total=None)
    dipole = replace(poles, model=problem.model.of_dipoles())
    if poles.dof <= poles.unknowns(2):
        return False
    middle = np.average(fit.positions[pair], axis=0, weights=fit.sizes[pair])
    one = descend(dipole, middle[None, None], 0.1, 20).misfit[0]
    two = poles.at(fit.positions[pair][None]).misfit[0]
    return bool(
        one - two < chi_square_quantile(max(poles.unknowns(2) - dipole.unknowns(1), 2), _CHANCE)
    )
