"""How well each method does across a sweep of synthetic cases, as plain data."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from srcid.arrays import Bools, Floats
from srcid.files.formats.manifest import Variant
from srcid.inverse.methods import method_class
from srcid.report.outcome import Outcome

SUCCESS_SHARE = 0.05  # of the domain's longest side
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


class Trials(NamedTuple):
    """One method on one variant. The arrays are (draws, alphas)."""

    swept: dict[str, Any]
    method: str
    alphas: Sequence[float | str]
    errors: Floats  # NaN where there is no true source
    successes: Bools
    uses_alpha: bool = True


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
    some_without_source: bool

    @property
    def pooling(self) -> str:
        """How the numbers were made, as a sentence."""
        parts = [
            f"A trial succeeds when every source is within {SUCCESS_SHARE:.0%} of the domain's "
            "longest side"
        ]
        if self.some_without_source:
            parts[0] += ", or none is found where there is none"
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
    return summarise(list(_trials(folder, _synthetic(variants))))


def summarise(trials: Sequence[Trials]) -> SweepStatistics:
    swept = dict.fromkeys(key for each in trials for key in each.swept)
    keys = [key for key in swept if len({each.swept[key] for each in trials}) > 1]
    in_hindsight = any(each.uses_alpha and len(_numeric(each)) > 1 for each in trials)
    keys += [ALPHA_KEY] * in_hindsight
    overall = {name: each[()] for name, each in _breakdown(trials, ()).series.items()}
    curves = [_breakdown(trials, (key,)) for key in keys]
    grid = _breakdown(trials, tuple(keys[:2])) if len(keys) > 1 else None
    without_source = any(np.isnan(each.errors).any() for each in trials)
    return SweepStatistics(overall, curves, grid, in_hindsight, without_source)


def spread_of(values: Floats) -> Spread:
    """The outer two are values that occur, since nothing lies between a number and inf."""
    ordered, count = np.sort(values), len(values)
    low, high = ordered[-(-count // 10) - 1], ordered[-(-9 * count // 10) - 1]
    return Spread(
        float(low), float(ordered[(count - 1) // 2] + ordered[count // 2]) / 2, float(high)
    )


def in_order(values: Sequence[Any]) -> list[Any]:
    """The distinct values of a swept key."""
    distinct = list(dict.fromkeys(values))
    return distinct if any(isinstance(value, str) for value in distinct) else sorted(distinct)


def _synthetic(variants: Sequence[Variant]) -> list[Variant]:
    return [each for each in variants if each.methods and "synthetic" in each.files]


def _trials(folder: Path, variants: Sequence[Variant]) -> Iterator[Trials]:
    sides: dict[str, float] = {}
    for variant in variants:
        outcome, mesh = Outcome(folder, variant), variant.files["mesh"]
        if mesh not in sides and outcome.mesh:
            sides[mesh] = outcome.mesh.size
        for run in variant.methods:
            errors, successes = [], []
            for _, stored, error, true_sources in outcome.batches(run):
                if true_sources and error is not None:
                    errors.append(error)
                    successes.append(error <= SUCCESS_SHARE * sides[mesh])
                else:
                    errors.append(np.full(len(stored.alpha), np.nan))
                    successes.append(stored.sources.found(len(stored.alpha)) == 0)
            shape = -1, len(variant.alphas)
            yield Trials(
                variant.swept,
                run.label,
                variant.alphas,
                np.concatenate(errors).reshape(shape),
                np.concatenate(successes).reshape(shape),
                method_class(run.name).uses_alpha,
            )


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

    Against alpha, what does not depend on it (a rule, or `points`) stands level at every one.
    """
    numeric = _numeric(trials)
    if not trials.uses_alpha or len(trials.alphas) == 1:
        level = {Series(trials.method): 0}
    else:
        rules = [(alpha, k) for k, alpha in enumerate(trials.alphas) if isinstance(alpha, str)]
        level = {Series(trials.method, rule): column for rule, column in rules}
        if by_alpha:
            yield from ((Series(trials.method), trials.alphas[k], k) for k in numeric)
        elif numeric:
            yield Series(trials.method), None, _best(trials, numeric)
    for series, column in level.items():
        for alpha in [trials.alphas[k] for k in numeric] if by_alpha else [None]:
            yield series, alpha, column


def _numeric(trials: Trials) -> list[int]:
    return [column for column, alpha in enumerate(trials.alphas) if not isinstance(alpha, str)]


def _best(trials: Trials, columns: list[int]) -> int:
    """The alpha with the most successes, and then the least median error."""
    medians = np.median(trials.errors[:, columns], axis=0)
    return columns[np.lexsort((medians, -trials.successes[:, columns].sum(axis=0)))[0]]


def _summary(pool: Sequence[tuple[Trials, int]]) -> Summary:
    errors = np.concatenate([each.errors[:, column] for each, column in pool])
    successes = sum(int(each.successes[:, column].sum()) for each, column in pool)
    known = errors[~np.isnan(errors)]
    return Summary(spread_of(known) if len(known) else None, successes / len(errors), len(errors))
