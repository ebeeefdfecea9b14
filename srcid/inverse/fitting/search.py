"""The best places for a given number of sources: many kinds of start, to escape local minima."""

from itertools import combinations

import numpy as np

from srcid.common.arrays import Floats
from srcid.inverse.fitting.descent import descend
from srcid.inverse.fitting.problem import Fits, Problem
from srcid.inverse.fitting.scan import Scan

_ROUGH, _FINE = 3e-2, 1e-3  # tolerances, in chi-square
_STEPS, FEW_STEPS = 40, 10  # to full accuracy; and from a rough optimum, to compare counts
_RANDOM_STARTS = 4
_SPLIT = 0.1  # of the region's size
_NEARBY = 40  # positions around each source that a discrete search tries in pairs
_KEPT, _SAME = 4, 0.02  # optima; and the share of the region's size within which two are one
_IN_REACH = 3  # in chi-square for each reading: an optimum further above the best is dropped


def optima(problem: Problem, fewer: Floats, guesses: list[Floats]) -> Fits:
    """The best fits of one source more than the positions `fewer`. `guesses` are further starts."""
    count = len(fewer) + 1
    starts = [guess[:count] for guess in guesses if len(guess) >= count] + _grown(problem, fewer)
    fits = _improved(problem, np.array(starts))
    for _ in range(count if count > 2 else 0):
        before = len(fits.misfit)
        best = fits.positions[penalised_misfit(problem, fits).argmin()]
        fits += _improved(problem, np.array(_relocated(problem, best)))
        costs = penalised_misfit(problem, fits)
        if costs[:before].min() - costs.min() < 1:
            break
    return refitted(problem, _leaders(problem, fits).positions, FEW_STEPS)


def refitted(problem: Problem, starts: Floats, steps: int = _STEPS) -> Fits:
    """The distinct optima nearest to these starts, the best first."""
    if not starts.shape[1]:
        return problem.at(starts[:1])
    if problem.model.discrete:
        return _leaders(problem, _each_exchanged(problem, starts))
    return _leaders(problem, descend(problem, starts, _FINE if steps == _STEPS else _ROUGH, steps))


def _leaders(problem: Problem, fits: Fits) -> Fits:
    """The best few that differ, and that could be rivals once the errors are known better."""
    if len(fits.misfit) == 1:
        return fits
    costs = penalised_misfit(problem, fits)
    order = np.argsort(costs, kind="stable")
    chosen = [int(order[0])]
    for other in order[costs[order] < costs.min() + _IN_REACH * problem.dof][1:]:
        apart = np.abs(fits.positions[other][:, None] - fits.positions[chosen][:, None]).max(axis=3)
        if len(chosen) < _KEPT and apart.min(axis=2).max(axis=1).min() > _SAME * problem.model.size:
            chosen.append(int(other))
    return fits[chosen]


def off_grid(problem: Problem, fit: Fits) -> Fits:
    """The fit, with its sources free to leave the positions that a discrete model allows."""
    if problem.model.discrete and len(fit.positions):
        return descend(problem, fit.positions[None], _ROUGH, 20)[0]
    return fit


def _grown(problem: Problem, fewer: Floats) -> list[Floats]:
    """Starts that add a source, put a pair in place of one, split one, or are drawn at random."""
    model = problem.model
    starts = Scan(problem, fewer, loose=False).singles(2 if len(fewer) else 4)
    if not len(fewer):
        return starts
    starts += Scan(problem, fewer, loose=True).singles(3)
    generator = np.random.default_rng(len(fewer))
    for index, source in enumerate(fewer):
        others = np.delete(fewer, index, axis=0)
        starts += Scan(problem, others, loose=True).pairs(model.few, 3)
        for shift in _SPLIT * model.size * np.eye(len(source)):
            starts.append(np.vstack([others, source - shift, source + shift]))
    return starts + list(generator.choice(model.candidates, (_RANDOM_STARTS, len(fewer) + 1)))


def _relocated(problem: Problem, positions: Floats) -> list[Floats]:
    """Starts that place one source, or two close ones, anew."""
    starts = []
    for index in range(len(positions)):
        starts += Scan(problem, np.delete(positions, index, axis=0), loose=True).singles(2)
    for pair in _closest_pairs(positions):
        others = np.delete(positions, pair, axis=0)
        starts += Scan(problem, others, loose=True).pairs(problem.model.few, 2)
    return starts


def _closest_pairs(positions: Floats) -> list[tuple[int, int]]:
    pairs = combinations(range(len(positions)), 2)
    ranked = sorted(pairs, key=lambda p: float(np.square(positions[p[0]] - positions[p[1]]).sum()))
    return ranked[: len(positions)]


def _improved(problem: Problem, starts: Floats) -> Fits:
    """Each start (starts, count, dim), taken roughly to its optimum."""
    fits = descend(problem, starts, _ROUGH, 40, roughly=True)
    if not problem.model.discrete:
        return fits
    # Slopes mislead where the positions are far apart, so the best raw starts compete too.
    raw = problem.at(_snapped(problem, starts))
    leaders = [f.positions[np.argsort(f.misfit, kind="stable")[:3]] for f in (fits, raw)]
    return _each_exchanged(problem, np.vstack(leaders))


def _each_exchanged(problem: Problem, starts: Floats) -> Fits:
    """Starts that snap to the same positions are one."""
    nearest = problem.model.tree.query(starts)[1]
    distinct = np.sort(np.unique(np.sort(nearest, axis=1), axis=0, return_index=True)[1])
    return problem.at(
        np.array([_exchanged(problem, start).positions for start in starts[distinct]])
    )


def _snapped(problem: Problem, positions: Floats) -> Floats:
    """The nearest candidates."""
    return problem.model.candidates[problem.model.tree.query(positions)[1]]


def _exchanged(problem: Problem, positions: Floats) -> Fits:
    """On the given positions only: move one source anywhere, or two nearby, while that helps."""
    model = problem.model
    best = problem.at(_snapped(problem, positions)[None])[0]
    while True:
        trials, ranks = [], np.arange(min(_NEARBY, len(model.table))) + 1
        nearby = model.tree.query(best.positions, ranks)[1]
        for index in range(len(positions)):
            others = np.delete(best.positions, index, axis=0)
            trials += Scan(problem, others, loose=False).singles(1, nearby[index])
        for pair in _closest_pairs(best.positions):
            among = np.unique(nearby[list(pair), : _NEARBY // model.components])
            trials += Scan(problem, np.delete(best.positions, pair, 0), loose=False).pairs(among, 1)
        fits = problem.at(np.array(trials))
        if fits.misfit.min() >= best.misfit * (1 - 1e-9):
            return best
        best = fits[int(fits.misfit.argmin())]


def penalised_misfit(problem: Problem, fits: Fits) -> Floats:
    """Chi-square, plus a penalty for strengths that are large only to cancel each other.

    The penalty is that of a prior with no preferred scale, so it only decides near ties.
    """
    count = fits.strengths.shape[1]
    variance = fits.misfit.min() / max(problem.dof - problem.unknowns(count), 1)
    variance = max(variance, problem.least_variance / problem.variance)
    return fits.misfit / variance + 2 * count * np.log(fits.sizes.sum(axis=1) + 1e-300)
