"""How well each method does across a sweep of synthetic cases, as plain data."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from srcid.common.arrays import Floats
from srcid.results.outcome import Outcome
from srcid.results.scores import GOOD_OVERLAP, Trials
from srcid.store.manifest import Variant

ALPHA_KEY = "alpha"  # no swept key has this name: a swept alpha is "sweep.alpha"


class Series(NamedTuple):
    method: str
    rule: str = ""  # empty unless a rule is one of several alphas

    @property
    def label(self) -> str:
        return f"{self.method} ({self.rule})" if self.rule else self.method


class Spread(NamedTuple):
    """The 10th, 50th and 90th percentiles."""

    low: float
    median: float
    high: float


class Summary(NamedTuple):
    error: Spread | None  # inf where a source is missed; None where there is none to find
    success: float  # the share of trials
    trials: int
    scores: Mapping[str, Spread] = {}  # as in `Trials`, where any is known


@dataclass(frozen=True)
class Breakdown:
    """Summaries by one key or two, with the other keys pooled."""

    keys: tuple[str, ...]
    values: tuple[list[Any], ...]  # of each key: numbers rising, else in the study's order
    series: dict[Series, dict[tuple[Any, ...], Summary]]  # a failed combination is left out


@dataclass(frozen=True)
class SweepStatistics:
    overall: dict[Series, Summary]
    curves: list[Breakdown]  # one for each key that varies, and last for alpha
    grid: Breakdown | None  # for the first two of those keys
    in_hindsight: bool  # whether the best of several alphas was chosen with the truth in hand
    criterion: str  # of success: a sentence with no full stop
    shapes: bool  # whether a truth is extended
    points: bool  # whether one is not

    @property
    def ranked(self) -> dict[Series, Summary]:
        """By falling success, and then by falling median overlap or rising median error."""

        def rank(summary: Summary) -> tuple[float, float]:
            if "overlap" in summary.scores:
                return -summary.success, -summary.scores["overlap"].median
            return -summary.success, summary.error.median if summary.error else 0

        return dict(sorted(self.overall.items(), key=lambda item: rank(item[1])))

    @property
    def pooling(self) -> str:
        """How the numbers were made, as a sentence."""
        parts = [self.criterion]
        if len(self.curves) > 1:
            parts.append("swept keys that are not on an axis are pooled")
        if self.in_hindsight:
            parts.append(
                "where alpha is not on an axis, each combination takes its best in hindsight"
            )
        return "; ".join(parts) + "."


def has_statistics(variants: Sequence[Variant]) -> bool:
    """Whether these variants of a case have a truth, and more than one trial of a method."""
    known = _synthetic(variants)
    return len(known) > 1 or any(each.frames * len(each.alphas) > 1 for each in known)


def sweep_statistics(folder: Path, variants: Sequence[Variant]) -> SweepStatistics:
    """For the variants of one case."""
    outcomes = (Outcome(folder, variant) for variant in _synthetic(variants))
    return summarise([each.trials(run) for each in outcomes for run in each.variant.methods])


def summarise(trials: Sequence[Trials]) -> SweepStatistics:
    swept = dict.fromkeys(key for each in trials for key in each.swept)
    keys = [key for key in swept if len({each.swept[key] for each in trials}) > 1]
    in_hindsight = any(each.uses_alpha and len(each.numeric) > 1 for each in trials)
    keys += [ALPHA_KEY] * in_hindsight
    overall = {name: each[()] for name, each in _breakdown(trials, ()).series.items()}
    curves = [_breakdown(trials, (key,)) for key in keys]
    grid = _breakdown(trials, tuple(keys[:2])) if len(keys) > 1 else None
    shapes = ["overlap" in each.scores for each in trials]
    judged = _criterion(trials, any(shapes)), any(shapes), not all(shapes)
    return SweepStatistics(overall, curves, grid, in_hindsight, *judged)


def _criterion(trials: Sequence[Trials], shapes: bool) -> str:
    distances = {f"{each.tolerance:.3g}" for each in trials}
    near = distances.pop() if len(distances) == 1 else "the tolerance"
    rule = f"A trial succeeds when every source is found within {near}, with its sign, and no other"
    extended = (
        f"; an extended one may be found anywhere on it, and needs an overlap of {GOOD_OVERLAP}"
    )
    return rule + extended * shapes


def spread_of(values: Floats) -> Spread:
    return Spread(*spreads_of(values[:, None])[:, 0].tolist())


def spreads_of(values: Floats) -> Floats:
    """(3, columns): the `Spread` of each column, NaN aside.

    The outer two are values that occur, since nothing lies between a number and inf.
    """
    count = np.count_nonzero(~np.isnan(values), axis=0)
    places = [-(-count // 10) - 1, (count - 1) // 2, count // 2, -(-9 * count // 10) - 1]
    low, below, above, high = np.take_along_axis(np.sort(values, axis=0), np.array(places), 0)
    return np.array([low, (below + above) / 2, high])


def in_order(values: Sequence[Any]) -> list[Any]:
    """The distinct values of a swept key."""
    distinct = list(dict.fromkeys(values))
    return distinct if any(isinstance(value, str) for value in distinct) else sorted(distinct)


def _synthetic(variants: Sequence[Variant]) -> list[Variant]:
    return [each for each in variants if each.methods and "synthetic" in each.files]


def _breakdown(trials: Sequence[Trials], keys: tuple[str, ...]) -> Breakdown:
    pools: dict[Series, dict[tuple[Any, ...], list[tuple[Trials, int]]]] = {}
    for each in trials:
        for series, alpha, column in _columns(each, ALPHA_KEY in keys):
            place = tuple(alpha if key == ALPHA_KEY else each.swept[key] for key in keys)
            pools.setdefault(series, defaultdict(list))[place].append((each, column))
    places = [place for pool in pools.values() for place in pool]
    return Breakdown(
        keys,
        tuple(in_order(values) for values in zip(*places, strict=True)),
        {name: {at: _summary(pool[at]) for at in pool} for name, pool in pools.items()},
    )


def _columns(trials: Trials, by_alpha: bool) -> Iterator[tuple[Series, Any, int]]:
    """Each series, the alpha that it stands at, and its column.

    In a curve against alpha, a rule or `points` does not depend on it, and is a level line.
    """
    numeric = trials.numeric
    if not trials.uses_alpha or len(trials.alphas) == 1:
        level = {Series(trials.method): 0}
    else:
        rules = [(alpha, k) for k, alpha in enumerate(trials.alphas) if isinstance(alpha, str)]
        level = {Series(trials.method, rule): column for rule, column in rules}
        if by_alpha:
            yield from ((Series(trials.method), trials.alphas[k], k) for k in numeric)
        elif numeric:
            yield Series(trials.method), None, trials.best()
    for series, column in level.items():
        for alpha in [trials.alphas[k] for k in numeric] if by_alpha else [None]:
            yield series, alpha, column


def _summary(pool: Sequence[tuple[Trials, int]]) -> Summary:
    errors = np.concatenate([each.errors[:, column] for each, column in pool])
    successes = sum(int(each.successes[:, column].sum()) for each, column in pool)
    known, scores = errors[~np.isnan(errors)], {}
    for name in dict.fromkeys(name for each, _ in pool for name in each.scores):
        values = np.concatenate(
            [each.scores[name][:, k] for each, k in pool if name in each.scores]
        )
        if len(values := values[~np.isnan(values)]):
            scores[name] = spread_of(values)
    error = spread_of(known) if len(known) else None
    return Summary(error, successes / len(errors), len(errors), scores)
