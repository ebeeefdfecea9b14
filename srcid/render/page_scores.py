"""How often and how closely each method finds the true sources, for the page."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from srcid.render.page_tables import Cell, PageTable, left_out
from srcid.render.wording import rounded
from srcid.results.statistics import (
    ALPHA_KEY,
    Breakdown,
    Series,
    Summary,
    has_statistics,
    sweep_statistics,
)
from srcid.store.manifest import Variant
from srcid.store.names import SUMMARY

_MOST_VALUES, _MOST_KEYS = 25, 6


class Scores(NamedTuple):
    answer: str
    caption: str
    tables: list[PageTable]  # none for a single trial
    criterion: str = ""  # of success, as a sentence


def scores_of(folder: Path, variants: Sequence[Variant]) -> Scores:
    statistics = sweep_statistics(folder, variants)
    ranked = statistics.ranked
    if not has_statistics(variants):
        return Scores(_of_one_trial(ranked), "", [])
    tables = [_table(curve) for curve in statistics.curves[:_MOST_KEYS]] or [_overall(ranked)]
    pooled = " across the sweep" * (len(variants) > 1)
    hindsight = " Each alpha is the best in hindsight." * statistics.in_hindsight
    measures = " or ".join(["error"] * statistics.points + ["overlap"] * statistics.shapes)
    caption = f"The share of trials that succeed, and the median {measures}. {statistics.pooling}"
    answer = _of_many_trials(ranked, pooled) + hindsight
    return Scores(answer, caption, tables, f"{statistics.criterion}.")


def _of_one_trial(ranked: Mapping[Series, Summary]) -> str:
    if shapes := [f"{n.label}: {_overlap(each)}" for n, each in ranked.items() if _overlap(each)]:
        return f"Overlap with the true shape of {'; '.join(shapes)}."
    errors = [
        f"{n.label}: {_error(each)}{_faults(each)}" for n, each in ranked.items() if each.error
    ]
    if errors:
        return f"Position error of {'; '.join(errors)}."
    fooled = ", ".join(name.label for name, each in ranked.items() if not each.success)
    return (
        f"There is no source, {f'yet one is found by {fooled}' if fooled else 'and none is found'}."
    )


def _faults(one: Summary) -> str:
    counts = {"missed": one.scores["missed"].median, "false": one.scores["spurious"].median}
    faults = ", ".join(f"{count:.0f} {word}" for word, count in counts.items() if count)
    return faults and f" ({faults})"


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


def _table(curve: Breakdown) -> PageTable:
    (key,), (values,) = curve.keys, curve.values
    # If there are too many values for a table, show some from the whole range.
    picks = np.linspace(0, len(values) - 1, min(len(values), _MOST_VALUES)).round().astype(int)
    rows = [
        (
            rounded(values[k]) if key == ALPHA_KEY else str(values[k]),
            [_cell(each.get((values[k],))) for each in curve.series.values()],
        )
        for k in picks
    ]
    headings = [key, *(name.label for name in curve.series)]
    return PageTable(headings, rows, left_out(len(values) - len(rows), "value", SUMMARY))


def _overall(ranked: Mapping[Series, Summary]) -> PageTable:
    rows = [(name.label, [_cell(each), Cell(f"{each.trials:,}")]) for name, each in ranked.items()]
    measure = "overlap" if any(map(_overlap, ranked.values())) else "error"
    return PageTable(["method", f"success, {measure}", "trials"], rows)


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
    return rounded(summary.error.median) if np.isfinite(summary.error.median) else "too few found"
