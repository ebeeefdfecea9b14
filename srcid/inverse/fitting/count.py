"""How many point sources the data support."""

from typing import NamedTuple

import numpy as np

from srcid.arrays import Floats
from srcid.inverse.alpha import chance_bound
from srcid.inverse.fitting.problem import Fits, Problem
from srcid.inverse.fitting.robust import clipped_misfit, reweighted
from srcid.inverse.fitting.search import best_fit
from srcid.inverse.solution import Note


class Choice(NamedTuple):
    problem: Problem  # with the weights that a robust fit settled on
    fit: Fits
    misfit: float
    criterion: float  # lower is better
    notes: Note = Note(0)


def choose_fit(
    problem: Problem, peaks: Floats, count: int | None, max_count: int, robust: bool
) -> Choice:
    """Fit 0, 1, 2, ... sources, each fit starting from the one before."""
    dim = problem.model.candidates.shape[1]
    most = max(min(max_count, problem.freedom // (2 * (dim + 1))), 1 + (problem.total == 0))
    most = min(most if count is None else count, len(problem.model.candidates))
    choices = [_judged(problem, problem.at(np.empty((1, 0, dim)))[0], robust)]
    while len(choices) <= most and problem.data.any():
        choices.append(_one_more(choices[-1], peaks, robust))
        if count is None and _enough(choices):
            break
    best = _best(choices)
    if count is not None:
        last = choices[-1]
        return last if best == len(choices) - 1 else last._replace(notes=_doubt(best))
    if best == most > 0:
        return choices[best]._replace(notes=Note.COUNT_AT_END)
    return choices[best] if best else choices[0]._replace(notes=Note.ONLY_NOISE)


def _doubt(supported: int) -> Note:
    return Note.FEWER_SUFFICE if supported else Note.ONLY_NOISE


def _best(choices: list[Choice]) -> int:
    return int(np.argmin([choice.criterion for choice in choices]))


def _enough(choices: list[Choice]) -> bool:
    """One source more may not help where two would, unless the misfit is down to the noise."""
    best = _best(choices)
    problem, misfit = choices[best].problem, choices[best].misfit
    bound = chance_bound(problem.freedom - problem.unknowns(best))
    explained = misfit <= bound * problem.least_variance and problem.total != 0
    return len(choices) - 1 - best >= (1 if explained else 2)


def _one_more(last: Choice, peaks: Floats, robust: bool) -> Choice:
    fewer = last.fit.positions
    choice = _judged(last.problem, best_fit(last.problem, fewer, [peaks]), robust)
    if not robust:
        return choice
    # The weights have changed, and other starts may now win.
    again = best_fit(choice.problem, fewer, [choice.fit.positions])
    return min(choice, _judged(choice.problem, again, robust), key=lambda c: c.criterion)


def _judged(problem: Problem, fit: Fits, robust: bool) -> Choice:
    """Schwarz's criterion, for a noise of unknown size that is at least the stated one.

    A source is charged for one unknown more than it has, since a search over positions finds
    more in noise than a fixed model does; and for more again where readings are few.
    """
    misfit = float(fit.misfit)
    if robust:
        problem, fit = reweighted(problem, fit)
        misfit = clipped_misfit(problem, fit)
    count, dim = fit.positions.shape
    readings, unknowns = problem.freedom, problem.unknowns(count)
    variance = max(misfit / readings, problem.least_variance)
    charge = count * (dim + 2) * np.log(max(readings, 20))
    charge += 2 * unknowns * (unknowns + 1) / max(readings - unknowns - 1, 1)
    impossible = count == 0 and bool(problem.total)
    criterion = np.inf if impossible else misfit / variance + readings * np.log(variance) + charge
    return Choice(problem, fit, misfit, float(criterion))
