"""The changes to a hypothesis that are worth weighing. Only their evidence decides."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import Floats
from srcid.fit.hypothesis import Hypothesis, lone_reading
from srcid.fit.problem import Fits, Problem
from srcid.fit.search import of_one_sign
from srcid.inverse.solution import MOST_LEFT_OUT
from srcid.model.extended_model import LARGEST_RADIUS, ExtendedModel, extended
from srcid.model.priors import A_SOURCE_OUTSIDE, penalty_of

_WEAK = 60  # in chi-square
_CROWD = 8  # A search for many sources at once starts from at least so many.
# An extent is tried if it leaves less than so many times the misfit: for one point, and for two.
_WORTH_A_SIZE, _WORTH_MERGING = 0.75, 1.5


class Change(NamedTuple):
    """A proposal whose sources are still to be fitted: from `starts`, or with one more."""

    problem: Problem
    starts: Floats  # (sets, count, dim)
    penalty: float
    grows: bool = False


def under_white_noise(problem: Problem) -> Problem:
    return problem.under(problem.spread**2 + problem.rounding, None)


def in_another_body(best: Hypothesis, problem: Problem) -> Iterator[Change]:
    """The same sources; and those without a weak one, which may have mimicked an error."""
    model = (best.penalty and problem.model.unbounded) or problem.model
    model = extended(model) if isinstance(best.problem.model, ExtendedModel) else model
    problem, positions = replace(best.problem, model=model), best.fit.positions
    yield Change(problem, positions[None], best.penalty)
    if best.count > 1:
        starts = [np.delete(positions, k, axis=0) for k in range(best.count)]
        left = _after_a_step(problem, starts)[1]
        if left.min() < _after_a_step(problem, [positions])[1][0] + _WEAK:
            yield Change(problem, starts[left.argmin()][None], best.penalty)


def all_at_once(best: Hypothesis, given: Problem, most: int) -> Iterator[Change]:
    """Many sources of one sign, if they leave far less than these do."""
    count = min(max(_CROWD, best.count + 3), most)
    if given.width == 1 and count > best.count + 1 and (given.total is None or given.has_net_total):
        white = under_white_noise(replace(given, faults=best.problem.faults, floor=best.floor))
        ours = white.at(best.fit.positions[None, :, : given.model.candidates.shape[1]])
        middle = white.at(given.model.candidates.mean(axis=0)[None, None])
        sign = given.direction or (1 if middle.strengths.sum() > 0 else -1)
        places = of_one_sign(replace(white, direction=sign), count, ours.misfit[0] / 4)
        if len(places) > best.count + 1:
            yield Change(white, places[None], 0)


def fewer(best: Hypothesis) -> Iterator[Change]:
    """Without the source that explains least, and without the closest pair of opposite sign.

    Those may stand in for an error of the model. Any source may stand in for a faulty reading.
    """
    problem, fit = best.problem, best.fit
    if best.count < 2:
        return
    starts = np.array([np.delete(fit.positions, k, axis=0) for k in range(best.count)])
    if (lone := lone_reading(problem, fit)) is not None and len(problem.faults) < MOST_LEFT_OUT:
        faulty = replace(problem, faults=tuple(sorted((*problem.faults, lone))))
        yield Change(faulty, starts[[fit.sizes.argmin()]], best.penalty)
    if not best.is_plain or _after_a_step(problem, list(starts))[1].min() < fit.misfit + 2 * _WEAK:
        yield Change(problem, starts, best.penalty)
    if not best.is_plain and best.count > 2 and (pair := _closest(best, -1)):
        yield Change(problem, np.delete(fit.positions, pair, axis=0)[None], best.penalty)


def in_place_of_a_fault(best: Hypothesis) -> Iterator[Change]:
    """One more source in place of the smallest fault: a weak one beside a sensor reads as one."""
    problem = best.problem
    if problem.faults and best.count:
        left = (problem.readings - problem.predicted(best.fit)).reshape(problem.samples, -1)
        least = problem.faults[np.square(left[:, problem.faults]).sum(axis=0).argmin()]
        others = tuple(fault for fault in problem.faults if fault != least)
        mended = replace(problem, faults=others, floor=best.floor)
        yield Change(mended, best.fit.positions[None], best.penalty, grows=True)


def set_free(best: Hypothesis) -> Iterator[Change]:
    """If a source lies at the edge of the searched box, the same sources without that box."""
    if (unbounded := best.problem.model.unbounded) and best.count:
        problem = under_white_noise(replace(best.problem, model=unbounded))
        if best.fit.pressed.any() or best.start.pressed.any():
            penalty = best.penalty + penalty_of(A_SOURCE_OUTSIDE)
            yield Change(problem, best.start.positions[None], penalty)


def balanced(best: Hypothesis) -> Iterator[Change]:
    """The same sources with a sum of 0, as a current has that enters and leaves."""
    problem, fit, model = best.problem, best.fit, best.problem.model
    may_balance = model.components == 1 and not problem.direction
    net, gross = np.abs(fit.strengths.sum(axis=0)).max(), np.abs(fit.strengths).sum(axis=0).max()
    if may_balance and problem.total is None and net < gross / 2:
        summed = replace(problem, total=np.zeros(problem.samples))
        yield Change(summed, fit.positions[None], best.penalty)


def a_pair(best: Hypothesis, given: Problem) -> Iterator[Change]:
    """Two sources with a sum of 0. With an unknown fewer, they are found where others stray."""
    if given.width == 1 and given.total is None and not given.direction:
        summed = replace(given, total=np.zeros(1), faults=best.problem.faults)
        seed = best.fit.positions[[best.fit.sizes.argmin()], : given.model.candidates.shape[1]]
        if given.model.is_insulated or np.ptp(np.sign(best.fit.strengths)) or best.count == 1:
            yield Change(under_white_noise(summed), seed[None], 0, grows=True)


def merged(best: Hypothesis) -> Iterator[Change]:
    """One extended source in place of the closest pair that is alike."""
    model, pair = best.problem.model, _closest(best, 1)
    if model.discrete or not pair or not len(radii := extended(model).radii):
        return
    problem, positions = _with_radii(best)
    if np.linalg.norm(np.subtract(*positions[pair, :-1])) < 2 * LARGEST_RADIUS * model.size:
        middle = np.average(positions[pair, :-1], axis=0, weights=best.fit.sizes[pair])
        starts = [np.vstack([np.delete(positions, pair, 0), np.r_[middle, r]]) for r in radii]
        ours, (fits, left) = _after_a_step(problem, [positions])[1], _after_a_step(problem, starts)
        if left.min() < _WORTH_MERGING * ours[0]:
            yield Change(problem, fits.positions[np.argsort(left)[:2]], best.penalty)


def resized(best: Hypothesis) -> Iterator[Change]:
    """A point for the extended source that least needs its size, and a size for a point."""
    model = best.problem.model
    if model.discrete or not best.count or (best.is_plain and model is not extended(model)):
        return
    problem, positions = _with_radii(best)
    starts, widens = [positions], [False]
    for source, radius in enumerate(positions[:, -1]):
        for other in [0.0] if radius else extended(model).radii:
            starts, widens = [*starts, positions.copy()], [*widens, not radius]
            starts[-1][source, -1] = other
    (fits, left), wider = _after_a_step(problem, starts), np.array(widens)
    for among, limit in (wider, _WORTH_A_SIZE), (~wider, np.inf):
        among[0] = False
        if among.any() and left[among].min() < limit * abs(left[0]):
            yield Change(problem, fits.positions[among][[left[among].argmin()]], best.penalty)


def _after_a_step(problem: Problem, starts: list[Floats]) -> tuple[Fits, Floats]:
    """The fits there, and the misfits that a step of Gauss-Newton would leave."""
    fits = problem.at(np.array(starts))
    steps = np.linalg.pinv(fits.normal, hermitian=True) @ fits.descent[:, :, None]
    return fits, fits.misfit - (steps[:, :, 0] * fits.descent).sum(axis=1)


def _with_radii(best: Hypothesis) -> tuple[Problem, Floats]:
    model, positions = best.problem.model, best.fit.positions
    positions = positions if model is extended(model) else np.pad(positions, [(0, 0), (0, 1)])
    return under_white_noise(replace(best.problem, model=extended(model))), positions


def _closest(best: Hypothesis, sign: int) -> list[int]:
    """The closest pair whose strengths are alike, or for a sign of -1 opposite; maybe none."""
    fit = best.fit
    every = map(list, combinations(range(best.count), 2))
    pairs = (pair for pair in every if sign * np.vdot(*fit.strengths[pair]) > 0)
    return min(pairs, key=lambda pair: np.ptp(fit.positions[pair], axis=0).max(), default=[])
