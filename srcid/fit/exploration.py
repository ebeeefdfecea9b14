"""The search among hypotheses, for many frames at once.

Each round, every frame that is not done proposes changes to its best hypothesis. All proposals are
then fitted and weighed together. A frame is done when no change is left to try.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats
from srcid.fit.hypothesis import Assumptions, Hypothesis, Proposal, likely_faults, weighed
from srcid.fit.problem import Problem
from srcid.fit.search import of_one_sign, refitted, with_one_more
from srcid.model.extended_model import LARGEST_RADIUS, ExtendedModel
from srcid.model.priors import A_SOURCE_OUTSIDE, AN_EXTENT, penalty_of
from srcid.model.reading_map import basis_of

_ROUNDS = 4  # A hypothesis is weighed at most so often, while its sources keep moving.
_MOST_WEIGHINGS = 150  # for one frame
_SAME = 1  # in deviance
_IN_THE_RUNNING = 40  # in deviance, above the best
_LEVERAGE = 0.8  # Sources that could mimic this share of a spike may be standing in for a fault.


class Change(NamedTuple):
    """A proposal whose sources are still to be fitted: from `starts`, or with one more."""

    problem: Problem
    starts: Floats  # (sets, count, dim)
    penalty: float
    grows: bool = False


@dataclass(eq=False)
class Frame:
    problem: Problem
    independent: int  # readings, in one sample
    given: Assumptions
    hypotheses: list[Hypothesis] = field(default_factory=list)
    weighings: int = 0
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
        return min(most, len(problem.model.candidates)) * has_signal

    @property
    def numbers(self) -> int:
        """How many independent ones the readings hold."""
        return min(self.problem.dof, self.independent * self.problem.samples)

    @property
    def is_balanced(self) -> bool:
        """Whether the strengths must sum to 0, which takes two sources."""
        return self.problem.total is not None and not self.problem.has_net_total

    @property
    def best(self) -> Hypothesis:
        """The most probable; if the count is given, of those that are nearest to it."""
        short = 0 if self.given.count is None else 1
        return min(self.hypotheses, key=lambda each: (-short * each.count, each.deviance))

    def add(self, hypothesis: Hypothesis, replaces: Hypothesis | None) -> None:
        self.weighings += 1
        self.hypotheses = [each for each in self.hypotheses if each is not replaces]
        twins = [each for each in self.hypotheses if _are_alike(each, hypothesis)]
        if not any(each.deviance < hypothesis.hope + _SAME for each in twins):
            beaten = [each for each in twins if each.doubt or not hypothesis.doubt]
            self.hypotheses = [each for each in self.hypotheses if each not in beaten] + [
                hypothesis
            ]

    def with_other_faults(self) -> list[Proposal]:
        """For each new hypothesis whose residual suggests other faulty readings than it has."""
        proposals = []
        for each in self.hypotheses:
            if each.rounds < _ROUNDS and self._is_new("faults", each):
                faults = likely_faults(each.problem, each.fit, self.given)
                key = (
                    faults,
                    each.count,
                    each.problem.model,
                    (each.fit.positions / each.problem.model.size).round(1).tobytes(),
                )
                if faults != each.problem.faults and self._is_new(*key):
                    problem = replace(each.problem, faults=faults)
                    proposals.append(
                        Proposal(
                            problem,
                            problem.at(each.optima.positions),
                            {},
                            each.penalty,
                            each.rounds,
                        )
                    )
        return proposals

    def unsettled(self) -> list[Hypothesis]:
        """Those that might be the best once their errors have followed their sources."""
        limit = self.best.deviance + _IN_THE_RUNNING
        return [
            each
            for each in self.hypotheses
            if each.doubt
            and each.rounds < _ROUNDS
            and each.hope < limit
            and each.hope
            < min(
                other.hope
                for other in self.hypotheses
                if other.count == each.count or self.given.count is None
            )
            + _IN_THE_RUNNING
        ]

    def growth(self) -> list[Change]:
        """A hypothesis that lacks a source has errors that hide it, so this takes white noise."""
        short = self.given.count is not None
        best = min(self.hypotheses, key=lambda each: (-short * each.count, each.hope))
        if self._is_new("merged", best.start.positions.tobytes()) and (
            changes := [*_merged(best), *_set_free(best)]
        ):
            return changes
        # One more source may not help where two or three do, unless only noise is left.
        patience = 1 if best.is_plain else 2 if best.count else 3
        patience += self.is_balanced and not best.count
        for count in range(best.count, min(best.count + patience, self.most)):
            if (each := self._leader(count)) and self._is_new(
                "white", count, each.problem.faults, each.problem.model
            ):
                return [self._with_one_more(each, _under_white_noise(each.problem))]
        return []

    def _leader(self, count: int) -> Hypothesis | None:
        own = [each for each in self.hypotheses if each.count == count]
        return min(own, key=lambda each: each.hope, default=None)

    def variations(self) -> list[Change]:
        """The first kind of change to the best hypothesis that has not been tried yet."""
        best = self.best
        is_plain = best.is_plain
        if self._is_new("varied", best):
            if changes := [
                *_with_fewer(best, is_plain),
                *_balanced(best),
                *_widened(best, is_plain),
            ]:
                return changes
        for count in (
            [] if is_plain else range(max(best.count - 1, 1), min(best.count + 1, self.most))
        ):
            if (each := self._leader(count)) and self._is_new(
                "own errors", count, each.problem.faults, each.problem.model
            ):
                return [self._with_one_more(each, each.problem)]
        if not is_plain and self.problem.width == 1 and self._is_new("all at once"):
            white = _under_white_noise(replace(self.problem, faults=best.problem.faults))
            most = (
                white.at(best.fit.positions[None, :, : white.model.candidates.shape[1]]).misfit[0]
                / 4
            )
            if best.count + 1 < len(places := of_one_sign(white, most)) <= self.most:
                return [Change(white, places[None], 0)]
        return []

    def _is_new(self, *key: object) -> bool:
        is_new = key not in self._tried
        self._tried.add(key)
        return is_new

    def _with_one_more(self, fewer: Hypothesis, problem: Problem) -> Change:
        problem = (
            problem
            if problem.total is self.problem.total
            else replace(problem, total=self.problem.total)
        )
        return Change(problem, fewer.fit.positions[None], fewer.penalty, grows=True)


def _under_white_noise(problem: Problem) -> Problem:
    return problem.under(problem.spread**2 + problem.rounding, None)


def follow(frames: Sequence[Frame], before: Sequence[Frame]) -> None:
    """Give each frame the best hypothesis that it had `before`, and no other."""
    changes = []
    for frame, best in zip(frames, (each.best for each in before), strict=True):
        model = frame.problem.model
        model = (best.penalty and model.unbounded) or model
        model = ExtendedModel(model) if isinstance(best.problem.model, ExtendedModel) else model
        changes.append(
            Change(replace(best.problem, model=model), best.fit.positions[None], best.penalty)
        )
    proposals = [
        own._replace(sizes=old.best.sizes)
        for own, old in zip(_fitted(changes), before, strict=True)
    ]
    for frame, hypothesis in zip(frames, weighed(proposals, frames[0].given), strict=True):
        frame.add(hypothesis, None)


def explore(frames: Sequence[Frame]) -> None:
    """Fill in each frame's hypotheses."""
    waiting: list[tuple[Frame, Proposal, Hypothesis | None]] = []
    for frame in frames:
        problem, dim = frame.problem, frame.problem.model.candidates.shape[1]
        waiting.append((frame, Proposal(problem, problem.at(np.empty((1, 0, dim)))), None))
    while waiting:
        found = weighed([proposal for _, proposal, _ in waiting], frames[0].given)
        for (frame, _, replaces), hypothesis in zip(waiting, found, strict=True):
            frame.add(hypothesis, replaces)
        active, waiting, changes = dict.fromkeys(frame for frame, *_ in waiting), [], []
        for frame in active:
            if frame.weighings > _MOST_WEIGHINGS:
                print("CAP")
                continue
            if faulty := frame.with_other_faults():
                waiting += [(frame, proposal, None) for proposal in faulty]
            elif not (own := frame.growth()) and (unsettled := frame.unsettled()):
                waiting += [(frame, each.again(), each) for each in unsettled]
            else:
                changes += [(frame, change) for change in own or frame.variations()]
        proposals = _fitted([change for _, change in changes])
        waiting += [(frame, own, None) for (frame, _), own in zip(changes, proposals, strict=True)]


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


def _are_alike(one: Hypothesis, other: Hypothesis) -> bool:
    """Whether both are the same optimum of the same model, which must count only once."""
    ours, theirs = one.fit.positions, other.fit.positions
    marks = [
        (each.problem.faults, each.problem.total is None, each.penalty) for each in (one, other)
    ]
    if ours.shape != theirs.shape or marks[0] != marks[1]:
        return False
    apart = np.abs(ours[:, None] - theirs).max(axis=2, initial=0).min(axis=1, initial=np.inf)
    return bool((apart < 0.02 * one.problem.model.size).all())


def _with_fewer(best: Hypothesis, is_plain: bool) -> Iterator[Change]:
    """Without each source, and without each close pair: they may stand in for an error."""
    problem, fit = best.problem, best.fit
    if best.count < 2:
        return
    if (
        is_plain
        and np.square(basis_of(problem.weighted(problem.jacobian(fit)))).sum(0).max() < _LEVERAGE
    ):
        return
    pairs = [
        list(pair)
        for pair in combinations(range(best.count), 2)
        if np.vdot(*fit.strengths[list(pair)]) < 0 and best.count > 2
    ]
    closest = sorted(pairs, key=lambda pair: np.ptp(fit.positions[pair], axis=0).max())[:1]
    for gone in [*([k] for k in range(best.count)), *closest]:
        yield Change(problem, np.delete(fit.positions, gone, axis=0)[None], best.penalty)


def _set_free(best: Hypothesis) -> Iterator[Change]:
    """If a source is pressed against the searched box, the same sources without that box."""
    if best.fit.pressed.any() and (unbounded := best.problem.model.unbounded):
        problem = _under_white_noise(replace(best.problem, model=unbounded))
        yield Change(problem, best.fit.positions[None], best.penalty + penalty_of(A_SOURCE_OUTSIDE))


def _balanced(best: Hypothesis) -> Iterator[Change]:
    """In an insulated body the strengths sum to 0, or else a uniform sink takes the rest."""
    problem, fit, model = best.problem, best.fit, best.problem.model
    may_balance = model.is_insulated and model.components == 1 and not problem.direction
    if may_balance and problem.total is None and best.count > 1:
        balanced = replace(problem, total=np.zeros(problem.samples))
        if np.abs(fit.strengths.sum(axis=0)).max() < np.abs(fit.strengths).sum(axis=0).max() / 2:
            yield Change(balanced, fit.positions[None], best.penalty)


def _with_radii(best: Hypothesis) -> tuple[Problem, ExtendedModel, Floats]:
    model, positions = best.problem.model, best.fit.positions
    if not isinstance(model, ExtendedModel):
        model, positions = ExtendedModel(model), np.pad(positions, [(0, 0), (0, 1)])
    return _under_white_noise(replace(best.problem, model=model)), model, positions


def _merged(best: Hypothesis) -> Iterator[Change]:
    """One extended source in place of the closest pair that is alike."""
    fit, near = best.fit, 2 * LARGEST_RADIUS * best.problem.model.size
    apart = {
        pair: float(np.linalg.norm(np.subtract(*fit.positions[list(pair)])))
        for pair in combinations(range(best.count), 2)
        if np.vdot(*fit.strengths[list(pair)]) > 0
    }
    if best.problem.model.discrete or min(apart.values(), default=near) >= near:
        return
    (problem, model, positions), pair = _with_radii(best), list(min(apart, key=apart.__getitem__))
    middle = np.average(positions[pair], axis=0, weights=fit.sizes[pair])
    starts = [
        np.vstack([np.delete(positions, pair, 0), np.r_[middle[:-1], r]]) for r in model.radii
    ]
    if starts:
        yield Change(problem, np.array(starts), best.penalty)


def _widened(best: Hypothesis, is_plain: bool) -> Iterator[Change]:
    """With a size for the point source that gains most by it, if that might pay for its odds."""
    if is_plain or best.problem.model.discrete:
        return
    (problem, model, positions), starts = _with_radii(best), []
    for source in np.flatnonzero(positions[:, -1] == 0):
        for radius in model.radii:
            starts.append(positions.copy())
            starts[-1][source, -1] = radius
    if starts:
        fits = problem.at(np.array([positions, *starts]))
        # A step of Gauss-Newton would take off this much more.
        steps = np.linalg.pinv(fits.normal, hermitian=True) @ fits.descent[:, :, None]
        left = np.maximum(fits.misfit - (steps[:, :, 0] * fits.descent).sum(axis=1), 1e-300)
        if problem.dof * np.log(left[0] / left.min()) > penalty_of(AN_EXTENT):
            yield Change(problem, fits.positions[np.argsort(left)[:2]], best.penalty)
