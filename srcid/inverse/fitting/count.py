"""How many point sources the data support."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats
from srcid.inverse.fitting.problem import Fits, Problem
from srcid.inverse.fitting.robust import clipped_misfit, reweighted
from srcid.inverse.fitting.search import best_fit, off_grid
from srcid.inverse.solution import Note


class Choice(NamedTuple):
    problem: Problem  # with the weights that a robust fit settled on
    fit: Fits
    misfit: float
    notes: Note = Note.NONE


def choose_fit(
    problem: Problem, peaks: Floats, count: int | None, max_count: int, robust: bool
) -> Choice:
    """Fit 0, 1, 2, ... sources, each fit starting from the one before."""
    dim = problem.model.candidates.shape[1]
    most = max(min(max_count, 2 * problem.dof // (3 * (dim + 1))), 1 + (problem.total == 0))
    most = min(most if count is None else count, len(problem.model.candidates))
    choices = [_settled(problem, problem.at(np.empty((1, 0, dim)))[0], robust)]
    while len(choices) <= most and (problem.data.any() or problem.total):
        choices.append(_one_more(choices[-1], peaks, robust))
        if count is None and _enough(choices):
            break

    best = _best(choices)
    chosen = choices[best if count is None else -1]
    restricted = problem.direction or problem.total is not None or count == 0
    if (
        best == 0
        and problem.stated_sd is None
        and restricted
        and _signal(choices[0], peaks, robust)
    ):
        return chosen._replace(notes=Note.UNEXPLAINED)
    if best == 0 and (problem.stated_sd is None or _explains(choices[0])):
        return chosen._replace(notes=Note.ONLY_NOISE)
    if count is None:
        return chosen._replace(notes=Note.COUNT_AT_END if best == most else Note.NONE)
    return chosen._replace(notes=Note.FEWER_SUFFICE if best < most else Note.NONE)


def _signal(empty: Choice, peaks: Floats, robust: bool) -> bool:
    """Whether one source beats none, once it may have any strength."""
    free = empty._replace(problem=replace(empty.problem, direction=0, total=None))
    enough = free.problem.dof > free.problem.unknowns(1) and free.problem.data.any()
    return bool(enough) and _best([free, _one_more(free, peaks, robust)]) == 1


def _one_more(last: Choice, peaks: Floats, robust: bool) -> Choice:
    """The best fit with one source more."""
    fewer = last.fit.positions
    choice = _settled(last.problem, best_fit(last.problem, fewer, [peaks]), robust)
    if not robust:
        return choice
    # The weights have changed, and other starts may now win.
    again = best_fit(choice.problem, fewer, [choice.fit.positions])
    return min(choice, _settled(choice.problem, again, robust), key=lambda each: each.misfit)


def _settled(problem: Problem, fit: Fits, robust: bool) -> Choice:
    """The fit with its robust weights, and the misfit by which counts are compared."""
    if robust:
        problem, fit = reweighted(problem, fit)
    # Off the grid, or one source between a matrix's positions would be counted as two.
    judged = off_grid(problem, fit)
    return Choice(problem, fit, clipped_misfit(problem, judged) if robust else float(judged.misfit))


def _enough(choices: list[Choice]) -> bool:
    """More sources may help where one more does not, unless the misfit is down to the noise."""
    best = _best(choices)
    explained = _explains(choices[best]) and choices[best].problem.total != 0
    return len(choices) - 1 - best >= (1 if explained else 2 if best else 3)


def _explains(choice: Choice) -> bool:
    return choice.problem.explains(choice.misfit, len(choice.fit.positions))


def _best(choices: list[Choice]) -> int:
    """The count with the least misfit / variance + dof log(variance) + penalty (Schwarz's BIC).

    The variance is the misfit's, and at least the stated one. A source is penalised for one unknown
    more than it has, since a search over positions finds more in noise than a fixed model does;
    and by AICc's term where readings are few.
    """
    criteria = []
    for count, (problem, fit, misfit, _) in enumerate(choices):
        readings, unknowns = problem.dof, problem.unknowns(count)
        # A source could mimic all of the discretisation's error, so it must explain more.
        misfit += count * readings * problem.discretisation**2
        variance = max(misfit / readings, problem.least_variance)
        penalty = count * (fit.positions.shape[1] + 2) * np.log(max(readings, 20))
        penalty += 2 * unknowns * (unknowns + 1) / max(readings - unknowns - 1, 1)
        criterion = misfit / variance + readings * np.log(variance) + penalty
        criteria.append(np.inf if count == 0 and problem.total else criterion)
    return int(np.argmin(criteria))
