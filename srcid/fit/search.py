"""The best places for a given number of sources: many kinds of start, to escape local minima."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from srcid.common.arrays import Floats
from srcid.fit.descent import descend
from srcid.fit.problem import Fits, Problem
from srcid.fit.scan import Scan, scanned_table

_ROUGH, _FINE = 3e-2, 1e-3  # tolerances, in chi-square
_STEPS, _FEW_STEPS = 40, 12
_RANDOM_STARTS = 4
_SPLIT = 0.1  # of the region's size
_NEARBY = 40  # positions around each source that a discrete search tries in pairs
_KEPT, _SAME = 4, 0.02  # optima; and the share of the region's size within which two are one
_IN_REACH = 3  # in chi-square for each reading: an optimum further above the best is dropped
_CROWDS, _INWARD = 6, 0.7  # starts of many sources; and how far out they reach
_CLUSTER, _FAINT = 0.08, 0.05  # of the region's size; and of the strongest cluster


def with_one_more(problems: Sequence[Problem], fewer: Sequence[Floats]) -> list[Fits]:
    """For each problem, the best fits of one source more than its positions `fewer`."""
    pairs = zip(problems, fewer, strict=True)
    found = _improved(problems, [np.array(_grown(*pair)) for pair in pairs])
    going = [k for k, own in enumerate(fewer) if len(own) >= 2]
    for _ in range(max(map(len, fewer), default=0)):
        starts = [np.array(_relocated(problems[k], found[k].positions[0])) for k in going]
        for k, more in zip(
            list(going), _improved([problems[k] for k in going], starts), strict=True
        ):
            costs = _penalised_misfit(problems[k], both := found[k] + more)
            if costs[0] - costs.min() < 1:
                going.remove(k)
            found[k] = _leaders(problems[k], both)
    return found


def refitted(
    problems: Sequence[Problem], starts: Sequence[Floats], finely: bool = False
) -> list[Fits]:
    """For each problem, the distinct optima nearest to its starts, the best first."""
    accuracy = (_FINE, _STEPS) if finely else (_ROUGH, _FEW_STEPS)
    return list(map(_leaders, problems, descend(problems, starts, *accuracy)))


def on_grid(problem: Problem, starts: Floats) -> Fits:
    """The same, at the positions that a discrete model allows."""
    nearest = problem.model.tree.query(starts)[1]
    distinct = np.sort(np.unique(np.sort(nearest, axis=1), axis=0, return_index=True)[1])
    table = scanned_table(problem)
    best = [_exchanged(problem, table, start).positions for start in starts[distinct]]
    return _leaders(problem, problem.at(np.array(best)))


def of_one_sign(problem: Problem, count: int, misfit: float) -> Floats:
    """The clusters of so many sources that are held to the problem's direction, strongest first.

    Evenly placed sources read as one at their centre, and a second or third explains no more, so
    adding them one by one finds nothing. This finds them all at once. There are none if they leave
    more than `misfit`.
    """
    model = problem.model
    middle, generator = model.candidates.mean(axis=0), np.random.default_rng(count)
    starts = middle + _INWARD * (generator.choice(model.candidates, (_CROWDS, count)) - middle)
    (fits,) = descend([problem], [starts], _ROUGH, _STEPS, roughly=True)
    best = fits[int(fits.misfit.argmin())]
    kept = (best.sizes > 0) & (best.misfit <= misfit)
    places, amounts = best.positions[kept], best.sizes[kept]
    clusters = []
    while len(amounts):
        near = np.linalg.norm(places - places[amounts.argmax()], axis=1) < _CLUSTER * model.size
        clusters.append((amounts[near].sum(), np.average(places[near], 0, amounts[near])))
        places, amounts = places[~near], amounts[~near]
    clusters.sort(key=lambda cluster: -cluster[0])
    clear = [place for amount, place in clusters if amount > _FAINT * clusters[0][0]]
    return np.reshape(clear, (-1, places.shape[1]))


def _leaders(problem: Problem, fits: Fits) -> Fits:
    """The best few that differ, and that could be rivals once the errors are known better."""
    if len(fits.misfit) == 1 or not fits.positions.shape[1]:
        return fits[:1]
    costs = _penalised_misfit(problem, fits)
    order = np.argsort(costs, kind="stable")
    chosen = [int(order[0])]
    for other in order[costs[order] < costs.min() + _IN_REACH * problem.dof][1:]:
        apart = np.abs(fits.positions[other][:, None] - fits.positions[chosen][:, None]).max(axis=3)
        if len(chosen) < _KEPT and apart.min(axis=2).max(axis=1).min() > _SAME * problem.model.size:
            chosen.append(int(other))
    return fits[chosen]


def _grown(problem: Problem, fewer: Floats) -> list[Floats]:
    """Starts that add a source, put a pair in place of one, split one, or are drawn at random."""
    model, table = problem.model, scanned_table(problem)
    starts = Scan(problem, table, fewer, loose=False).singles(2 if len(fewer) else 4)
    if not len(fewer):
        return starts
    starts += Scan(problem, table, fewer, loose=True).singles(3)
    generator, axes = np.random.default_rng(len(fewer)), np.eye(fewer.shape[1])
    axes = axes[np.ptp(model.candidates, axis=0) > 0]
    for index, source in enumerate(fewer):
        others = np.delete(fewer, index, axis=0)
        starts += Scan(problem, table, others, loose=True).pairs(model.few, 3)
        for shift in _SPLIT * model.size * axes:
            starts.append(np.vstack([others, source - shift, source + shift]))
    return starts + list(generator.choice(model.candidates, (_RANDOM_STARTS, len(fewer) + 1)))


def _relocated(problem: Problem, positions: Floats) -> list[Floats]:
    """Starts that place one source, or two close ones, anew."""
    starts, table = [], scanned_table(problem)
    for index in range(len(positions)):
        starts += Scan(problem, table, np.delete(positions, index, axis=0), loose=True).singles(2)
    for pair in _closest_pairs(positions):
        others = np.delete(positions, pair, axis=0)
        starts += Scan(problem, table, others, loose=True).pairs(problem.model.few, 2)
    return starts


def _closest_pairs(positions: Floats) -> list[tuple[int, int]]:
    pairs = combinations(range(len(positions)), 2)
    ranked = sorted(pairs, key=lambda p: float(np.square(positions[p[0]] - positions[p[1]]).sum()))
    return ranked[: len(positions)]


def _improved(problems: Sequence[Problem], starts: Sequence[Floats]) -> list[Fits]:
    """The leaders, once each start is taken roughly to its optimum."""
    found = descend(problems, starts, _ROUGH, _STEPS, roughly=True)
    for k, problem in enumerate(problems):
        if problem.model.discrete:
            # Slopes mislead where the positions are far apart, so the best raw starts compete too.
            raw = problem.at(_snapped(problem, starts[k]))
            leaders = [
                f.positions[np.argsort(f.misfit, kind="stable")[:3]] for f in (found[k], raw)
            ]
            found[k] += on_grid(problem, np.vstack(leaders))
    return list(map(_leaders, problems, found))


def _snapped(problem: Problem, positions: Floats) -> Floats:
    """The nearest candidates."""
    return problem.model.candidates[problem.model.tree.query(positions)[1]]


def _exchanged(problem: Problem, table: Floats, positions: Floats) -> Fits:
    """On the given positions only: move one source anywhere, or two nearby, while that helps."""
    model = problem.model
    best = problem.at(_snapped(problem, positions)[None])[0]
    while True:
        trials, ranks = [], np.arange(min(_NEARBY, len(model.table))) + 1
        nearby = model.tree.query(best.positions, ranks)[1]
        for index in range(len(positions)):
            others = np.delete(best.positions, index, axis=0)
            trials += Scan(problem, table, others, loose=False).singles(1, nearby[index])
        for pair in _closest_pairs(best.positions):
            among = np.unique(nearby[list(pair), : _NEARBY // model.components])
            others = np.delete(best.positions, pair, 0)
            trials += Scan(problem, table, others, loose=False).pairs(among, 1)
        fits = problem.at(np.array(trials))
        if fits.misfit.min() >= best.misfit * (1 - 1e-9):
            return best
        best = fits[int(fits.misfit.argmin())]


def _penalised_misfit(problem: Problem, fits: Fits) -> Floats:
    """Chi-square, plus a penalty for strengths that are large only to cancel each other.

    It stands in for the evidence, which is too dear for so many fits, and only decides near ties.
    """
    count = fits.strengths.shape[1]
    variance = fits.misfit.min() / max(problem.dof - problem.unknowns(count), 1)
    variance = max(variance, ((problem.stated_sd or 0) ** 2 + problem.rounding) / problem.variance)
    return fits.misfit / variance + 2 * count * np.log(fits.sizes.sum(axis=1) + 1e-300)
