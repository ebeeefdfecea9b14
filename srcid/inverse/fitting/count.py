"""How many point sources the data support.

Each count is tested under the errors of the best count so far: more sources must explain what the
noise and the errors of the model, around the fewer, cannot.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats
from srcid.inverse.fitting.choice import (
    LEANS,
    Choice,
    own_criterion,
    settled,
    source_price,
    weighed,
)
from srcid.inverse.fitting.problem import Problem
from srcid.inverse.fitting.search import optima
from srcid.inverse.solution import Note
from srcid.model.uncertainty import Uncertainty

_WARY = 2  # after a calibration, each source must divide the residual's variance by this


class Counted(NamedTuple):
    choice: Choice
    fewer: list[Choice]  # the best fit of each lower count
    notes: Note = Note.NONE


@dataclass(frozen=True, eq=False)
class Counter:
    """What is the same for every fit to one frame."""

    peaks: Floats  # of a map, to start from
    count: int | None
    max_count: int
    stated: Uncertainty
    independent: int  # readings

    def choose(self, problem: Problem) -> Counted:
        """Fit 0, 1, 2, ... sources, each fit starting from the one before."""
        most, dim = self._most(problem), problem.model.candidates.shape[1]
        problem = problem.under(max(float(problem.signal.var()), problem.least_variance))
        best = settled(Choice(problem, problem.at(np.empty((1, 0, dim)))), self.stated)
        choices = [best]
        while len(choices) <= most and (problem.signal.any() or problem.has_net_total):
            choices.append(self._one_more(best.problem, choices[-1]))
            if better := self._if_better(choices[-1], best):
                best = choices[-1] = better
            if self.count is None and _enough(best, choices[-1].count):
                break
        chosen = best if self.count is None else choices[-1]
        chosen = chosen if chosen is best else settled(chosen, self.stated)
        return Counted(chosen, choices[: chosen.count], self._notes(best, most))

    def _if_better(self, more: Choice, best: Choice) -> Choice | None:
        """The fit of more sources under its own errors, if the data call for it."""
        problem, added = best.problem, more.count - best.count
        price = source_price(problem)
        least = 0.0
        if self.stated.calibrate and best.count and not (problem.stated_sd and more.explains):
            # What a calibration leaves is no white noise, and a source can mimic part of it.
            least = added * max(problem.dof * np.log(_WARY) - price, 0)
        if best.count:
            # What is left of the mesh's error is no white noise either: a source can mimic it all.
            left = problem.model.mesh_errors(best.free.positions, best.free.strengths).white
            least = max(least, problem.dof * left / problem.variance)
        if best.criterion - more.criterion > least:
            return settled(more, self.stated)
        noise = problem.noise_in(problem.variance)
        if best.residual @ best.residual < LEANS * problem.dof * noise:
            return None
        # Misplaced sources can have errors large enough to excuse any misfit. The likelihood's
        # determinant charges for that, once each fit is judged under its own.
        own = settled(more, self.stated)
        gained = own_criterion(best, self.stated) - own_criterion(own, self.stated)
        return own if gained > least + price else None

    def _most(self, problem: Problem) -> int:
        most = self.count
        if most is None:
            each = problem.model.candidates.shape[1] + problem.width
            # The unknowns may take up two thirds of the readings, so that the rest show the noise.
            room = 2 * self._numbers(problem) // (3 * each)
            most = max(min(self.max_count, room), 1 + _is_balanced(problem))
        return min(most, len(problem.model.candidates))

    def _numbers(self, problem: Problem) -> int:
        """How many independent ones the readings hold."""
        return min(problem.dof, self.independent * problem.samples)

    def _one_more(self, problem: Problem, last: Choice) -> Choice:
        fewer = last.fit.positions
        choice = weighed(Choice(problem, optima(problem, fewer, [self.peaks])))
        if problem.robust_weights is None:
            return choice
        # The weights have changed, and other starts may now win.
        again = optima(choice.problem, fewer, [choice.fit.positions])
        return min(choice, weighed(Choice(choice.problem, again)), key=lambda each: each.criterion)

    def _notes(self, best: Choice, most: int) -> Note:
        problem = best.problem
        if best.count == 0:
            if problem.stated_sd is not None and best.explains:
                return Note.ONLY_NOISE
            if problem.signal.any() and self._too_few(problem):
                return Note.TOO_FEW
            if problem.stated_sd is None:
                restricted = problem.direction or problem.total is not None or self.count == 0
                return Note.UNEXPLAINED if restricted and self._signal(best) else Note.ONLY_NOISE
        if self.count is None:
            return Note.COUNT_AT_END if best.count == most else Note.NONE
        return Note.FEWER_SUFFICE if best.count < most else Note.NONE

    def _too_few(self, problem: Problem) -> bool:
        """Whether so few readings are spare that two or three sources could pass for noise."""
        return self._numbers(problem) < 3 * problem.unknowns(2) // 2 + 1

    def _signal(self, empty: Choice) -> bool:
        """Whether one source beats none, once it may have any strength."""
        free = replace(empty.problem, direction=0, total=None)
        if not (free.dof > free.unknowns(1) and free.signal.any()):
            return False
        return self._one_more(free, empty).criterion < Choice(free, empty.optima).criterion


def _is_balanced(problem: Problem) -> bool:
    """Whether the strengths must sum to 0, which takes two sources."""
    return problem.total is not None and not problem.has_net_total


def _enough(best: Choice, tried: int) -> bool:
    """More sources may help where one more does not, unless the misfit is down to the noise."""
    explained = best.explains and (best.count or not _is_balanced(best.problem))
    return tried - best.count >= (1 if explained else 2 if best.count else 3)
