"""How often and how closely each method finds the true sources, for the page."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from srcid.arrays import Floats
from srcid.files.formats.manifest import Variant
from srcid.files.names import SUMMARY
from srcid.report.outcome import Outcome
from srcid.report.page_tables import Cell, Table
from srcid.report.wording import counted, rounded

_MOST_VALUES, _MOST_KEYS = 25, 4
_TERMS = (
    "The error is the largest distance from a true source to its match among those found. A trial "
    "succeeds if that is within 5% of the domain's size."
)


class Trials(NamedTuple):
    """One method's draws, at one value of each swept key."""

    swept: dict[str, Any]
    method: str
    errors: Floats
    successes: int


class Scores(NamedTuple):
    answer: str
    terms: str
    caption: str
    tables: list[Table]


def scores_of(folder: Path, variants: Sequence[Variant]) -> Scores:
    trials = [each for variant in variants for each in _trials(Outcome(folder, variant))]
    methods = list(dict.fromkeys(each.method for each in trials))
    keys = list(variants[0].swept)[:_MOST_KEYS]
    tables = [_table(trials, methods, key) for key in keys] or [_table(trials, methods, "")]
    caption = "The share of trials that succeed, and the median error."
    caption += " Each row takes in all values of the other swept keys." * (len(keys) > 1)
    if len(variants[0].alphas) > 1:
        caption += " Of the alphas, this is a rule's, or else the best in hindsight."
    return Scores(_answer(trials, methods), _TERMS, caption, tables)


def _trials(outcome: Outcome) -> list[Trials]:
    trials, alphas = [], len(outcome.variant.alphas)
    assert outcome.mesh
    for run in outcome.variant.methods:
        errors = np.concatenate([b.errors for b in outcome.batches(run) if b.errors is not None])
        errors = errors[outcome.shown_alpha(run) :: alphas]
        successes = int((errors <= 0.05 * outcome.mesh.size).sum())
        trials.append(Trials(outcome.variant.swept, run.label, errors, successes))
    return trials


def _pooled(trials: Sequence[Trials]) -> tuple[float, float]:
    """The rate of success, and the median error."""
    errors = np.concatenate([each.errors for each in trials])
    return sum(each.successes for each in trials) / len(errors), float(np.median(errors))


def _rate(share: float) -> str:
    """Only all is 100%, and only none is 0%."""
    return f"{np.clip(share, 0.01, 0.99) if 0 < share < 1 else share:.0%}"


def _table(trials: Sequence[Trials], methods: list[str], key: str) -> Table:
    groups: dict[Any, list[Trials]] = {}
    for each in trials:
        groups.setdefault(each.swept.get(key, ""), []).append(each)
    rows = []
    for value, group in list(groups.items())[:_MOST_VALUES]:
        own = [[each for each in group if each.method == method] for method in methods]
        rows.append((str(value), [_cell(*_pooled(each)) if each else Cell("") for each in own]))
    left = len(groups) - len(rows)
    rest = f"Not shown: {counted(left, 'more value')}. See {SUMMARY}." if left else ""
    return Table([key, *methods], rows, rest)


def _cell(rate: float, error: float) -> Cell:
    return Cell(_rate(rate), rounded(error) if np.isfinite(error) else "too few found", rate)


def _answer(trials: Sequence[Trials], methods: list[str]) -> str:
    by_method = {method: [each for each in trials if each.method == method] for method in methods}
    pooled = {method: _pooled(own) for method, own in by_method.items()}
    best, *rest = ranked = sorted(methods, key=lambda name: (-pooled[name][0], pooled[name][1]))
    count = sum(len(each.errors) for each in by_method[best])
    rate, error = pooled[best]
    if count == 1:
        good = [name for name in ranked if pooled[name][0]]
        bad = [name for name in ranked if not pooled[name][0]]
        parts = [("Found by", good), ("Missed by", bad)]
        return " ".join(
            f"{words} {', '.join(_with_error(name, pooled[name][1]) for name in names)}."
            for words, names in parts
            if names
        )
    if not rate:
        return f"No method succeeds in any of {count:,} trials."
    typical = f", with a median error of {rounded(error)}" if np.isfinite(error) else ""
    then = f" Then: {', '.join(f'{n} {_rate(pooled[n][0])}' for n in rest)}." if rest else ""
    return f"Method {best} succeeds in {_rate(rate)} of {count:,} trials{typical}.{then}"


def _with_error(method: str, error: float) -> str:
    return f"{method} ({f'error {rounded(error)}' if np.isfinite(error) else 'too few sources'})"
