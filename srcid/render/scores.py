"""How often and how closely each method finds the true sources."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from srcid.common.arrays import evenly
from srcid.render.tables import Cell, Table, left_out
from srcid.render.wording import rounded
from srcid.results.statistics import (
    ALPHA_KEY,
    Breakdown,
    Series,
    Summary,
    has_statistics,
    summarise,
)
from srcid.results.tallies import Tally, variants_of
from srcid.store.names import SUMMARY

_MOST_VALUES, _MOST_KEYS = 25, 6


class Scores(NamedTuple):
    measure: str  # what the cells hold
    cells: dict[str, Cell]  # by method, over the whole case
    criterion: str  # of success, as a sentence
    answer: str = ""  # a single trial has none of these three
    caption: str = ""
    tables: Sequence[Table] = ()  # by swept key


def scores_of(tallies: Sequence[Tally]) -> Scores | None:
    """Of one case; none without a truth."""
    if not (trials := [each.trials for each in tallies if each.trials]):
        return None
    statistics = summarise(trials)
    ranked, criterion = statistics.ranked, f"{statistics.criterion}."
    variants = variants_of(tallies)
    measures = " or ".join(["error"] * statistics.points + ["overlap"] * statistics.shapes)
    if not has_statistics(variants):
        cells = {name.label: _of_one_trial(each) for name, each in statistics.overall.items()}
        each = next(iter(ranked.values()))
        known = ["error"] * bool(each.error) + ["overlap"] * bool(_overlap(each))
        return Scores(", ".join(known) or "sources found", cells, criterion)
    pooled = " across the sweep" * (len(variants) > 1)
    hindsight = " Each alpha is the best in hindsight." * statistics.in_hindsight
    return Scores(
        f"success, median {measures}",
        {name.label: _cell(each) for name, each in statistics.overall.items()},
        criterion,
        _of_many_trials(ranked, pooled) + hindsight,
        f"The share of trials that succeed, and the median {measures}. {statistics.pooling}",
        [_table(curve) for curve in statistics.curves[:_MOST_KEYS]],
    )


def _of_one_trial(one: Summary) -> Cell:
    counts = {"missed": one.scores["missed"].median, "false": one.scores["spurious"].median}
    faults = ", ".join(f"{count:.0f} {word}" for word, count in counts.items() if count)
    if scores := ", ".join(filter(None, [_error(one), _overlap(one)])):
        return Cell(scores, faults, one.success)
    return Cell(faults or "none", "", one.success)


def _of_many_trials(ranked: Mapping[Series, Summary], pooled: str) -> str:
    (name, best), *rest = ranked.items()
    trials = "its one trial" if best.trials == 1 else f"{best.trials:,} trials{pooled}"
    if not best.success:
        near = (
            _overlap(best)
            and f" Method {name.label} overlaps most, by a median of {_overlap(best)}."
        )
        return f"No method succeeds in {trials}.{near}"
    known = best.error and np.isfinite(best.error.median)
    error = f", with a median error of {_error(best)}" if known else ""
    error = f", with a median overlap of {_overlap(best)}" if _overlap(best) else error
    others = ", ".join(f"{other.label} {_rate(each.success)}" for other, each in rest)
    then = f" Then come {others}." if others else ""
    return f"Method {name.label} succeeds in {_rate(best.success)} of {trials}{error}.{then}"


def _table(curve: Breakdown) -> Table:
    (key,), (values,) = curve.keys, curve.values
    # If there are too many values for a table, show some from the whole range.
    rows = [
        (
            rounded(values[k]) if key == ALPHA_KEY else str(values[k]),
            [_cell(each.get((values[k],))) for each in curve.series.values()],
        )
        for k in evenly(range(len(values)), _MOST_VALUES)
    ]
    headings = [key, *(name.label for name in curve.series)]
    return Table(headings, rows, left_out(len(values) - len(rows), "value", SUMMARY))


def _cell(summary: Summary | None) -> Cell:
    if summary is None:
        return Cell("")
    return Cell(_rate(summary.success), _overlap(summary) or _error(summary), summary.success)


def _rate(share: float) -> str:
    """Only all is 100%, and only none is 0%."""
    return f"{np.clip(share, 0.01, 0.99) if 0 < share < 1 else share:.0%}"


def _overlap(summary: Summary) -> str:
    return f"{summary.scores['overlap'].median:.2f}" if "overlap" in summary.scores else ""


def _error(summary: Summary) -> str:
    if summary.error is None:
        return ""
    return rounded(summary.error.median) if np.isfinite(summary.error.median) else "too few"
