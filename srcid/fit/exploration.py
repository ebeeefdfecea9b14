"""The search among hypotheses, for many frames at once.

Each round, every frame that is not done proposes what to try next. All proposals are then fitted
and weighed together. A frame is done when nothing is left to try, or its effort is spent.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from srcid.fit import changes
from srcid.fit.changes import Change
from srcid.fit.hypothesis import ROUNDS, Assumptions, Hypothesis, Proposal, weighed
from srcid.fit.problem import Problem
from srcid.fit.search import refitted, with_one_more
from srcid.model.extended_model import ExtendedModel
from srcid.model.priors import ANOTHER_SOURCE, penalty_of

_SAME, _IN_THE_RUNNING = 1, 15  # differences in deviance
_NEAR = 0.02  # of the region's size: optima that are closer are one


@dataclass(eq=False)
class Frame:
    problem: Problem
    independent: int  # readings, in one sample
    given: Assumptions
    hypotheses: list[Hypothesis] = field(default_factory=list)
    weighings: int = 0
    # If an offset with no source has been ruled out, this is its deviance. A hypothesis that is
    # mostly offset must then do better.
    _of_an_offset: float = np.inf
    _tried: set[tuple[object, ...]] = field(default_factory=set)

    @property
    def most(self) -> int:
        """The largest count to try."""
        problem, most = self.problem, self.given.count
        if most is None:
            # The unknowns may take up two thirds of the readings, so that the rest show the noise.
            room = 2 * self.numbers // (3 * (problem.model.candidates.shape[1] + problem.width))
            most = max(min(self.given.max_count, room), 1 + self.is_balanced)
        has_signal = problem.signal.any() or problem.has_net_total
        return min(most, len(problem.model.candidates)) * bool(has_signal)

    @property
    def numbers(self) -> int:
        """How many independent ones the readings hold."""
        return min(self.problem.dof, self.independent * self.problem.samples)

    @property
    def has_too_few(self) -> bool:
        """Whether two or three sources could pass for noise."""
        return self.numbers < 3 * self.problem.unknowns(2) // 2 + 1

    @property
    def is_balanced(self) -> bool:
        """Whether the strengths must sum to 0, which takes two sources."""
        return self.problem.total is not None and not self.problem.has_net_total

    @property
    def best(self) -> Hypothesis:
        """The most probable of those that have the most probable count, or the given one."""
        logs: dict[int, float] = {}
        for each in self.distinct:
            logs[each.count] = np.logaddexp(logs.get(each.count, -np.inf), -each.deviance / 2)
        return min(self._eligible(), key=lambda each: (-logs[each.count], each.deviance))

    @property
    def distinct(self) -> list[Hypothesis]:
        """The best hypothesis for each count and set of assumptions.

        The others are mostly the same solution at another point of a flat posterior, so adding
        their evidence would count it twice.
        """
        ranked = sorted(self.hypotheses, key=lambda each: -each.deviance)
        return list({(each.count, *_assumed(each)): each for each in ranked}.values())

    def _eligible(self) -> list[Hypothesis]:
        least = 0 if self.given.count is None else max(each.count for each in self.hypotheses)
        return [each for each in self.hypotheses if each.count >= least]

    def add(self, hypothesis: Hypothesis, replaces: Hypothesis | None) -> None:
        self.weighings += 1
        if replaces and hypothesis.doubt and hypothesis.deviance > replaces.deviance + _SAME:
            replaces.fall_back()
            replaces = None
        self.hypotheses = [each for each in self.hypotheses if each is not replaces]
        for fewer in self.hypotheses:
            # Laplace's method is rough for a curved posterior, and may favour a needless source.
            least = fewer.deviance + penalty_of(ANOTHER_SOURCE)
            is_near = 0 < least - hypothesis.deviance < _IN_THE_RUNNING + penalty_of(ANOTHER_SOURCE)
            if is_near and _adds_nothing(hypothesis, fewer):
                hypothesis.deviance = least
        twins = [each for each in self.hypotheses if _are_alike(each, hypothesis)]
        if not any(each.deviance < hypothesis.hope + _SAME for each in twins):
            beaten = [each for each in twins if each.doubt or not hypothesis.doubt]
            self.hypotheses = [each for each in self.hypotheses if each not in beaten] + [
                hypothesis
            ]
        # A source amid a ring of sensors reads as a constant does. Who looks for sources means it.
        none = next((each for each in self.hypotheses if not each.count), None)
        if none and none.is_mostly_offset and hypothesis.count and not hypothesis.is_mostly_offset:
            level = np.square(self.problem.signal).mean()
            is_as_good = hypothesis.problem.variance < 4 * none.problem.variance + 1e-8 * level
            if is_as_good and not self.has_too_few:
                self._of_an_offset = none.deviance
        self.hypotheses = [
            each
            for each in self.hypotheses
            if each.deviance < self._of_an_offset or not each.is_mostly_offset
        ] or self.hypotheses

    def next_steps(self) -> tuple[list[tuple[Proposal, Hypothesis | None]], list[Change]]:
        """Proposals, each with the hypothesis that it replaces; or else changes to fit first."""
        hopeful = min(self._eligible(), key=lambda each: each.hope)
        effort = self.given.effort or int(not hopeful.is_plain)
        left = effort * (2 + hopeful.count) - self.weighings
        has_effort = left > 0
        is_short = self.given.count is not None and hopeful.count < self.most
        if (has_effort or hopeful.problem.faults) and (faulty := self._with_other_faults()):
            return [(proposal, None) for proposal in faulty], []
        if (has_effort or is_short) and (grown := self._growth(hopeful)):
            return [], grown
        if (
            unsettled := self._unsettled()[: max(left + 2 + effort, 0)]
            or [self.best][: self.best.errors is None]
        ):
            return [(each.again(), each) for each in unsettled], []
        if not has_effort:
            return [], []
        if varied := next(filter(None, self._variations()), None):
            return [], varied
        # Terms compete for a residual. The bars must hold if another has made it.
        best = self.best
        if not best.lacks and (term := best.leans_on) and self._is_new("lacks", term, best.count):
            return [(Proposal(best.problem, best.optima[:1], {}, best.penalty, 0, term), None)], []
        return [], []

    def _is_new(self, *key: object) -> bool:
        is_new = key not in self._tried
        self._tried.add(key)
        return is_new

    def _with_other_faults(self) -> list[Proposal]:
        """For each new hypothesis whose residual suggests other faulty readings than it has."""
        proposals = []
        for each in self.hypotheses:
            if each.rounds < ROUNDS and self._is_new("faults", each):
                faults = each.likely_faults(self.given)
                where = (each.fit.positions / each.problem.model.size).round(1).tobytes()
                if faults != each.problem.faults and self._is_new(faults, where):
                    problem = replace(each.problem, faults=faults)
                    optima = problem.at(each.optima.positions)
                    proposals.append(
                        Proposal(problem, optima, {}, each.penalty, each.rounds, each.lacks)
                    )
        return proposals

    def _growth(self, best: Hypothesis) -> list[Change]:
        """A hypothesis that lacks a source has errors that hide it, so this takes white noise."""
        is_new = self._is_new("reshaped", best.count, best.problem.model)
        if is_new and (reshaped := [*changes.merged(best), *changes.set_free(best)]):
            return reshaped
        # One more source may not help where two or three do, unless only noise is left.
        patience = 1 if best.is_plain else 2 if best.count else 3
        patience += self.is_balanced and not best.count
        for count in range(best.count, min(best.count + patience, self.most)):
            if grown := self._with_one_more(count, white=True):
                return grown
        return []

    def _with_one_more(self, count: int, white: bool) -> list[Change]:
        own = [each for each in self.hypotheses if each.count == count]
        if not (fewer := min(own, key=lambda each: each.hope, default=None)):
            return []
        problem = fewer.problem
        if not self._is_new("grown", white, count, problem.faults, problem.model):
            return []
        problem = replace(problem, total=self.problem.total, floor=fewer.floor)
        problem = changes.under_white_noise(problem) if white else problem
        return [Change(problem, fewer.fit.positions[None], fewer.penalty, grows=True)]

    def _unsettled(self) -> list[Hypothesis]:
        """Those that might be the best once their errors have followed their sources."""
        able = [each for each in self._eligible() if each.doubt and each.rounds < ROUNDS]
        limit = min([self.best.deviance, *(each.hope for each in able)]) + _IN_THE_RUNNING
        return sorted((each for each in able if each.hope < limit), key=lambda each: each.hope)[:2]

    def _variations(self) -> Iterator[list[Change]]:
        """Each kind of change to the best hypothesis that has not been tried yet."""
        best = self.best
        if not best.is_plain and self._is_new("all at once"):
            yield list(changes.all_at_once(best, self.problem, self.most))
        if self._is_new("varied", best):
            yield [*changes.balanced(best), *changes.resized(best), *changes.fewer(best)]
        if best.count < self.most and self._is_new("mended", best.problem.faults):
            yield list(changes.in_place_of_a_fault(best))
        # White noise is a poor guide where the model's errors are large.
        if not best.is_plain or any(own.shown for own in self.given.sizes.values()):
            if best.count and self.most > 1 and self._is_new("a pair"):
                yield list(changes.a_pair(best, self.problem))
            for count in range(max(best.count - 1, 1), min(best.count + 1, self.most)):
                yield self._with_one_more(count, white=False)


def explore(frames: Sequence[Frame], before: Sequence[Frame] | None = None) -> None:
    """Fill in each frame's hypotheses: from no sources, or from its best hypothesis `before`."""
    waiting: list[tuple[Frame, Proposal, Hypothesis | None]] = []
    if before:
        pairs = zip(frames, before, strict=True)
        seeds = [
            (f, old.best, c)
            for f, old in pairs
            for c in changes.in_another_body(old.best, f.problem)
        ]
        for (frame, best, _), own in zip(seeds, _fitted([seed[2] for seed in seeds]), strict=True):
            waiting.append((frame, own._replace(sizes=best.sizes), None))
    else:
        nowhere = np.empty((1, 0, frames[0].problem.model.candidates.shape[1]))
        waiting = [
            (frame, Proposal(frame.problem, frame.problem.at(nowhere)), None) for frame in frames
        ]
    while waiting:
        found = weighed([proposal for _, proposal, _ in waiting], frames[0].given)
        for (frame, _, replaces), hypothesis in zip(waiting, found, strict=True):
            frame.add(hypothesis, replaces)
        active, waiting, to_fit = dict.fromkeys(frame for frame, *_ in waiting), [], []
        for frame in active:
            ready, wanted = frame.next_steps()
            waiting += [(frame, *each) for each in ready]
            to_fit += [(frame, change) for change in wanted]
            limit = frame.best.deviance + 2 * _IN_THE_RUNNING
            for each in frame.hypotheses:  # Only a hypothesis that may yet win needs its errors.
                if each.hope > limit and each.errors:
                    each.forget()
        proposals = _fitted([change for _, change in to_fit])
        waiting += [(frame, own, None) for (frame, _), own in zip(to_fit, proposals, strict=True)]
    _polish([frame.best for frame in frames])


def _polish(best: list[Hypothesis]) -> None:
    starts = [each.fit.positions[None] for each in best]
    for each, fine in zip(
        best, refitted([each.problem for each in best], starts, True), strict=True
    ):
        each.optima[0] = fine[0]


def _fitted(changes: list[Change]) -> Iterator[Proposal]:
    grown, others = ([each for each in changes if each.grows == grows] for grows in (True, False))
    more = iter(with_one_more([c.problem for c in grown], [c.starts[0] for c in grown]))
    same = iter(refitted([c.problem for c in others], [c.starts for c in others]))
    for change in changes:
        problem, optima = change.problem, next(more if change.grows else same)
        if isinstance(problem.model, ExtendedModel) and not optima.positions[0, :, -1].any():
            problem = replace(problem, model=problem.model.points)
            optima = problem.at(optima.positions[:1, :, :-1])
        yield Proposal(problem, optima, {}, change.penalty)


def _assumed(own: Hypothesis) -> tuple[object, ...]:
    """What it assumes besides its sources: the faults, a total, and any further prior odds."""
    return own.problem.faults, own.problem.total is None, own.penalty


def _adds_nothing(more: Hypothesis, fewer: Hypothesis) -> bool:
    """Whether further sources fit no better than those that already leave only noise."""
    is_like = _assumed(more) == _assumed(fewer) and more.problem.model is fewer.problem.model
    if not (is_like and 0 < fewer.count < more.count and fewer.is_plain):
        return False
    return bool(fewer.fit.misfit - fewer.problem.at(more.fit.positions[None]).misfit[0] < _SAME)


def _are_alike(one: Hypothesis, other: Hypothesis) -> bool:
    """Whether both are the same optimum of the same model, which must count only once."""
    ours, theirs = one.fit.positions, other.fit.positions
    if ours.shape != theirs.shape or (_assumed(one), one.lacks) != (_assumed(other), other.lacks):
        return False
    apart = np.abs(ours[:, None] - theirs).max(axis=2, initial=0).min(axis=1, initial=np.inf)
    return bool((apart < _NEAR * one.problem.model.size).all())
